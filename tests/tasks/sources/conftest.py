import pytest

from tests.yahoo_server import server

__all__ = ["server"]


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "prices.csv").write_bytes(text.encode(encoding))
        return tmp_path / "prices.csv"

    return write
