"""Wrappers for the private parts of Prefect that we use, each with the reason.

`tests/flows/server/test_internals.py` fails plainly when a new Prefect changes one of them.
Prefect is imported late, since a command starts its server before it pays for that import.
"""

from __future__ import annotations

import logging
from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager
from datetime import datetime
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from tasks.errors import TailwatchError

if TYPE_CHECKING:
    from prefect.client.orchestration import SyncPrefectClient
    from prefect.events import Event

# Prefect has no setting to leave these two lines out of a log.
ENGINE_ERROR = "Engine execution exited"
COMPLETED = "Finished in state Completed"


def server_app(*, with_scheduler: bool) -> Any:
    """Return the Prefect server as an ASGI application, which can be given an open socket."""
    from prefect.server.api.server import create_app

    return create_app(ephemeral=not with_scheduler, final=True)


def send_queued(seconds: float) -> None:
    """Send this process's events and logs now. Prefect does so only when the process ends."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(timeout=seconds)
    APILogWorker.drain_all(timeout=seconds)


def post_events(client: SyncPrefectClient, events: Sequence[Event]) -> None:
    """Send events and wait until the server has them. `emit_event` only queues them."""
    client.request("POST", "/events", json=[event.model_dump(mode="json") for event in events])


def ended_task_runs(client: SyncPrefectClient, flow_runs: Collection[str]) -> int:
    """Count the tasks of these flow runs that the server has recorded as ended."""
    ended = {
        "flow_runs": {"id": {"any_": list(flow_runs)}},
        "task_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}},
    }
    return int(client.request("POST", "/task_runs/count", json=ended).json())


def next_due(cron: str, after: datetime) -> datetime:
    """Return when Prefect would next run a cron line, or raise ValueError if it cannot.

    Prefect's own reading of cron differs from others', and only its server offers it.
    """
    croniter = import_module("prefect._vendor.croniter").croniter
    due: datetime = croniter(cron, after.replace(tzinfo=None)).get_next(datetime)
    return due.replace(tzinfo=after.tzinfo)


def fixed_settings() -> AbstractContextManager[object]:
    """Return a Prefect settings context that is serialised once for all task submissions.

    Prefect would serialise them anew for each task, which is most of what a task costs the flow.
    """
    from prefect.context import SettingsContext

    present = SettingsContext.get()
    assert present is not None
    serialize = cache(present.serialize)

    class Fixed(SettingsContext):
        def serialize(self, include_secrets: bool = True) -> dict[str, Any]:
            return serialize(include_secrets)

    return Fixed.model_construct(profile=present.profile, settings=present.settings)


def tidy_logs() -> None:
    """Drop the tracebacks of users' mistakes, and the log lines of completed tasks."""
    for name in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(name).addFilter(_tidy)


def _tidy(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    if isinstance(error, TailwatchError):
        # Prefect logs the error of a deployed flow again, as one of its engine.
        if str(record.msg).startswith(ENGINE_ERROR):
            return False
        record.msg, record.args, record.exc_info = str(error), (), None
    return not (record.name == "prefect.task_runs" and record.getMessage().startswith(COMPLETED))
