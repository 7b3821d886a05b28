"""The Prefect server behind a command: the user's own, or a temporary one on loopback.

Prefect's temporary server starts only after everything is imported, gives up after 20 seconds,
prints its shutdown and outlives a killed command. This one starts first, beside the imports.
"""

import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from flows.server import internals
from tasks.errors import TailwatchError

_START_SECONDS = 300
_RECORD_SECONDS = 15

# By default the server commits each task event on its own, which costs more than a day's forecasts.
# The recorder rounds its interval down to whole seconds, and at 0 it spins on a core.
_BATCHED = {
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "0.5",
}

_temporary: set[str] = set()
_task_runs: Counter[str] = Counter()
_counting = threading.Lock()


class TemporaryServer:
    """A Prefect server in a child process, which starts on entry and ends on exit.

    With a `port`, it is a whole server, whose scheduler and other services run too.
    """

    def __init__(
        self, environment: Mapping[str, str] | None = None, port: int | None = None
    ) -> None:
        self._port = port or 0
        self._environment = {**_BATCHED, **os.environ, "PREFECT_UI_ENABLED": "false"}
        self._environment.update(environment or {})

    def __enter__(self) -> Self:
        self._log = tempfile.TemporaryFile()
        self._process = subprocess.Popen(
            # -P: a folder named `flows` in the working directory must not stand in for ours.
            [sys.executable, "-P", "-m", "flows.server.process", str(self._port)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=self._environment,
            start_new_session=True,  # Ctrl-C must leave it running, to record how the flow ended
        )
        return self

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def wait(self) -> str:
        """Wait until the server answers, and return the address of its API."""
        assert self._process.stdout is not None
        limit = threading.Timer(_START_SECONDS, self._process.kill)
        limit.start()
        try:
            address: str = self._process.stdout.readline().decode().strip()
        finally:
            limit.cancel()
        if address:
            return address
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").splitlines()
        cause = next((line for line in reversed(lines) if re.match(r"[\w.]+Error", line)), "")
        raise TailwatchError(
            f"The temporary Prefect server did not start ({cause or 'it ended without a word'}). "
            "Set PREFECT_HOME to an empty folder, or PREFECT_API_URL to a running server."
        )

    def __exit__(self, *exception: object) -> None:
        with self._log, self._process:  # closes its input, and waits for it
            pass


@contextmanager
def server_unless_configured() -> Iterator[TemporaryServer | None]:
    if _configured_address():
        yield None
    else:
        with TemporaryServer() as server:
            yield server


@contextmanager
def connected(server: TemporaryServer | None) -> Iterator[None]:
    """Point flows at a temporary Prefect server, and on exit wait until it has recorded them.

    With None, it only checks that the user's configured server answers.
    """
    from prefect.settings import PREFECT_API_URL, temporary_settings

    if server is None:
        _check_configured_server()
        yield
        return
    address = server.wait()
    _temporary.add(address)
    with temporary_settings({PREFECT_API_URL: address}):
        patience = _RECORD_SECONDS
        try:
            yield
        except KeyboardInterrupt:
            patience = 1
            raise
        finally:
            _wait_until_recorded(patience)


def server_is_temporary() -> bool:
    """Say whether the current flow run's server ends with this process."""
    from prefect.settings import get_current_settings

    address = get_current_settings().api.url
    return address is None or address in _temporary


def expect_task_run() -> None:
    """Count a submitted task, so that a command can wait until the server has recorded it."""
    from prefect.runtime import flow_run

    with _counting:
        _task_runs[str(flow_run.id)] += 1


def _configured_address() -> str | None:
    """Return the user's Prefect API address, if possible without the slow import of Prefect."""
    if address := os.environ.get("PREFECT_API_URL"):
        return address
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml").expanduser()
    hints = {
        profiles: "api_url",
        Path(".env"): "prefect_api_url",
        Path("prefect.toml"): "url",
        Path("pyproject.toml"): "tool.prefect",
    }
    if os.environ.get("PREFECT_PROFILE") or any(_mentions(*hint) for hint in hints.items()):
        from prefect.settings import get_current_settings

        return get_current_settings().api.url
    return None


def _mentions(path: Path, word: str) -> bool:
    with suppress(OSError):
        return word in path.read_text(errors="replace").lower()
    return False


def _check_configured_server() -> None:
    import httpx
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    address = re.sub(r"//[^/]*@", "//", _configured_address() or "")
    try:
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(httpx_settings={"timeout": 10}, sync_client=True) as client,
        ):
            client.hello()
    except (httpx.HTTPError, httpx.InvalidURL, OSError, RuntimeError, ValueError) as error:
        refused = isinstance(error, httpx.HTTPStatusError) and error.response.status_code
        cause = f"answers with status {refused}" if refused else "does not answer"
        raise TailwatchError(
            f"The Prefect server at {address} {cause}. Start it, correct PREFECT_API_URL and its "
            "credentials, or unset it to use a temporary server."
        ) from None


def _wait_until_recorded(seconds: float) -> None:
    import httpx
    from prefect.client.orchestration import get_client

    deadline = time.monotonic() + seconds
    internals.send_queued(seconds)
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        while _task_runs and time.monotonic() < deadline:
            if internals.ended_task_runs(client, _task_runs) >= _task_runs.total():
                break
            time.sleep(0.1)
    _task_runs.clear()
