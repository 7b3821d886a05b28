"""The Prefect server that `tailwatch serve` starts for itself, with its scheduler and UI."""

import errno
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx
from filelock import FileLock, Timeout

from flows.server.temporary import TemporaryServer
from tasks.errors import TailwatchError

DEFAULT_PORT = 4200


@contextmanager
def own_server(home: Path, port: int) -> Iterator[TemporaryServer]:
    """Start a server with a scheduler and UI, on Prefect's usual database."""
    _check_free(port)
    defaults = {
        "PREFECT_UI_ENABLED": "true",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        # Prefect would unpack the UI into site-packages, which may be read-only.
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "tailwatch-ui"),
        # Relative, so that the UI also works through a tunnel on another port.
        "PREFECT_SERVER_UI_API_URL": "/api",
        # By default, any web page that the operator opens could read the webhook's address.
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://127.0.0.1:{port}",
    }
    environment = {name: os.environ.get(name, value) for name, value in defaults.items()}
    with _only_scheduler(home), TemporaryServer(environment, port) as server:
        yield server


def ui_address(api: str) -> str:
    """Return the address of the server's new UI. Prefect's own links lead to the old one."""
    root = api.removesuffix("/api")
    settings = httpx.get(f"{root}/ui-settings", timeout=60, trust_env=False).json()
    return f"{root}{settings.get('v2_base_url') or ''}".rstrip("/")


def _check_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise TailwatchError(
                f"Port {port} cannot be opened: {os.strerror(error.errno or 0)}. "
                "Choose another with --port."
            ) from None
        raise TailwatchError(
            f"Port {port} is in use. Choose another with --port, or if a Prefect server runs "
            f"there, use it: set PREFECT_API_URL=http://127.0.0.1:{port}/api"
        ) from None


@contextmanager
def _only_scheduler(home: Path) -> Iterator[None]:
    """Lock Prefect's database against a second `serve`, which would take our runs."""
    lock = FileLock(home / "tailwatch-serve.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise TailwatchError(
            f"Another `tailwatch serve` is using the Prefect database in {home}. Stop it, or set "
            "PREFECT_HOME to another folder for this one."
        ) from None
    except OSError as error:
        raise TailwatchError(
            f"Cannot write in {home}: {error.strerror}. Set PREFECT_HOME to another folder."
        ) from None
    try:
        yield
    finally:
        lock.release()
