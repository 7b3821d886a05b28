"""`python -m benchmarks.option_accuracy FOLDER [books|cboe|prices ...]`: the option tables.

They are those of docs/accuracy.md. The folder has volatility/VIX.csv, rates/treasury-par.csv, and
in options/ the files SPX.csv, cboe-strategy-indices.csv and spx-chains-2018.csv.
"""

import sys
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

import pandas as pd

import risk
from benchmarks.bond_accuracy import coverage, read_curve
from benchmarks.book_accuracy import read

LEVEL, DIVIDEND_YIELD = 0.99, 0.02
#: Each leg's contracts, its right (None for 100 units of the index), and its strike over the index.
BOOKS = {
    "Long straddle": [(1, "call", 1), (1, "put", 1)],
    "Short straddle": [(-1, "call", 1), (-1, "put", 1)],
    "Short strangle": [(-1, "call", 1.05), (-1, "put", 0.95)],
    "Long put": [(1, "put", 0.95)],
    "Covered call": [(1, None, 1), (-1, "call", 1.02)],
    "Collar": [(1, None, 1), (1, "put", 0.95), (-1, "call", 1.05)],
    "Iron condor": [(1, "put", 0.9), (-1, "put", 0.95), (-1, "call", 1.05), (1, "call", 1.1)],
}
CBOE = {
    "PUT": [(-1, "put", 1)],
    "BXM": [(1, None, 1), (-1, "call", 1)],
    "PPUT": [(1, None, 1), (1, "put", 0.95)],
}
QUOTED = {
    "Straddle": [("call", 1), ("put", 1)],
    "Put at the money": [("put", 1)],
    "Put 5% below": [("put", 0.95)],
    "Call 2% above": [("call", 1.02)],
}


class Index:
    """The S&P 500 with the VIX and the Treasury curve, on which books of options are built."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        spx, vix = read(folder / "options/SPX.csv"), read(folder / "volatility/VIX.csv")
        self.closes = spx.loc[vix.index[0] :, "close"]
        self.prices = {"SPX": self.closes, "VIX": vix["CLOSE"]}
        self.curve = risk.Curve(read_curve(folder / "rates/treasury-par.csv"), "USD", "par")
        self.days = self.closes.index

    def book(self, rows: list[dict], options: dict, beta: float = 1, until=None) -> risk.Book:
        return risk.book(
            pd.DataFrame(rows),
            self.prices,
            "USD",
            instruments=options,
            curves={"UST": self.curve},
            kinds={"VIX": "volatility"},
            volatility={"SPX": "VIX"},
            dividend_yield={"SPX": DIVIDEND_YIELD},
            volatility_beta={"SPX": beta},
            days=self.days.append(pd.bdate_range(self.days[-1], periods=60)[1:]),
            until=until or self.days[-1],
        )

    def rolled(self, legs: list, days: Iterable[pd.Timestamp], until=None) -> risk.Book:
        """Build a book that on each of `days` opens options for next month's third Friday."""
        options, rows = {}, []
        for day in days:
            expiry = self.third_friday(day + pd.offsets.MonthBegin())
            for contracts, right, moneyness in legs:
                name = f"{right}-{moneyness}-{day:%Y%m}" if right else "SPX"
                if right:
                    strike = moneyness * self.closes[day]
                    options[name] = risk.Option("USD", expiry, "SPX", right, strike)
                quantity = contracts if right else 100 * contracts
                rows.append({"date": day, "series": name, "quantity": quantity})
        return self.book(rows, options, until=until)

    def third_friday(self, first_of_month: pd.Timestamp) -> pd.Timestamp:
        """Return the month's day of expiry, which is a day earlier if the Friday is a holiday."""
        friday = first_of_month + pd.offsets.WeekOfMonth(week=2, weekday=4)
        return self.days.asof(friday) if friday <= self.days[-1] else friday


def heading(*titles: str) -> None:
    print(f"\n| {' | '.join(titles)} |\n|---|{'--:|' * (len(titles) - 1)}")


