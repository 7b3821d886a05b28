"""Backtests of VaR and ES forecasts, regulatory figures, and the comparison of models."""

from risk.backtests.catalogue import explain
from risk.backtests.comparison import compare_models, procyclicality
from risk.backtests.regulatory import daily_zones
from risk.backtests.results import Backtest
from risk.backtests.running import backtest, backtest_forecasts

__all__ = [
    "Backtest",
    "backtest",
    "backtest_forecasts",
    "compare_models",
    "daily_zones",
    "explain",
    "procyclicality",
]
