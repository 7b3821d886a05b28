"""`python -m benchmarks.book_accuracy FOLDER`: the books' table in docs/accuracy.md.

The folder has series/NAME.csv, catalogue.csv, us30.csv, us-large.csv and eurofxref-hist.csv.
"""

import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

import risk

MODELS = ("blend", "hs")
#: Each position's value at a rebalancing, in millions of the book's currency.
MIXED = {
    ("Stocks, bonds and gold, long", "USD"): {
        **dict.fromkeys(("Russell2000", "AAPL", "JPM", "TLT", "LQD", "Gold-fut"), 1)
    },
    ("Eight stocks in five currencies, long", "EUR"): {
        **dict.fromkeys(("Allianz", "TotalEnergies", "Nestle", "Volvo-B"), 1),
        **dict.fromkeys(("BP", "Barclays", "AstraZeneca", "TM-ADR"), 1),
    },
    ("Global, long and short, in four currencies", "GBP"): {
        "AAPL": 1,
        "Nestle": 1,
        "AstraZeneca": 1,
        "Allianz": 1,
        "TLT": 2,
        "Brent": 0.5,
        "JPM": -1,
        "CAC40": -1.5,
        "BP": -1,
        "USD": -2,
    },
}


def read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col=0, parse_dates=True).sort_index()


def rebalanced(values: Mapping[str, float], prices: pd.DataFrame, **terms: object) -> risk.Book:
    """Back to these values at each month's first close, while all members have prices."""
    common = prices.dropna().index
    unit = risk.book(dict.fromkeys(values, 1), prices, until=common[-1], **terms)
    rows = []
    for day in common.to_series().groupby(common.to_period("M")).first():
        held = unit.positions(day).set_index("position")["value"]
        rows += [(day, name, 1e6 * value / held[name]) for name, value in values.items()]
    holdings = pd.DataFrame(rows, columns=["date", "series", "quantity"])
    return risk.book(holdings, prices, until=common[-1], **terms)


def books(folder: Path) -> Iterator[tuple[str, risk.Book]]:
    thirty = read(folder / "us30.csv")
    yield "30 US stocks, long", rebalanced(dict.fromkeys(thirty, 1), thirty)
    large = read(folder / "us-large.csv").dropna(axis="columns")
    alternating = {name: (-1) ** place for place, name in enumerate(large)}
    yield f"{large.shape[1]} US stocks, every other one short", rebalanced(alternating, large)
    tilted = {name: -0.6 if place % 3 == 0 else 1.3 for place, name in enumerate(thirty)}
    yield "30 US stocks, a third of them short", rebalanced(tilted, thirty)

    catalogue = pd.read_csv(folder / "catalogue.csv")
    quoted_in = dict(
        zip([Path(f).stem for f in catalogue["file"]], catalogue["currency"], strict=True)
    )
    rates = read(folder / "eurofxref-hist.csv").filter(["USD", "GBP", "CHF", "SEK"])
    for (title, currency), values in MIXED.items():
        names = [name for name in values if name in quoted_in]
        prices = pd.DataFrame({n: read(folder / "series" / f"{n}.csv")["close"] for n in names})
        terms = {"currency": currency, "quoted_in": quoted_in, "rates": rates, "per": "EUR"}
        yield f"{title} ({currency})", rebalanced(values, prices, **terms)


def main(folder: str) -> None:
    figures = ("breach rate", "p", "FZ0")
    titles = [f"{level}: {figure}" for level in ("97.5%", "99%") for figure in figures]
    print(f"| Book | Days | Model | {' | '.join(titles)} |\n|---|--:|---|{'--:|' * 6}")
    for title, book in books(Path(folder)):
        for model in MODELS:
            tests = risk.backtest_forecasts(risk.rolling_book_forecast(book, model))
            cells = []
            for _, found in tests.set_index("test").groupby("level"):
                days, p = found["days"]["breaches"], found["exact_p_value"]["conditional_coverage"]
                cells += [
                    f"{found['statistic']['breaches'] / days:.2%}",
                    f"{p:.2f}" + r"\*" * int(p <= 0.05),
                    f"{found['statistic']['fz0_score']:.3f}",
                ]
            first = f"{title} | {days:,}" if model == MODELS[0] else "|"
            print(f"| {first} | `{model}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) == 2 else sys.exit(__doc__))
