"""The task runner for forecasts, chosen from the configuration when the flow runs."""

from __future__ import annotations

import os
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from tasks.errors import TailwatchError

if TYPE_CHECKING:
    from tasks.settings import Settings
    from tasks.settings.operations import ComputeSettings


def task_runner(settings: Settings) -> TaskRunner[Any]:
    """A runner to enter and submit to. Entering one for Dask checks the cluster first."""
    compute = settings.compute
    workers = compute.workers or cores()
    if compute.runner == "threads":
        return ThreadPoolTaskRunner(max_workers=workers)
    require_extra(compute)

    from flows.operations.cluster import ClusterRunner

    return ClusterRunner.at(compute.address) if compute.address else ClusterRunner.local(workers)


def require_extra(compute: ComputeSettings) -> None:
    """Refuse a configuration that asks for Dask where it is not installed."""
    if compute.runner == "dask" and find_spec("prefect_dask") is None:
        raise TailwatchError(
            'runner = "dask" needs the dask extra. In your clone of Tailwatch, run: '
            'pip install ".[dask]" (or, without a clone: pip install prefect-dask)'
        )


def cores() -> int:
    """Those that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
