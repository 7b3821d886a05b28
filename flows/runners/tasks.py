"""The Prefect task around a stage's jobs. Its name is the stage, then the series and the model."""

from collections import deque
from collections.abc import Sequence
from functools import cache
from typing import Any, Generic, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE

from flows.server.internals import tidy_logs
from tasks.errors import TailwatchError
from tasks.jobs.job import Call, Result, perform
from tasks.validation import together

Item = TypeVar("Item")

tidy_logs()

# The lake is the only cache, and the only place for results.
UNCACHED: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}


class OpaqueList(Generic[Item]):
    """A list that Prefect does not search for futures. `take` empties it, to free memory."""

    def __init__(self, items: Sequence[Item]) -> None:
        self.items = items

    def take(self) -> Sequence[Item]:
        items, self.items = self.items, ()
        return items


class JobsFailedError(TailwatchError):
    """Marks a task as failed in the UI, and still carries the results of all its jobs."""

    results: OpaqueList[Result]


def perform_jobs(title: str, jobs: OpaqueList[Call]) -> OpaqueList[Result]:
    """Run the jobs of one Prefect task. If any fails, raise after the others have run."""
    # A job is dropped as soon as it has run, and with it the book that it has built.
    calls = deque(jobs.take())
    names = [call.name for call in calls]
    results = together([lambda: perform(calls.popleft())] * len(calls))
    faults = [
        f"{name}: {fault}"
        for name, result in zip(names, results, strict=True)
        for fault in result.faults
    ]
    if faults:
        error = JobsFailedError("\n".join(dict.fromkeys(faults)))
        error.results = OpaqueList(results)
        raise error
    return OpaqueList(results)


@cache
def task_for(stage: str, description: str) -> Task[..., OpaqueList[Result]]:
    return Task(perform_jobs, stage, description, task_run_name="{title}", **UNCACHED)
