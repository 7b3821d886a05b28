"""Yahoo Finance, through yfinance."""

from tasks.sources.yahoo.prices import read_yahoo, search

__all__ = ["read_yahoo", "search"]
