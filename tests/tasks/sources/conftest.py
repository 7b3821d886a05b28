from tests.yahoo_server import server

__all__ = ["server"]
