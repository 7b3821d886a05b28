"""Books: dated holdings in several currencies, their risk, and where it comes from."""

from risk.books.building import book
from risk.books.changes import risk_change, what_if
from risk.books.components import contributions, diversification
from risk.books.example import example_book
from risk.books.forecasting import book_forecast, rolling_book_forecast
from risk.books.missing import Missing
from risk.books.sensitivities import pnl_grid, sensitivities
from risk.books.stress import EPISODES, Stress, stress_test
from risk.books.stress_scenarios import Replay, Shock
from risk.books.stressed import stressed_forecast
from risk.books.trades import after_trades
from risk.books.valuation import Book

__all__ = [
    "EPISODES",
    "Book",
    "Missing",
    "Replay",
    "Shock",
    "Stress",
    "after_trades",
    "book",
    "book_forecast",
    "contributions",
    "diversification",
    "example_book",
    "pnl_grid",
    "risk_change",
    "rolling_book_forecast",
    "sensitivities",
    "stress_test",
    "stressed_forecast",
    "what_if",
]
