"""An invented market in three currencies, and a book on it."""

import numpy as np
import pandas as pd

import risk
from tests.risk import simulate

WINDOW = 120
QUOTED_IN = {"INDEX": "USD", "ACME": "USD", "BRIT": "GBX", "CONT": "EUR"}
DAYS = pd.bdate_range("2007-01-01", periods=600)


def prices():
    common = simulate.garch(len(DAYS), seed=1).to_numpy()
    own = {name: simulate.innovations(len(DAYS), seed) for seed, name in enumerate(QUOTED_IN, 2)}
    returns = pd.DataFrame({name: common + 0.006 * z for name, z in own.items()}, DAYS)
    return 100 * np.exp(returns.cumsum())


def rates():
    steps = np.random.default_rng(9).normal(0, 0.004, (len(DAYS), 2))
    return pd.DataFrame([1.3, 0.8] * np.exp(steps.cumsum(axis=0)), DAYS, ["USD", "GBP"])


def holdings():
    first = [("ACME", 300, "Shares"), ("BRIT", 20_000, "Shares"), ("CONT", 200, "Shares")]
    first += [("INDEX", -150, "Hedge"), ("USD", 4000, "Cash"), ("EUR", 9000, "Cash")]
    second = [("ACME", 500, "Shares"), ("CONT", 200, "Shares"), ("INDEX", -150, "Hedge")]
    rows = [(DAYS[560], *row) for row in first] + [(DAYS[590], *row) for row in second]
    return pd.DataFrame(rows, columns=["date", "series", "quantity", "group"])


def fund(held=None, closes=None, currency="EUR", **options):
    options = {"quoted_in": QUOTED_IN, "rates": rates(), "per": "EUR"} | options
    held, closes = holdings() if held is None else held, prices() if closes is None else closes
    return risk.book(held, closes, currency, **options)
