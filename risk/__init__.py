"""Value at Risk and Expected Shortfall: forecasts and backtests.

The public interface is the names in `__all__`, and the module `risk.plot`. All else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from risk import doubts
from risk.backtests import (
    Backtest,
    backtest,
    backtest_forecasts,
    compare_models,
    daily_zones,
    explain,
    procyclicality,
)
from risk.backtests.results import Finding
from risk.cache import FitCache
from risk.errors import (
    DoubtfulInputWarning,
    InputError,
    LeverageWarning,
    LowLevelWarning,
    MissingForecastWarning,
    NoisyScaleWarning,
    NotReturnsWarning,
    ShortWindowWarning,
)
from risk.fitting import Fit, fit
from risk.forecasting import first_used, forecast, holdout_forecast, rolling_forecast, warm_up
from risk.models.base import Model
from risk.models.catalogue import DEFAULT_MODELS, catalogue, model
from risk.returns import log_returns, portfolio_returns
from risk.scale import Bandwidth, local_polynomial, select_bandwidth
from risk.staleness import stale_days, stale_runs
from risk.tails.empirical import order_statistic_es
from risk.volatility.ewma import ewma_variance
from risk.windows import window_forecasts

__all__ = [
    "DEFAULT_MODELS",
    "Backtest",
    "Bandwidth",
    "DoubtfulInputWarning",
    "Finding",
    "Fit",
    "FitCache",
    "InputError",
    "LeverageWarning",
    "LowLevelWarning",
    "MissingForecastWarning",
    "Model",
    "NoisyScaleWarning",
    "NotReturnsWarning",
    "ShortWindowWarning",
    "backtest",
    "backtest_forecasts",
    "catalogue",
    "compare_models",
    "daily_zones",
    "doubts",
    "ewma_variance",
    "explain",
    "first_used",
    "fit",
    "forecast",
    "holdout_forecast",
    "local_polynomial",
    "log_returns",
    "model",
    "order_statistic_es",
    "portfolio_returns",
    "procyclicality",
    "rolling_forecast",
    "select_bandwidth",
    "stale_days",
    "stale_runs",
    "warm_up",
    "window_forecasts",
]

if TYPE_CHECKING:
    from risk import plot as plot
else:

    def __getattr__(name: str) -> object:
        # Plotly is imported only for those who draw.
        if name == "plot":
            return import_module("risk.plot")
        raise AttributeError(f"module 'risk' has no attribute {name!r}")
