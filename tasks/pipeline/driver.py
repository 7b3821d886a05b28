"""Run the stages without Prefect: one job after the other, in the calling thread."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import partial

from tasks.jobs.job import perform
from tasks.jobs.stage import Progress, Stage
from tasks.pipeline.open_run import OpenRun, opened
from tasks.pipeline.run import Run, RunResult
from tasks.pipeline.stages import run_stages
from tasks.settings import Settings


def run_pipeline(
    settings: Settings, as_of: date | None = None, series: Sequence[str] | None = None
) -> RunResult:
    """Carry out a daily run without Prefect, alerts or the report."""
    run = Run.daily(settings, as_of, series)
    with run.lake.lock():
        return process(run)


def process(run: Run) -> RunResult:
    """Carry out a run on a locked lake."""
    with opened(run) as current:
        return run_stages(current, partial(_through, current))


def _through(current: OpenRun, stage: Stage, incoming: Iterable[Progress]) -> Iterator[Progress]:
    for progress in incoming:
        for job in current.due(stage, progress):
            work = [(progress, job)]
            current.store(stage, work, [perform(call) for call in current.calls(work)])
        yield progress
