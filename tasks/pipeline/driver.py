"""The stages without Prefect: one job after the other, in the calling thread."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from tasks.jobs.job import perform
from tasks.jobs.progress import Series
from tasks.limits.stage import Benchmarks
from tasks.pipeline.open_run import OpenRun, Stage, opened
from tasks.pipeline.run import Run, RunResult
from tasks.pipeline.stages import FORECASTING, INGEST, LIMITS, RETURNS
from tasks.settings import Settings


def run_pipeline(
    settings: Settings, as_of: date | None = None, series: Sequence[str] | None = None
) -> RunResult:
    """A daily run without Prefect, alerts or the report."""
    run = Run.daily(settings, as_of, series)
    with run.lake.lock():
        return process(run)


def process(run: Run) -> RunResult:
    """Carry out a run on a locked lake."""
    with opened(run) as current:
        benchmarks = Benchmarks(current)
        for series in current.rounds():
            series = _through(current, RETURNS, _through(current, INGEST, series))
            series = current.unless_refused(series)
            for stage in FORECASTING:
                series = _through(current, stage, series)
            for one in _through(current, LIMITS, benchmarks.first(series)):
                current.close(one)
        return current.finish()


def _through(current: OpenRun, stage: Stage, incoming: Iterable[Series]) -> Iterator[Series]:
    for series in incoming:
        for job in current.due(stage, series):
            work = [(series, job)]
            current.store(stage, work, [perform(call) for call in current.calls(work)])
        yield series
