"""`python -m benchmarks.put_attribution FOLDER`: the table of a short put in docs/desk-pnl.md.

The folder has options/spx-chains-2018.csv, options/SPX.csv, volatility/VIX.csv and
rates/treasury-par.csv.
"""

import sys
from pathlib import Path
from typing import Any

import pandas as pd

import risk
from benchmarks.book_accuracy import read

CHOICES: dict[str, dict[str, Any]] = {
    "None": {},
    "The VIX": {"volatility": {"SPX": "VIX"}},
}


def short_puts(folder: Path, moneyness: float) -> pd.DataFrame:
    """Return each evening's put nearest to that share of the index, with its mid then and next."""
    rows = pd.read_csv(
        folder / "options/spx-chains-2018.csv", parse_dates=["quotedate", "expiration"]
    )
    rows = rows[rows["type"] == "put"].sort_values("quotedate")
    rows["price"] = (rows["bid"] + rows["ask"]) / 2
    later = rows.groupby("optionroot")[["quotedate", "price"]].shift(-1)
    rows = rows.assign(next_day=later["quotedate"], next_price=later["price"])
    rows = rows[rows["next_day"].notna() & (rows["bid"] > 0)]
    distance = (rows["strike"] / rows["underlying_last"] - moneyness).abs()
    return rows.loc[distance.groupby(rows["quotedate"]).idxmin()]


def attribution(folder: Path, moneyness: float, **terms: Any) -> risk.Attribution:
    """Compare the change in the put's real mid price with that of our pricing."""
    puts, index = short_puts(folder, moneyness), read(folder / "options/SPX.csv")["close"]
    holdings = puts.rename(columns={"quotedate": "date", "optionroot": "series"})
    book = risk.book(
        holdings[["date", "series", "price"]].assign(quantity=-1),
        {"SPX": index["2017":], "VIX": read(folder / "volatility/VIX.csv")["CLOSE"]["2017":]},
        "USD",
        instruments={
            name: risk.Option("USD", expiry, "SPX", "put", strike)
            for name, expiry, strike in holdings[["series", "expiration", "strike"]].to_numpy()
        },
        curves={"UST": risk.Curve(read(folder / "rates/treasury-par.csv")["2017":"2018"], "USD")},
        kinds={"VIX": "volatility"},
        dividend_yield={"SPX": 0.019},
        days=index["2017":].index,
        until="2018-03-01",
        **terms,
    )
    days = pd.DatetimeIndex(puts["next_day"])
    desk = pd.Series(-100 * (puts["next_price"] - puts["price"]).to_numpy(), days)
    return risk.pnl_attribution(desk, -book.losses().shift(1))


def main(folder: Path) -> None:
    print("| Put | Volatility series | Days | Correlation | Distance | Zone |")
    for put, moneyness in (("At the money", 1.0), ("5% out", 0.95)):
        for name, terms in CHOICES.items():
            found = attribution(folder, moneyness, **terms)
            cells = put, name, found.days, f"{found.spearman:.2f}", f"{found.ks:.3f}", found.zone
            print("|", " | ".join(map(str, cells)), "|", *found.notes)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
