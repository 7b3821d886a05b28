"""The temporary Prefect server's own process: `python -m flows.server.process PORT`.

It prints its address once it is ready, and ends when its standard input closes. That also happens
when the command that started it is killed, so it never stays behind. Port 0 is any free one, for a
server that only records runs.
"""

import gc
import os
import select
import socket
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from flows.server.internals import server_app


class _Shutdown:
    """Stops the Prefect server when its parent process ends, but never during a migration."""

    def __init__(self) -> None:
        # A migration that is cut short leaves a database that no later server can open.
        self.migrating = threading.Lock()
        self.server: Any = None

    def end_with_parent(self) -> None:
        _wait_until_input_closes()
        with self.migrating:
            if self.server is None:
                os._exit(0)
            self.server.should_exit = True
        threading.Event().wait(10)
        os._exit(1)


def _wait_until_input_closes() -> None:
    """Block until standard input closes, which means that the parent process has ended.

    It polls, because on Windows a pending read makes the import of NumPy hang.
    """
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        with suppress(OSError):  # the pipe is broken
            while True:
                _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0), 0)
                time.sleep(0.1)
    else:
        while select.select([0], [], []) and os.read(0, 1):
            pass


def main() -> None:
    port, shutdown = int(sys.argv[1]), _Shutdown()
    threading.Thread(target=shutdown.end_with_parent, daemon=True).start()
    to_parent = os.dup(1)
    os.dup2(2, 1)

    gc.disable()  # collecting while thousands of classes are defined wastes a second
    import uvicorn
    from filelock import FileLock
    from prefect.settings import get_current_settings

    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    listener = socket.create_server(("127.0.0.1", port))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            with FileLock(home / "tailwatch-start.lock"), shutdown.migrating:
                await super().startup(sockets)
                shutdown.server = self
            gc.freeze()
            gc.enable()
            if self.started:
                os.write(to_parent, f"http://127.0.0.1:{listener.getsockname()[1]}/api\n".encode())

    app = server_app(with_scheduler=bool(port))
    config = uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=2)
    Server(config).run([listener])
    sys.stderr.flush()
    os._exit(0)  # everything is stored, and unloading the modules would take seconds


if __name__ == "__main__":
    main()
