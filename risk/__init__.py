"""Value at Risk and Expected Shortfall: forecasts and backtests.

The public interface is the names in `__all__`, and the module `risk.plot`. All else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from risk import doubts
from risk.backtests import (
    Backtest,
    ModelBacktests,
    backtest,
    backtest_forecasts,
    backtest_models,
    compare_models,
    daily_zones,
    explain,
    procyclicality,
    zone_limits,
)
from risk.backtests.attribution import Attribution, pnl_attribution
from risk.backtests.pnl import PnlBacktest, PnlCount, pnl_backtest
from risk.backtests.results import Finding
from risk.books import (
    EPISODES,
    Book,
    Missing,
    Replay,
    Shock,
    Stress,
    after_trades,
    book,
    book_forecast,
    contributions,
    diversification,
    example_book,
    pnl_grid,
    risk_change,
    rolling_book_forecast,
    stress_test,
    stressed_forecast,
    what_if,
)
from risk.books.sensitivities import sensitivities
from risk.cache import FitCache
from risk.currencies import currency_unit, euro_conversion, is_currency
from risk.curves import Curve, tenor_years
from risk.errors import (
    DoubtfulInputWarning,
    InputError,
    LeverageWarning,
    LowLevelWarning,
    MissingForecastWarning,
    NoisyScaleWarning,
    NotPricesWarning,
    NotReturnsWarning,
    ShortWindowWarning,
)
from risk.fitting import Fit, fit
from risk.forecasting import (
    first_used,
    forecast,
    holdout_forecast,
    realised_losses,
    rolling_forecast,
    warm_up,
)
from risk.horizons.methods import check_horizon
from risk.instruments import INSTRUMENTS, Bond, Contract, Forward, Future, Option, Swap
from risk.limits import limit_use
from risk.models.base import Model
from risk.models.catalogue import DEFAULT_MODELS, catalogue, model
from risk.returns import log_returns, portfolio_returns
from risk.scale import Bandwidth, local_polynomial, select_bandwidth
from risk.staleness import STALE_MARK, stale_days, stale_runs
from risk.tails.empirical import order_statistic_es
from risk.volatility.ewma import ewma_variance
from risk.windows import window_forecasts

__all__ = [
    "DEFAULT_MODELS",
    "EPISODES",
    "INSTRUMENTS",
    "STALE_MARK",
    "Attribution",
    "Backtest",
    "Bandwidth",
    "Bond",
    "Book",
    "Contract",
    "Curve",
    "DoubtfulInputWarning",
    "Finding",
    "Fit",
    "FitCache",
    "Forward",
    "Future",
    "InputError",
    "LeverageWarning",
    "LowLevelWarning",
    "Missing",
    "MissingForecastWarning",
    "Model",
    "ModelBacktests",
    "NoisyScaleWarning",
    "NotPricesWarning",
    "NotReturnsWarning",
    "Option",
    "PnlBacktest",
    "PnlCount",
    "Replay",
    "Shock",
    "ShortWindowWarning",
    "Stress",
    "Swap",
    "after_trades",
    "backtest",
    "backtest_forecasts",
    "backtest_models",
    "book",
    "book_forecast",
    "catalogue",
    "check_horizon",
    "compare_models",
    "contributions",
    "currency_unit",
    "daily_zones",
    "diversification",
    "doubts",
    "euro_conversion",
    "ewma_variance",
    "example_book",
    "explain",
    "first_used",
    "fit",
    "forecast",
    "holdout_forecast",
    "is_currency",
    "limit_use",
    "local_polynomial",
    "log_returns",
    "model",
    "order_statistic_es",
    "pnl_attribution",
    "pnl_backtest",
    "pnl_grid",
    "portfolio_returns",
    "procyclicality",
    "realised_losses",
    "risk_change",
    "rolling_book_forecast",
    "rolling_forecast",
    "select_bandwidth",
    "sensitivities",
    "stale_days",
    "stale_runs",
    "stress_test",
    "stressed_forecast",
    "tenor_years",
    "warm_up",
    "what_if",
    "window_forecasts",
    "zone_limits",
]

if TYPE_CHECKING:
    from risk import plot as plot
else:

    def __getattr__(name: str) -> object:
        # Plotly is imported only for those who draw.
        if name == "plot":
            return import_module("risk.plot")
        raise AttributeError(f"module 'risk' has no attribute {name!r}")
