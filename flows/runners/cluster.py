"""Run tasks on a Dask cluster, and report a cluster that would hang or give wrong numbers."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any, Self

import httpx
from distributed import KilledWorker
from distributed.client import ClosedClientError, FutureCancelledError
from prefect.client.orchestration import get_client
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect_dask.task_runners import DaskTaskRunner

from flows.runners.checks import no_scheduler
from flows.server.internals import fixed_settings, send_queued
from tasks.errors import TailwatchError

CONNECT_SECONDS = 10
FIRST_WORKER_SECONDS = 30
DRAIN_SECONDS = 20


class ClusterRunner(DaskTaskRunner):
    """Runs tasks on a Dask cluster whose workers report to the flow's own Prefect server."""

    # Asking for `client` would start a local cluster.
    _has_submitted = False

    @classmethod
    def at(cls, address: str) -> Self:
        return cls(address=address, client_kwargs={"timeout": CONNECT_SECONDS})

    @classmethod
    def local(cls, workers: int) -> Self:
        """Return a runner for a cluster on this machine, which its first task starts."""
        return cls(
            cluster_kwargs={
                "n_workers": workers,
                "threads_per_worker": 1,
                "host": "127.0.0.1",
                "dashboard_address": "127.0.0.1:0",
                "scheduler_kwargs": {"dashboard": False},
                "silence_logs": logging.ERROR,
            }
        )

    def __enter__(self) -> Self:
        super().__enter__()  # type: ignore[no-untyped-call]
        try:
            with get_client(sync_client=True) as client:
                self._api_url = str(client.api_url).rstrip("/")
            # Workers inherit the settings. Without an address each would start a server of its own.
            with temporary_settings({PREFECT_API_URL: self._api_url}):
                self._settings = fixed_settings()
            if self.address:
                self._check_cluster()
        except BaseException:
            super().__exit__(None, None, None)
            raise
        return self

    def threads(self) -> int:
        """Return the number of worker threads that the Dask cluster has now."""
        return max(1, sum(self.client.nthreads().values()))  # type: ignore[no-untyped-call]

    def submit(self, *args: Any, **kwargs: Any) -> Any:
        with self._settings, _explaining_losses():
            future = super().submit(*args, **kwargs)
        self._has_submitted = True
        return _Explained(future)

    def __exit__(self, *exception: Any) -> None:
        if self._has_submitted and self.client.status == "running":
            with suppress(OSError):
                self.client.run(_send_remaining_events, on_error="ignore")
        super().__exit__(*exception)

    def _check_cluster(self) -> None:
        try:
            client = self.client
        except (OSError, ValueError):
            raise no_scheduler(str(self.address)) from None
        try:
            client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise TailwatchError(
                f"The Dask scheduler at {self.address} has no workers. "
                f"Start some with `dask worker {self.address}`."
            ) from None

        ours = version("tailwatch")
        for worker, theirs in client.run(version, "tailwatch", on_error="return").items():
            # A lost connection is a worker on its way out, which Dask copes with.
            if theirs != ours and not isinstance(theirs, OSError):
                found = f"Tailwatch {theirs}" if isinstance(theirs, str) else "no Tailwatch"
                raise TailwatchError(
                    f"The Dask worker at {worker} has {found}, and this run has {ours}. "
                    "Install the same version, with the dask extra, on every worker."
                )
        for worker, reached in client.run(_reaches, self._api_url, on_error="ignore").items():
            if not reached:
                raise TailwatchError(
                    f"The Dask worker at {worker} cannot reach the Prefect server at "
                    f"{self._api_url}. Set PREFECT_API_URL to a server that all workers can reach."
                )


class _Explained:
    """A task's future that gives a plain message if its worker or scheduler is lost."""

    def __init__(self, future: Any) -> None:
        self._future = future
        self.task_run_id = future.task_run_id

    def add_done_callback(self, callback: Callable[[Any], None]) -> None:
        self._future.add_done_callback(callback)

    def result(self) -> Any:
        with _explaining_losses():
            return self._future.result()


@contextmanager
def _explaining_losses() -> Iterator[None]:
    try:
        yield
    except (ClosedClientError, FutureCancelledError):
        raise TailwatchError(
            "the connection to the Dask scheduler was lost: run again when it is back"
        ) from None
    except KilledWorker:
        raise TailwatchError(
            "each Dask worker that took its task died: see their logs and memory limits"
        ) from None


async def _reaches(api_url: str) -> bool:
    """Tell whether this Dask worker can connect to a Prefect API on a loopback address.

    Any other address counts as reachable, without a check.
    """
    url = httpx.URL(api_url)
    if url.host not in ("127.0.0.1", "localhost", "::1"):
        return True
    try:
        _, writer = await asyncio.open_connection(url.host, url.port or 80)
    except OSError:
        return False
    writer.close()
    return True


async def _send_remaining_events() -> None:
    """Flush a worker's task states and logs, and close its connection to this run's server.

    The connection is otherwise kept for the next run, whose temporary server has another port.
    """
    await asyncio.to_thread(send_queued, DRAIN_SECONDS)
