"""The stages, a module each: a pure function, and the jobs that a series has for it."""

from tasks.pipeline.stages import book, check, record, returns
from tasks.pipeline.stages.backtest import BACKTEST
from tasks.pipeline.stages.explain import EXPLAIN
from tasks.pipeline.stages.forecast import FORECAST
from tasks.pipeline.stages.horizons import HORIZONS
from tasks.pipeline.stages.ingest import INGEST
from tasks.pipeline.stages.limits import LIMITS

RETURNS = book.with_books(returns.RETURNS, book.value_jobs)
RECORD = book.with_books(record.RECORD, book.record_jobs)
CHECK = book.with_books(check.CHECK, book.check_jobs)

#: What follows the returns in a run without Prefect. `flows.pipeline` has the whole diagram.
FORECASTING = (FORECAST, RECORD, BACKTEST, HORIZONS, EXPLAIN, CHECK)

__all__ = [
    "BACKTEST",
    "CHECK",
    "EXPLAIN",
    "FORECAST",
    "FORECASTING",
    "HORIZONS",
    "INGEST",
    "LIMITS",
    "RECORD",
    "RETURNS",
]
