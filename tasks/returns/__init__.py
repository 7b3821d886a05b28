"""The returns stage: log returns of a series or a portfolio, and the valuation of a book."""

from tasks.returns.log_returns import as_series, portfolio_returns, series_returns

__all__ = ["as_series", "portfolio_returns", "series_returns"]
