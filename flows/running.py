"""What the daily flow and a backfill share: the pipeline from the lock to the report."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from prefect import get_run_logger
from prefect.runtime import deployment

from flows import steps
from flows.alerts.delivery import alerting
from flows.artifacts.pages import publish_artifacts
from flows.operations.progress import RunProgress
from flows.operations.runners import cores, task_runner
from tasks.errors import TailwatchError
from tasks.lake.records import state_line
from tasks.pipeline import Run, RunResult, process
from tasks.report import Summary
from tasks.report.edition import INDEX
from tasks.settings import Settings

_CLUSTER_LANES = 16

# A command's own display of progress, in steps done and steps in all.
watcher: ContextVar[Callable[[int, int], None] | None] = ContextVar("watcher", default=None)


@dataclass(frozen=True)
class Outcome:
    """What a flow did, the day's figures, and the path of the report."""

    result: RunResult
    summary: Summary
    report: Path


class SeriesFailedError(TailwatchError):
    """The run finished and published its report, but some series failed or is held."""

    outcome: Outcome


def carry_out(run: Run) -> Outcome:
    """source -> validate -> prices -> returns -> forecasts -> backtests -> report"""
    settings, lake = run.settings, run.lake
    with task_runner(settings) as runner, _locked(run):
        with alerting(settings, lake, run.kind) as raise_alerts:
            result = process(run, steps.as_tasks(runner), lanes=_lanes(settings), progress=_shown())
            summary = steps.counted(steps.report)(lake)
            raise_alerts(summary)
        publish_artifacts(lake, summary)
    _log(result)
    outcome = Outcome(result, summary, lake.reports / INDEX)
    if result.problems:
        causes = [state_line(name, one.state, one.message) for name, one in result.problems.items()]
        error = SeriesFailedError("\n".join(causes))
        error.outcome = outcome
        raise error
    return outcome


def _locked(run: Run) -> AbstractContextManager[None]:
    """A scheduled run queues behind another. Someone at a terminal is told at once."""
    return run.lake.lock(
        wait=None if deployment.id else 0,
        on_wait=lambda: get_run_logger().info("Waiting for another run on this lake to finish"),
    )


def _lanes(settings: Settings) -> int:
    """Enough series under way to keep the workers busy while others are read or backtested."""
    if settings.compute.address:
        return _CLUSTER_LANES
    return min((settings.compute.workers or cores()) + 1, _CLUSTER_LANES)


def _shown() -> Callable[[int, int], None]:
    displays = [RunProgress("Steps").update, watcher.get()]

    def show(done: int, total: int) -> None:
        for display in filter(None, displays):
            display(done, total)

    return show


def _log(result: RunResult) -> None:
    logger, record = get_run_logger(), result.record
    logger.info(
        "Run %s computed %d forecast rows and revised %d",
        record.run_id,
        result.computed,
        result.revised,
    )
    for name in record.covered:
        state = record.states[name]
        if state.message:
            logger.warning(state_line(name, state.state, state.message), extra={"summed_up": True})
