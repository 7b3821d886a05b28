"""The backtest stage: every test, the ranking and the daily zones of the models."""

from tasks.backtests.tables import METHODS, SeriesBacktests, backtest_series, warm_up

__all__ = ["METHODS", "SeriesBacktests", "backtest_series", "warm_up"]
