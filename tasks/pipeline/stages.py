"""The stages, a module each: a pure function, and the jobs that a series has for it."""

from tasks.backtests.stage import BACKTEST
from tasks.books import valuing as book
from tasks.check import stage as check
from tasks.explain.stage import EXPLAIN
from tasks.forecasts.stage import FORECAST
from tasks.horizons.stage import HORIZONS
from tasks.ingest.stage import INGEST
from tasks.limits.stage import LIMITS
from tasks.record import stage as record
from tasks.returns import stage as returns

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
