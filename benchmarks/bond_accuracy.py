"""`python -m benchmarks.bond_accuracy FOLDER`: the bond books' table in docs/accuracy.md.

The folder has rates/treasury-par.csv, ecb-aaa-spot.csv, IG-spread.csv and HY-spread.csv.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import risk
from benchmarks.book_accuracy import MODELS, read

CRISES = (2008, 2020, 2022)
FIRST_DAY = "2001-01-01"
#: Each bond's years to maturity when bought, its face amount in millions, and its spread series.
LADDER = [(years, 1, None) for years in range(1, 11)]
STEEPENER = [(2, 4.4, None), (10, -1, None)]
CREDIT = [(3, 1, "IG"), (5, 1, "IG"), (7, 1, "IG"), (10, 1, "IG"), (5, 1, "HY")]
EURO = [(2, 1, None), (5, 1, None), (10, 1, None), (30, 1, None)]


def read_curve(path: Path) -> pd.DataFrame:
    """Read quotes whose tenors are headed like 3M and 10Y, with the tenors in years."""
    return read(path).rename(columns=lambda name: int(name[:-1]) / {"M": 12, "Y": 1}[name[-1]])


def rolled(legs: list, quotes: pd.DataFrame, currency: str, spreads: pd.DataFrame) -> risk.Book:
    """Build a book that swaps its bonds each quarter for new ones, with coupons near par."""
    kind, frequency = ("par", 2) if currency == "USD" else ("zero", 1)
    days = quotes.loc[FIRST_DAY : spreads.index[-1]].index.to_series()
    instruments, rows = {}, []
    for day in days.groupby(days.dt.to_period("Q")).first():
        today = quotes.loc[day].dropna()
        for years, face, spread in legs:
            rate = np.interp(years, today.index, today)
            rate += spreads[spread].asof(day) if spread else 0
            name, maturity = (
                f"{spread or currency}-{years}Y-{day:%Y%m}",
                day + pd.DateOffset(years=years),
            )
            coupon = max(round(8 * rate) / 8, 0)
            instruments[name] = risk.Bond(currency, maturity, coupon, frequency, spread=spread)
            rows.append((day, name, 1e6 * face))
    return risk.book(
        pd.DataFrame(rows, columns=["date", "series", "quantity"]),
        spreads,
        currency,
        instruments=instruments,
        curves={currency + "-curve": risk.Curve(quotes, currency, kind)},
        kinds=dict.fromkeys(spreads, "rate"),
        days=quotes.index,
        until=days.iloc[-1],
    )


def books(folder: Path) -> Iterator[tuple[str, risk.Book]]:
    rates = folder / "rates"
    treasury, euro = read_curve(rates / "treasury-par.csv"), read_curve(rates / "ecb-aaa-spot.csv")
    spreads = pd.DataFrame({n: read(rates / f"{n}-spread.csv")["value"] for n in ("IG", "HY")})
    yield "Ladder", rolled(LADDER, treasury, "USD", spreads)
    yield "Steepener", rolled(STEEPENER, treasury, "USD", spreads)
    yield "Credit", rolled(CREDIT, treasury, "USD", spreads)
    yield "Euro", rolled(EURO, euro, "EUR", spreads)


def coverage(rows: pd.DataFrame, level: float) -> tuple[risk.Backtest, str]:
    """Backtest one level, and return the result with a star if conditional coverage is rejected."""
    rows = rows[rows["level"] == level]
    result = risk.backtest(rows["loss"], rows["var"], level, tests="conditional_coverage")
    return result, r"\*" * (result["conditional_coverage"].verdict == "reject")


def main(folder: str) -> None:
    titles = ["97.5% VaR breached", "99% VaR breached", *map(str, CRISES)]
    print(f"| Book | Days | Model | {' | '.join(titles)} |\n|---|--:|---|{'--:|' * len(titles)}")
    for title, book in books(Path(folder)):
        for model in MODELS:
            rows = risk.rolling_book_forecast(book, model).dropna(subset="loss").set_index("date")
            whole = [coverage(rows, level) for level in (0.975, 0.99)]
            crises = [coverage(rows[rows.index.year == year], 0.99) for year in CRISES]
            cells = [f"{result.breaches / result.days:.2%}{star}" for result, star in whole]
            cells += [f"{result.breaches}{star}" for result, star in crises]
            first = f"{title} | {whole[0][0].days:,}" if model == MODELS[0] else "|"
            print(f"| {first} | `{model}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) == 2 else sys.exit(__doc__))
