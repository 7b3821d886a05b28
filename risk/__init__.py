"""Value at Risk and Expected Shortfall: forecasts and backtests."""

from risk.errors import InputError

__all__ = ["InputError"]
