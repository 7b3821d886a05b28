"""How a flow ends: what it returns, logs or raises."""

from dataclasses import dataclass

from prefect import get_run_logger

from tasks.errors import TailwatchError
from tasks.lake.records import state_line
from tasks.pipeline import Run, RunResult
from tasks.report import Summary
from tasks.report.staging import INDEX
from tasks.storage import Location

_MOST_CAUSES = 20


@dataclass(frozen=True)
class Outcome:
    """What a flow did, the day's figures, and the path of the report."""

    result: RunResult
    summary: Summary
    report: Location


class SeriesFailedError(TailwatchError):
    """The run finished and published its report, but some series failed or are on hold."""

    outcome: Outcome


def conclude(run: Run, result: RunResult, summary: Summary) -> Outcome:
    logger, record = get_run_logger(), result.record
    done = "Run %s computed %d forecast rows and revised %d"
    logger.info(done, record.run_id, result.computed, result.revised)
    if result.dropped:
        left = "No longer in the file of their universe, and so left out from now on: %s"
        logger.warning(left, ", ".join(result.dropped))
    for name in record.covered:
        state = record.states[name]
        if state.message:
            logger.warning(state_line(name, state.state, state.message), extra={"summed_up": True})

    outcome = Outcome(result, summary, run.lake.reports / INDEX)
    if not result.problems:
        return outcome
    causes = [state_line(name, one.state, one.message) for name, one in result.problems.items()]
    more = [f"and {len(causes) - _MOST_CAUSES} more"] if len(causes) > _MOST_CAUSES else []
    error = SeriesFailedError("\n".join([*causes[:_MOST_CAUSES], *more]))
    error.outcome = outcome
    raise error
