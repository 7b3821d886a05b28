"""Backtests of VaR and ES forecasts, regulatory figures, and the comparison of models."""

from risk.backtests.catalogue import explain
from risk.backtests.comparison import compare_models, procyclicality
from risk.backtests.models import ModelBacktests, backtest_models
from risk.backtests.regulatory import daily_zones, zone_limits
from risk.backtests.results import Backtest
from risk.backtests.running import backtest, backtest_forecasts

__all__ = [
    "Backtest",
    "ModelBacktests",
    "backtest",
    "backtest_forecasts",
    "backtest_models",
    "compare_models",
    "daily_zones",
    "explain",
    "procyclicality",
    "zone_limits",
]
