"""What operators see and use: schedules, deployments, artifacts, alerts, progress and Dask.

Internal. The names here are the hooks that the daily and backfill flows call.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.operations.alerts import alerting
    from flows.operations.artifacts import publish_artifacts
    from flows.operations.logs import tidy_logs
    from flows.operations.progress import RunProgress
    from flows.operations.runners import check_compute, cores, task_runner
    from flows.operations.schedules import scheduled_series

__all__ = [
    "RunProgress",
    "alerting",
    "check_compute",
    "cores",
    "publish_artifacts",
    "scheduled_series",
    "task_runner",
    "tidy_logs",
]

_MODULES = {
    "RunProgress": "progress",
    "alerting": "alerts",
    "check_compute": "runners",
    "cores": "runners",
    "publish_artifacts": "artifacts",
    "scheduled_series": "schedules",
    "task_runner": "runners",
    "tidy_logs": "logs",
}


def __getattr__(name: str) -> Any:
    # Lazy, so that `serve` and `deployments` check their input without loading the pipeline.
    if name not in _MODULES:
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
