"""`python -m benchmarks.limit_swings SP500.csv`: how far a 20-day VaR swings, for docs/limits.md.

The file is the S&P 500 of the R package quarks, with the columns ref_date and price_close.
"""

import sys

import pandas as pd

import risk

CHOICES = (("blend", "paths"), ("blend", "sqrt"), ("hs", "overlap"), ("hs", "sqrt"))


def main(path: str) -> None:
    prices = pd.read_csv(path, index_col="ref_date", parse_dates=True)["price_close"]
    fund = risk.book({"index": 1}, {"index": prices}, days=pd.DatetimeIndex(prices.index))
    days = fund.days[fund.days >= "2005"][:-20:5]
    print(f"{len(days)} days from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}")
    print("| Model | `horizon_method` | Lowest | Median | Highest | Over 20% | Breached |")
    for model, method in CHOICES:
        rows = risk.rolling_book_forecast(
            fund, model, 1000, 0.99, as_of=days, horizon=20, horizon_method=method
        )
        var = rows["var"]
        figures = (
            var.min(),
            var.median(),
            var.max(),
            (var > 0.2).mean(),
            (rows["loss"] > var).mean(),
        )
        print(f"| `{model}` | `{method}` |", " | ".join(f"{one:.1%}" for one in figures), "|")


if __name__ == "__main__":
    main(sys.argv[1])
