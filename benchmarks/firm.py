"""Write the folder of a firm: ten books of 150 stocks each, from 394 in one wide file."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.many_series import stocks

BOOKS, POSITIONS, HELD_DAYS = 10, 150, 504


def firm_prices() -> pd.DataFrame:
    """Return the 394 stocks that have a price on every day from 2007 to 2021."""
    return stocks().dropna(axis="columns").iloc[:, :394]


def write_firm(
    folder: Path, prices: pd.DataFrame, days_withheld: int = 0, books: int = BOOKS
) -> Path:
    """Write the prices, two years of daily holdings for each book, and the configuration."""
    folder.mkdir(exist_ok=True)
    known = prices[: len(prices) - days_withheld]
    known.to_csv(folder / "us.csv")
    tables = [
        'horizons = [1, 10]\n[universes.US]\nfile = "us.csv"\ncalendar = "XNYS"\n'
        'currency = "USD"\nforecast = false'
    ]
    for number in range(books):
        rows = _holdings(prices, np.random.default_rng(number))
        rows[rows["date"].isin(known.index)].to_csv(folder / f"book{number}.csv", index=False)
        tables.append(f'[books.B{number}]\nholdings = "book{number}.csv"\ncurrency = "USD"')
    (folder / "tailwatch.toml").write_text("\n".join(tables))
    return folder


def _holdings(prices: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Draw positions of about 100,000 each, a fifth of them short, and trade a few every day."""
    held = prices[-HELD_DAYS:].sample(POSITIONS, axis="columns", random_state=random)
    first = random.choice([-1, 1], POSITIONS, p=[0.2, 0.8]) * 100_000 / held.iloc[0].to_numpy()
    trades = random.normal(0, 0.05, held.shape) * (random.random(held.shape) < 0.05)
    quantities = pd.DataFrame(first * np.exp(trades.cumsum(axis=0)), held.index, held.columns)
    rows = quantities.round().rename_axis(index="date", columns="series").stack()
    return rows.reset_index(name="quantity")
