"""The stages, a module each: a pure function, and the jobs that a series has for it."""

from tasks.pipeline.stages.backtest import BACKTEST
from tasks.pipeline.stages.check import CHECK
from tasks.pipeline.stages.forecast import FORECAST
from tasks.pipeline.stages.horizons import HORIZONS
from tasks.pipeline.stages.ingest import INGEST
from tasks.pipeline.stages.limits import LIMITS
from tasks.pipeline.stages.record import RECORD
from tasks.pipeline.stages.returns import RETURNS

#: What follows the returns in a run without Prefect. `flows.pipeline` has the whole diagram.
FORECASTING = (FORECAST, RECORD, BACKTEST, HORIZONS, CHECK)

__all__ = [
    "BACKTEST",
    "CHECK",
    "FORECAST",
    "FORECASTING",
    "HORIZONS",
    "INGEST",
    "LIMITS",
    "RECORD",
    "RETURNS",
]
