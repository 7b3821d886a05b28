"""Books: dated holdings in several currencies, their risk, and where it comes from."""

from risk.books.building import book
from risk.books.changes import risk_change, what_if
from risk.books.components import contributions, diversification
from risk.books.currencies import currency_unit, is_currency
from risk.books.example import example_book
from risk.books.forecasting import book_forecast, rolling_book_forecast
from risk.books.missing import Missing
from risk.books.moves import Replay, Shock
from risk.books.stress import EPISODES, Stress, stress_test
from risk.books.valuation import Book

__all__ = [
    "EPISODES",
    "Book",
    "Missing",
    "Replay",
    "Shock",
    "Stress",
    "book",
    "book_forecast",
    "contributions",
    "currency_unit",
    "diversification",
    "example_book",
    "is_currency",
    "risk_change",
    "rolling_book_forecast",
    "stress_test",
    "what_if",
]
