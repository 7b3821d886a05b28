"""An invented market with two curves, a spread, a volatility and a euro rate."""

import numpy as np
import pandas as pd

import risk
from risk.books.moves import window_moves
from risk.books.revaluation import revalue
from tests.risk import simulate

WINDOW = 120
DAYS = pd.bdate_range("2019-01-01", periods=300)
TODAY = DAYS[-1]
TENORS = [0.25, 0.5, 1, 2, 5, 10, 20, 30]
KINDS = {"VOL": "volatility", "IG": "rate", "OIL": "level"}


def walk(seed, size):
    return np.random.default_rng(seed).normal(0, size, len(DAYS)).cumsum()


def prices():
    returns = simulate.garch(len(DAYS), seed=1).to_numpy()
    index = 100 * np.exp(returns.cumsum() - returns.sum())
    volatility = 20 * np.exp(walk(2, 0.01)) * (index / 100) ** -2
    columns = {"INDEX": index, "VOL": volatility, "IG": 1.5 + walk(3, 0.02), "OIL": walk(4, 1.0)}
    return pd.DataFrame(columns, DAYS)


def quotes(level=2.0, seed=5):
    slope = np.log1p(TENORS) * (0.4 + walk(seed + 1, 0.005))[:, None]
    return pd.DataFrame(level + walk(seed, 0.03)[:, None] + slope, DAYS, TENORS)


def flat(percent, currency="USD"):
    return risk.Curve(pd.DataFrame({1: percent}, DAYS), currency, "zero")


def desk(held, closes=None, **options):
    """A dollar book. `held` gives each name a quantity, or (terms, quantity[, price])."""
    instruments = {name: each[0] for name, each in held.items() if isinstance(each, tuple)}
    rows = [
        (name, *each[1:], np.nan)[:3] if name in instruments else (name, each, np.nan)
        for name, each in held.items()
    ]
    holdings = pd.DataFrame(rows, columns=["series", "quantity", "price"])
    if "date" in options:
        holdings["date"] = options.pop("date")
    return book(holdings, instruments | options.pop("instruments", {}), closes, **options)


def book(holdings, instruments, closes=None, currency="USD", **options):
    curves = {"UST": risk.Curve(quotes(), "USD"), "AAA": risk.Curve(quotes(-1.5, 7), "EUR", "zero")}
    usual = {
        "curves": curves,
        "kinds": KINDS,
        "quoted_in": {"INDEX": "USD", "OIL": "USD"},
        "rates": pd.DataFrame({"USD": 1.1 * np.exp(walk(9, 0.004))}, DAYS),
        "per": "EUR",
        "volatility": {"INDEX": "VOL"},
    }
    closes = prices() if closes is None else closes
    return risk.book(holdings, closes, currency, instruments=instruments, **usual | options)


def option(right="put", strike=100, days=90, **terms):
    terms = {"currency": "USD", "underlying": "INDEX"} | terms
    return risk.Option(
        maturity=TODAY + pd.Timedelta(days=days), right=right, strike=strike, **terms
    )


def mixed(**options):
    """A book with one of everything, held from 40 days ago. Its call expires on the way."""
    held = {
        "INDEX": 2000,
        "OIL": 3000,
        "EUR": 100_000,
        "NOTE": (risk.Bond("USD", "2029-02-15", 2.5), 1e6),
        "CORP": (risk.Bond("USD", "2026-06-01", 4, day_count="30/360", spread="IG"), 5e5, 99.0),
        "BUND": (risk.Bond("EUR", "2028-08-15", 0.25, 1), 4e5),
        "SWAP": (risk.Swap("USD", "2025-02-21", 2.4, 1), -8e5),
        "FUTURE": (risk.Future("USD", "2020-06-19", "INDEX", 50), -10),
        "FORWARD": (risk.Forward("USD", "2020-06-17", "EUR", 1.1), -3e5),
        "PUT": (option(exercise="american"), 20, 9.0),
        "CALL": (option("call", 95, days=-20), -10),
    }
    return desk(held, date=DAYS[-41], **options)


def scenarios(book, horizon=1):
    """The P&L of each position in each scenario of the last day."""
    positions = book.on_day(book.place(None))
    pnl = revalue(positions, window_moves(WINDOW, horizon))[:, 0]
    return pd.DataFrame(pnl.T, columns=[line.name for line in positions.lines])


def forecast(book, model="hs", **options):
    return risk.book_forecast(book, model, WINDOW, 0.95, **options).iloc[0]
