"""The body of the daily flow and of a backfill: the stages, the report, alerts and artifacts."""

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
from tasks.pipeline import Run
from tasks.pipeline.open_run import opened
from tasks.pipeline.stages import run_stages
from tasks.report import Report, Summary, open_report
from tasks.report.stage import pages_for


def pipeline(run: Run) -> Outcome:
    """Run a daily run's or backfill's stages on workers, then publish the report and alerts.

    Only the flow's process reads and writes the data lake.
    """
    for doubt in run.doubts():
        get_run_logger().warning(doubt)
    with (
        runners_for(run) as runners,
        _locked(run),
        opened(run) as current,
        alerting(run.settings, run.lake, run.kind) as raise_alerts,
        open_report(run.lake) as report,
    ):
        submit = Submitter(current, runners, RunProgress())
        result = run_stages(current, submit.stage, pages_for(report))
        summary = submit.last(overview, report=report, run=OpaqueList([result.record]))
        raise_alerts(summary)
        publish_artifacts(run.lake, summary)
    return conclude(run, result, summary)


@task(name="report", task_run_name="report", **UNCACHED)
def overview(report: Report, run: OpaqueList[RunRecord]) -> Summary:
    """Publish the overview, the exports and every page in one step."""
    return report.publish(*run.items)


def _locked(run: Run) -> AbstractContextManager[None]:
    """Lock the lake. A scheduled run waits for another run, and one from a terminal does not."""
    return run.lake.lock(
        wait=None if deployment.id else 0,
        on_wait=lambda: get_run_logger().info("Waiting for another run on this lake to finish"),
    )
