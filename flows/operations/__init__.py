"""What operators see and use: schedules, deployments, artifacts, alerts, progress and Dask.

Internal. The names here are the hooks that the daily and backfill flows call.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.operations.alerts import alerting
    from flows.operations.artifacts import publish_artifacts
    from flows.operations.progress import RunProgress
    from flows.operations.runners import task_runner
    from flows.operations.schedules import scheduled_series

__all__ = ["RunProgress", "alerting", "publish_artifacts", "scheduled_series", "task_runner"]

_MODULES = {
    "RunProgress": "progress",
    "alerting": "alerts",
    "publish_artifacts": "artifacts",
    "scheduled_series": "schedules",
    "task_runner": "runners",
}


def __getattr__(name: str) -> Any:
    # Lazy, since `serve` must set Prefect's environment before anything imports Prefect.
    if name not in _MODULES:
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
