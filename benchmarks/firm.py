"""A firm's day: ten books of 150 stocks each, from 394 in one wide file, as users run it."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.desks import CLI, RUN, Cost, cost, empty_flow, stocks, warm_up
from benchmarks.ratios import Ratio

BOOKS, POSITIONS, HELD_DAYS = 10, 150, 504
#: What each book also holds on the desk with instruments.
BONDS, OPTIONS = 50, 20

_UNIVERSE = """horizons = [1, 10]
[universes.US]
file = "us.csv"
calendar = "XNYS"
currency = "USD"
forecast = false
"""
_MARKET_DATA = """[curves.UST]
file = "curve.csv"
currency = "USD"
quotes = "par"
[series.IV]
file = "volatility.csv"
kind = "volatility"
"""


def measure() -> Iterator[Ratio]:
    warm_up()
    prices = firm_prices()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "shares")
        first, new_day = two_days(folder, prices)
        nothing_new, empty = cost(folder, *RUN), empty_flow(folder)
        runs = {"First run": (first, 7.5), "New day": (new_day, 3), "No news": (nothing_new, 1.4)}
        for run, (spent, target) in runs.items():
            yield Ratio(f"{run}, ten books", "an empty flow", spent.seconds, empty, target)
        yield Ratio("New day, ten books: memory", "the limit", new_day.gigabytes, 2.5, 1, "GB")

        status = cost(folder, *CLI, "status").seconds
        yield Ratio("`tailwatch status`, ten books", "an empty flow", status, empty, 0.25)
        files = ("book0.csv", "us.csv", "--currency", "USD")
        book = cost(folder, *CLI, "book", *files).seconds
        imports = cost(folder, "-c", "import risk, great_expectations").seconds
        beside = "importing `risk` and Great Expectations"
        yield Ratio("`tailwatch book` from files, 150 positions", beside, book, imports, 1.5)


def firm_prices() -> pd.DataFrame:
    """Return 394 stocks that have a price on every day from 2007 to 2021."""
    return stocks().dropna(axis="columns").iloc[:, :394]


def two_days(
    folder: Path, prices: pd.DataFrame, with_instruments: bool = False, source: Path | None = None
) -> Iterator[Cost]:
    """Yield the cost of a first run without the last day, and then of a run with it."""
    for days_withheld in (1, 0):
        write_firm(folder, prices, days_withheld, with_instruments=with_instruments)
        yield cost(folder, *RUN, source=source)


def write_firm(
    folder: Path,
    prices: pd.DataFrame,
    days_withheld: int = 0,
    books: int = BOOKS,
    with_instruments: bool = False,
) -> None:
    """Write the prices, two years of daily holdings for each book, and the configuration."""
    folder.mkdir(exist_ok=True)
    days = prices.index[: len(prices) - days_withheld]
    prices.loc[days].to_csv(folder / "us.csv")
    tables = [_UNIVERSE]
    if with_instruments:
        curve, volatility = _invented_markets(prices.index)
        curve.loc[days].to_csv(folder / "curve.csv")
        volatility.loc[days].to_csv(folder / "volatility.csv")
        tables.append(_MARKET_DATA)
    for number in range(books):
        random = np.random.default_rng(number)
        held = prices[-HELD_DAYS:].sample(POSITIONS, axis="columns", random_state=random)
        sizes = 100_000 / held.iloc[0]
        tables.append(f'[books.B{number}]\nholdings = "book{number}.csv"\ncurrency = "USD"')
        if with_instruments:
            terms = _terms(number, held.iloc[0], random)
            terms.to_csv(folder / f"terms{number}.csv")
            tables.append(f'instruments = "terms{number}.csv"')
            sizes = pd.concat([sizes, terms["type"].map({"bond": 100_000, "option": 20})])
        rows = _holdings(sizes, held.index, random)
        rows[rows["date"].isin(days)].to_csv(folder / f"book{number}.csv", index=False)
    (folder / "tailwatch.toml").write_text("\n".join(tables))


def _holdings(sizes: pd.Series, days: pd.Index, random: np.random.Generator) -> pd.DataFrame:
    """Hold positions of about these sizes, a fifth of them short, and trade a few every day."""
    first = random.choice([-1, 1], len(sizes), p=[0.2, 0.8]) * sizes.to_numpy()
    shape = len(days), len(sizes)
    trades = random.normal(0, 0.05, shape) * (random.random(shape) < 0.05)
    quantities = pd.DataFrame(first * np.exp(trades.cumsum(axis=0)), days, sizes.index)
    rows = quantities.round().rename_axis(index="date", columns="series").stack()
    return rows.reset_index(name="quantity")


def _terms(book: int, closes: pd.Series, random: np.random.Generator) -> pd.DataFrame:
    """Invent bonds of up to 30 years, and options on the first stocks near the money."""
    bonds = {
        "type": "bond",
        "maturity": [f"{year}-05-15" for year in random.integers(2023, 2050, BONDS)],
        "coupon": random.integers(4, 32, BONDS) / 8,
    }
    options = {
        "type": "option",
        "maturity": "2022-12-16",
        "underlying": closes.index[:OPTIONS],
        "right": random.choice(["call", "put"], OPTIONS),
        "strike": closes.to_numpy()[:OPTIONS].round(),
        "volatility": "IV",
    }
    terms = pd.concat([pd.DataFrame(bonds), pd.DataFrame(options)]).assign(currency="USD")
    return terms.set_axis(pd.Index([f"I{book}-{row}" for row in range(len(terms))], name="name"))


def _invented_markets(days: pd.Index) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a par curve and an implied volatility that wander at random."""
    random = np.random.default_rng(0)
    levels = {"3M": 1.5, "1Y": 1.7, "2Y": 1.9, "5Y": 2.3, "10Y": 2.7, "20Y": 3.0, "30Y": 3.1}
    shift, volatility = (random.normal(0, size, len(days)).cumsum() for size in (0.01, 0.005))
    noise = random.normal(0, 0.01, (len(days), len(levels)))
    curve = pd.DataFrame(shift[:, None] + noise + list(levels.values()), days, list(levels))
    return curve.round(3), pd.DataFrame({"close": 25 * np.exp(volatility)}, days).round(2)
