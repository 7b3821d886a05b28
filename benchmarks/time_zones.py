"""`python -m benchmarks.time_zones FOLDER`: the table on time zones in docs/accuracy.md.

The folder has the indices' files as the R package quarks distributes them, such as NIK225.csv.
The books are given neither calendars nor currencies, and their holidays are filled in.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import risk

WINDOW, DAYS, LEVEL = 1000, 10, 0.99
BOOKS = {
    "Long Nikkei and S&P 500": {"NIK225": 1, "SP500": 1},
    "Long Nikkei, short S&P 500": {"NIK225": 1, "SP500": -1},
    "Short Nikkei, long S&P 500": {"NIK225": -1, "SP500": 1},
    "Long Hang Seng and S&P 500": {"HSI": 1, "SP500": 1},
    "Long Hang Seng, short S&P 500": {"HSI": 1, "SP500": -1},
    "Long DAX, short S&P 500": {"DAX": 1, "SP500": -1},
    "Long all four": {"NIK225": 1, "HSI": 1, "DAX": 1, "SP500": 1},
    "Long Dow Jones and S&P 500": {"DJI": 1, "SP500": 1},
}


def closes(folder: Path, name: str) -> "pd.Series[float]":
    table = pd.read_csv(folder / f"{name}.csv", index_col="ref_date", parse_dates=True)
    return table["price_close"]


def breach_rates(prices: pd.DataFrame, values: dict[str, int]) -> tuple[float, float, float]:
    """Return the mean lag correlation, and the breach rates without and with it."""
    book = risk.book(pd.DataFrame({"series": list(values), "value": values.values()}), prices)
    ours = risk.rolling_book_forecast(book, "blend", WINDOW, LEVEL, horizon=DAYS)
    ours = ours.dropna(subset="loss")
    weights = pd.Series(values) / len(values)
    gains, days = (book.returns @ weights).to_numpy(), book.days.get_indexer(ours["as_of"])
    windows = np.lib.stride_tricks.sliding_window_view(gains, WINDOW)[days - WINDOW + 1]
    plain = risk.window_forecasts(
        windows, "blend", LEVEL, as_of=ours["as_of"], horizon=DAYS, net=weights.sum()
    )
    before, after = (float((ours["loss"] > each["var"]).mean()) for each in (plain, ours))
    return float(book.lag_correlations(WINDOW).iloc[days].mean()), before, after


def main(folder: str) -> None:
    print("| Book | Lag correlation | Independent days | As forecast |")
    print("|---|--:|--:|--:|")
    for title, values in BOOKS.items():
        prices = pd.DataFrame({name: closes(Path(folder), name) for name in values})
        lag, before, after = breach_rates(prices.asfreq("B").ffill().dropna(), values)
        print(f"| {title} | {lag:.2f} | {before:.2%} | {after:.2%} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) == 2 else sys.exit(__doc__))
