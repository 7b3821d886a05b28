"""The diagram, which the daily flow and a backfill share: every stage in its order."""

from contextlib import AbstractContextManager

from prefect import get_run_logger, task
from prefect.runtime import deployment

from flows.alerts.delivery import alerting
from flows.artifacts.pages import publish_artifacts
from flows.artifacts.progress import RunProgress
from flows.outcome import Outcome, conclude
from flows.runners.choosing import runners_for
from flows.runners.submitting import Submitter
from flows.runners.tasks import UNCACHED, OpaqueList
from tasks.lake import RunRecord
from tasks.limits.stage import Benchmarks
from tasks.pipeline import Run
from tasks.pipeline.open_run import opened
from tasks.pipeline.stages import (
    BACKTEST,
    CHECK,
    EXPLAIN,
    FORECAST,
    FORECASTING,
    HORIZONS,
    INGEST,
    LIMITS,
    RECORD,
    RETURNS,
)
from tasks.report import Report, Summary, open_report
from tasks.report.stage import pages_for


def pipeline(run: Run) -> Outcome:
    """The stages run on the workers. This process alone reads and writes the lake."""
    for doubt in run.doubts():
        get_run_logger().warning(doubt)
    with (
        runners_for(run) as runners,
        _locked(run),
        opened(run) as current,
        alerting(run.settings, run.lake, run.kind) as raise_alerts,
        open_report(run.lake) as report,
    ):
        progress = RunProgress(steps=len(run.all_names) * (len(FORECASTING) + 4))
        submit = Submitter(current, runners, progress.advance)
        benchmarks = Benchmarks(current)
        for series in current.rounds():
            series = submit.stage(INGEST, series)
            series = submit.stage(RETURNS, series)
            series = current.unless_refused(series)
            series = submit.stage(FORECAST, series)
            series = submit.stage(RECORD, series)
            series = submit.stage(BACKTEST, series)
            series = submit.stage(HORIZONS, series)
            series = submit.stage(EXPLAIN, series)
            series = submit.stage(CHECK, series)
            series = submit.stage(LIMITS, benchmarks.first(series))
            series = submit.stage(pages_for(report), series)
            for one in series:
                current.close(one)
        result = current.finish()
        summary = submit.last(overview, report=report, run=OpaqueList([result.record]))
        raise_alerts(summary)
        publish_artifacts(run.lake, summary)
    return conclude(run, result, summary)


@task(name="report", task_run_name="report", **UNCACHED)
def overview(report: Report, run: OpaqueList[RunRecord]) -> Summary:
    """Publish the overview, the exports and every page in one step."""
    return report.publish(*run.items)


def _locked(run: Run) -> AbstractContextManager[None]:
    """A scheduled run queues behind another. Someone at a terminal is told at once."""
    return run.lake.lock(
        wait=None if deployment.id else 0,
        on_wait=lambda: get_run_logger().info("Waiting for another run on this lake to finish"),
    )
