"""The diagram of the pipeline: every stage in its order. Every run takes this path."""

from collections.abc import Callable, Iterable, Iterator

from tasks.backtests.stage import BACKTEST
from tasks.check.stage import CHECK
from tasks.desk.stage import DESK
from tasks.explain.stage import EXPLAIN
from tasks.forecasts.stage import FORECAST
from tasks.horizons.stage import HORIZONS
from tasks.ingest.stage import INGEST
from tasks.jobs.stage import Progress, Stage
from tasks.limits.stage import LIMITS, Benchmarks
from tasks.pipeline.open_run import OpenRun
from tasks.pipeline.run import RunResult
from tasks.record.stage import RECORD
from tasks.returns.stage import RETURNS

#: Runs a stage's jobs for each incoming subject, and yields it once the results are stored.
Through = Callable[[Stage, Iterable[Progress]], Iterator[Progress]]


def run_stages(current: OpenRun, through: Through, pages: Stage | None = None) -> RunResult:
    """Take every series, portfolio and book through the stages, and finish the run."""
    benchmarks = Benchmarks(current)
    for subjects in current.rounds():
        subjects = through(INGEST, subjects)
        subjects = through(RETURNS, subjects)
        subjects = current.unless_refused(subjects)
        subjects = through(FORECAST, subjects)
        subjects = through(RECORD, subjects)
        subjects = through(BACKTEST, subjects)
        subjects = through(DESK, subjects)
        subjects = through(HORIZONS, subjects)
        subjects = through(EXPLAIN, subjects)
        subjects = through(CHECK, subjects)
        subjects = through(LIMITS, benchmarks.first(subjects))
        for subject in through(pages, subjects) if pages else subjects:
            current.close(subject)
    return current.finish()
