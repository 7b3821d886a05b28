"""A web server for the report, on loopback, for as long as `tailwatch serve` runs."""

import mimetypes
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import unquote, urlsplit

from flows.artifacts.link import announced
from tasks.errors import LakeError, TailwatchError
from tasks.lake import Lake
from tasks.report.staging import INDEX
from tasks.storage import StorageError

_LOOPBACK = ("127.0.0.1", "localhost", "::1")


@contextmanager
def served_report(lake: Lake, port: int, *, or_any: bool) -> Iterator[str]:
    """Serve the lake's report on 127.0.0.1, and yield its URL.

    With `or_any`, a free port is used if `port` cannot be opened.
    """
    handler = partial(_Handler, lake)
    try:
        server = ThreadingHTTPServer(("127.0.0.1", port), handler)
    except (OSError, OverflowError) as error:
        if not or_any:
            cause = getattr(error, "strerror", error)
            raise TailwatchError(
                f"Port {port} cannot be opened: {cause}. Choose another with --report-port."
            ) from None
        server = ThreadingHTTPServer(("127.0.0.1", 0), handler)
    threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
    try:
        with announced(lake, server.server_port) as address:
            yield address
    finally:
        server.shutdown()
        server.server_close()


class _Handler(BaseHTTPRequestHandler):
    """Serves the report's files, read on each request so that a new report shows at once."""

    def __init__(self, lake: Lake, *arguments: Any) -> None:
        self._lake = lake
        with suppress(ConnectionError):
            super().__init__(*arguments)

    def do_GET(self) -> None:
        # A web page can have its own name resolved to this machine, and would then read the report.
        if self.headers.get("Host", "").rsplit(":", 1)[0].strip("[]") not in _LOOPBACK:
            return self.send_error(HTTPStatus.FORBIDDEN, explain="Open it at 127.0.0.1")
        name = unquote(urlsplit(self.path).path).removeprefix("/") or INDEX
        try:
            content = self._lake.storage.read(f"reports/{name}") if _is_plain(name) else None
        except (LakeError, StorageError) as error:
            return self.send_error(HTTPStatus.SERVICE_UNAVAILABLE, explain=str(error))
        if content is None:
            why = "There is no report yet: the first run writes it" if name == INDEX else None
            return self.send_error(HTTPStatus.NOT_FOUND, explain=why)
        kind = mimetypes.guess_type(name)[0] or "application/octet-stream"
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(content)))
        # The scripts under assets/ have their version in their name.
        self.send_header("Cache-Control", "max-age=86400" if "assets/" in name else "no-cache")
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(content)
        return None

    do_HEAD = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        """Log no requests, to keep the terminal for the runs."""


def _is_plain(name: str) -> bool:
    """Tell whether a requested path is safe to serve: inside the report, and not hidden."""
    return re.fullmatch(r"([\w-]+/)*[\w~-][\w.~-]*\.\w+", name) is not None
