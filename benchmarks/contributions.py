"""`python -m benchmarks.contributions FILE`: the table on contributions in docs/accuracy.md.

The file has a column of daily closes for each stock.
"""

import sys

import numpy as np
import pandas as pd

import risk

MODELS = ("hs", "blend", "fhs-garch", "garch-t", "fhs-egarch", "gjr-evt", "age", "semi-hs")
BOOKS, WINDOW, LEVELS, TRADE = 100, 1000, (0.975, 0.99), 0.01


def errors(prices: pd.DataFrame, model: str, seed: int) -> list[float]:
    """Return, for a random book and day, how far the parts of ES miss central differences."""
    random = np.random.default_rng(seed)
    names = np.sort(random.choice(prices.columns, random.integers(2, 11), replace=False))
    sides = random.choice([-1, 1], names.size) if seed % 2 else 1
    values = pd.Series(random.uniform(0.3, 1, names.size) * sides, names)
    held = values.rename_axis("series").reset_index(name="value")
    book = risk.book(held, prices[names], until=random.choice(prices.index[WINDOW + 1 :]))
    parts = risk.contributions(book, model, WINDOW, LEVELS, standalone=False)
    ours, size = parts["es"].to_numpy().reshape(len(LEVELS), -1), values.abs().sum()
    gains = (book.returns[-WINDOW:] * values).to_numpy().T / size
    up, down = (
        risk.window_forecasts(gains.sum(axis=0) + step * gains, model, LEVELS)["es"].to_numpy()
        for step in (TRADE, -TRADE)
    )
    traded = size * (up - down).reshape(-1, len(LEVELS)).T / (2 * TRADE)
    return list(np.abs(ours - traded).sum(axis=1) / np.abs(ours).sum(axis=1))


def main(file: str) -> None:
    prices = pd.read_csv(file, index_col=0, parse_dates=True)
    print("| Model | Median | Worst |\n|---|--:|--:|")
    for model in MODELS:
        found = np.quantile([errors(prices, model, seed) for seed in range(BOOKS)], [0.5, 1])
        print(f"| `{model}` | {' | '.join(f'{each:.1%}' for each in found)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) == 2 else sys.exit(__doc__))
