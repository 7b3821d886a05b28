"""The task runner for forecasts, chosen from the configuration when the flow runs."""

from __future__ import annotations

import os
import socket
import time
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from tasks.errors import TailwatchError

if TYPE_CHECKING:
    from prefect.task_runners import TaskRunner

    from tasks.settings import Settings
    from tasks.settings.operations import ComputeSettings

SCHEDULER_SECONDS = 5.0
# A model that shares another's fits waits for them, and would leave its core idle.
THREADS_PER_CORE = 2


def task_runner(settings: Settings) -> TaskRunner[Any]:
    """A runner to enter and submit to. Entering one for Dask checks the cluster first."""
    from prefect.task_runners import ThreadPoolTaskRunner

    compute = settings.compute
    if compute.runner == "threads":
        return ThreadPoolTaskRunner(max_workers=compute.workers or THREADS_PER_CORE * cores())
    check_compute(compute)

    from flows.operations.cluster import ClusterRunner

    if compute.address:
        return ClusterRunner.at(compute.address)
    return ClusterRunner.local(compute.workers or cores())


def check_compute(compute: ComputeSettings) -> None:
    """Refuse a configuration that asks for Dask where it is not installed, or does not answer."""
    if compute.runner == "dask" and find_spec("prefect_dask") is None:
        raise TailwatchError(
            'runner = "dask" needs the dask extra. In your clone of Tailwatch, run: '
            'pip install ".[dask]" (or, without a clone: pip install prefect-dask)'
        )
    if compute.address and not _listens(compute.address):
        raise no_scheduler(compute.address)


def no_scheduler(address: str) -> TailwatchError:
    return TailwatchError(
        f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
        "correct address under [compute], or remove it to use a local cluster."
    )


def _listens(address: str) -> bool:
    """It waits a little, for a scheduler that was started together with us."""
    host, _, port = address.rpartition("://")[2].rpartition(":")
    deadline = time.monotonic() + SCHEDULER_SECONDS
    while time.monotonic() < deadline:
        try:
            socket.create_connection((host.strip("[]"), int(port)), SCHEDULER_SECONDS).close()
        except OSError:
            time.sleep(0.2)
        else:
            return True
    return False


def cores() -> int:
    """Those that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