def line(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def realised(book: risk.Book, model: str, **options: object) -> pd.DataFrame:
    return risk.rolling_book_forecast(book, model, levels=LEVEL, **options).dropna(subset="loss")


def books(index: Index) -> None:
    """Print breach rates at one day, and at ten days from every fifth day."""
    heading("Book", "`blend`", "`hs`", "Ten days: `blend`", "Ten days: `blend`, sqrt")
    days = index.days[1000:].to_series()
    firsts, rates = days.groupby(days.dt.to_period("M")).first().iloc[1:], []
    for title, legs in BOOKS.items():
        book = index.rolled(legs, firsts)
        daily = [realised(book, model) for model in ("blend", "hs")]
        ten = {"horizon": 10, "as_of": daily[0]["as_of"].iloc[::5]}
        longer = [realised(book, "blend", horizon_method=m, **ten) for m in ("paths", "sqrt")]
        rates.append([(rows["loss"] > rows["var"]).mean() for rows in (*daily, *longer)])
        stars = [*(coverage(rows, LEVEL)[1] for rows in daily), "", ""]
        line(title, *(f"{rate:.2%}{star}" for rate, star in zip(rates[-1], stars, strict=True)))
    line("Mean", *pd.DataFrame(rates).mean().map("{:.2%}".format))
    print(f"\n{len(daily[0]):,} days and {len(longer[0]):,} periods from {firsts.iloc[0]:%Y-%m-%d}")


def cboe(index: Index) -> None:
    """Print how often the real returns of Cboe's indices breach the VaR of the rebuilt books."""
    titles = ("Breached by our losses", "By the real ones", "Without the days of a roll")
    heading("Index", "Days", "Rank correlation", *titles)
    real = read(index.folder / "options/cboe-strategy-indices.csv").reindex(index.days)
    last = real["PUT"].last_valid_index()
    expiries = pd.date_range(index.days[1000], last, freq="MS").map(index.third_friday)
    for name, legs in CBOE.items():
        book = index.rolled(legs, expiries, until=last)
        rows = realised(book, "blend").set_index("as_of")
        value = book.valuations().set_index("date")["value"]
        if name == "PUT":  # Its puts are written against bills that cover their strike.
            value = 100 * index.closes[expiries].reindex(value.index, method="ffill")
        rows["real"] = value * (1 - real[name].shift(-1) / real[name])
        rows = rows.dropna(subset="real")
        ranks = rows["real"].corr(rows["loss_money"], method="spearman")
        ours, theirs = (rows[loss] > rows["var_money"] for loss in ("loss_money", "real"))
        # On the day of a roll the index changes its options in the morning, and we at the close.
        rates = (ours.mean(), theirs.mean(), theirs[~rows["date"].isin(expiries)].mean())
        line(name, f"{len(rows):,}", f"{ranks:.3f}", *map("{:.2%}".format, rates))


def prices(index: Index) -> None:
    """Print our daily P&L beside that of real mid prices, from a price matched the day before."""
    heading("Position", "Days", "Correlation", "Size", "With `volatility_beta` 0.5", "Breaches")
    chains = pd.read_csv(index.folder / "options/spx-chains-2018.csv", parse_dates=["quotedate"])
    expiry = pd.Timestamp("2018-02-28")
    chains = chains[(pd.to_datetime(chains["expiration"]) == expiry) & (chains["ask"] > 0)]
    mids = chains.set_index(["quotedate", "type", "strike"]).eval("(bid + ask) / 2").sort_index()
    days = index.days[(index.days >= "2018-02-01") & (index.days <= "2018-02-21")]
    for title, legs in QUOTED.items():
        options, rows, real = {}, [], pd.Series(0.0, days[:-1])
        for day, following in pairwise(days):
            for right, moneyness in legs:
                strikes = mids[day, right].index.intersection(mids[following, right].index)
                strike = strikes[abs(strikes - moneyness * index.closes[day]).argmin()]
                name, price = f"{right}-{strike}", mids[day, right, strike]
                options[name] = risk.Option("USD", expiry, "SPX", right, float(strike))
                rows.append({"date": day, "series": name, "quantity": 1, "price": price})
                real[day] += 100 * (price - mids[following, right, strike])
        ours = [index.book(rows, options, b, days[-1]).losses()[real.index] for b in (1, 0.5)]
        sizes = [f"{losses.std() / real.std():.2f}" for losses in ours]
        breaches = []
        for side, word in ((1, "long"), (-1, "short")):
            book = index.book([row | {"quantity": side} for row in rows], options, until=days[-1])
            var = realised(book, "blend", as_of=real.index).set_index("as_of")["var_money"]
            breaches.append(f"{(side * real > var).sum()} {word}")
        line(title, str(len(real)), f"{ours[0].corr(real):.2f}", *sizes, ", ".join(breaches))


if __name__ == "__main__":
    studies = {study.__name__: study for study in (books, cboe, prices)}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(studies):
        sys.exit(__doc__)
    market = Index(Path(sys.argv[1]))
    for chosen in sys.argv[2:] or studies:
        studies[chosen](market)
