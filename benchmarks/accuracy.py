"""`python -m benchmarks.accuracy FOLDER`: the tables of docs/accuracy.md.

The folder's `catalogue.csv` gives each `file` under `series/` its asset `class`. A file has the
columns `date` and `close`. Given price files in place of a folder, it prints their summary.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import risk
from tasks.ingest import ingest
from tasks.sources.options import SeriesSettings

WINDOW, HORIZON = 1000, 10
MODELS = (*risk.DEFAULT_MODELS, "gjr-evt")
METHODS = (
    ("hs", "overlap"),
    ("hs", "sqrt"),
    ("blend", "overlap"),
    ("blend", "sqrt"),
    ("blend", "paths"),
    ("fhs-gjr", "paths"),
)
CLASSES = {
    "equity-index": "Indices",
    "stock": "Stocks",
    "fx": "Currencies",
    "commodity": "Commodities",
    "bond": "Bond funds",
    "crypto": "Crypto",
}
ALL = "All"


def histories(folder: Path) -> Iterator[tuple[str, pd.Series]]:
    """Yield each series' asset class and returns."""
    listed = pd.read_csv(folder / "catalogue.csv")
    for file, kind in listed[listed["file"].str.startswith("series/")][["file", "class"]].values:
        closes = pd.read_csv(folder / file, index_col="date", parse_dates=True)["close"]
        yield CLASSES[kind], risk.log_returns(closes)


def fz0(rows: pd.DataFrame) -> pd.Series:
    """Patton, Ziegel and Chen's (2019) score of each day. It exists only where ES is positive."""
    es = rows["es"].where(rows["es"] > 0)
    excess = (rows["loss"] - rows["var"]).clip(lower=0) / (1 - rows["level"])
    return (excess + rows["var"]) / es + np.log(es) - 1


def one_day(returns: pd.Series) -> Iterator[dict]:
    cache = risk.FitCache()
    for model in MODELS:
        rows = risk.rolling_forecast(returns, model, WINDOW, cache=cache).dropna(subset="loss")
        tests = risk.backtest_forecasts(rows).set_index(["level", "test"])
        for level, own in rows.groupby("level"):
            yield {
                "row": f"`{model}`",
                "level": level,
                "breach": (own["loss"] > own["var"]).mean(),
                "passes": tests["exact_p_value"][level, "conditional_coverage"] > 0.05,
                "fz0": fz0(own).mean(),
                "scored": own["es"].min() > 0,
            }


def ten_days(returns: pd.Series) -> Iterator[pd.DataFrame]:
    """Yield ten-day forecasts that do not overlap, in thirds by the volatility at their start."""
    days = returns.index[WINDOW - 1 : -HORIZON : HORIZON]
    thirds = pd.qcut(risk.ewma_variance(returns).shift(-1)[days], 3, labels=False)
    for model, method in METHODS:
        rows = risk.rolling_forecast(
            returns, model, WINDOW, as_of=days, horizon=HORIZON, horizon_method=method
        )
        yield pd.DataFrame(
            {
                "row": f"`{model}`, {method}",
                "as_of": rows["as_of"],
                "level": rows["level"],
                "breach": rows["loss"] > rows["var"],
                "fz0": fz0(rows),
                "third": thirds[rows["as_of"]].to_numpy(),
                "exploded": rows["status"].str.contains("exploded"),
            }
        )


def noise(returns: pd.Series) -> float:
    """The standard deviation of the last ten-day 99% VaR over 30 seeds, as a share of its mean."""
    windows = [returns[-WINDOW:]] * 30
    var = risk.window_forecasts(windows, "blend", 0.99, as_of=returns.index[:30], horizon=HORIZON)
    return var["var"].std() / var["var"].mean()


def by_class(results: pd.DataFrame, column: str, summary: str, form: str) -> pd.DataFrame:
    both = pd.concat([results, results.assign(kind=ALL)])
    table = both.pivot_table(column, "row", "kind", summary, sort=False)
    return table[[kind for kind in (*CLASSES.values(), ALL) if kind in table]].map(form.format)


def print_table(corner: str, table: pd.DataFrame) -> None:
    print(f"\n| {corner} | {' | '.join(table.columns)} |\n|---|{'--:|' * table.shape[1]}")
    for name, cells in table.iterrows():
        print(f"| {name} | {' | '.join(cells)} |")


def report(short: pd.DataFrame, long: pd.DataFrame, noises: list[float]) -> None:
    passes = by_class(short, "passes", "sum", "{:.0f}")
    passes.loc["Cases"] = by_class(short, "passes", "size", "{:.0f}").iloc[0]
    print_table("Passes", passes)
    print_table(
        "99% VaR breached", by_class(short[short["level"] == 0.99], "breach", "mean", "{:.2%}")
    )
    scored = short[(short["level"] == 0.975) & short.groupby("series")["scored"].transform("all")]
    print_table("FZ0 at 97.5%", by_class(scored, "fz0", "mean", "{:.3f}"))

    high, low = (long[long["level"] == level] for level in (0.99, 0.975))
    rates = by_class(high, "breach", "mean", "{:.2%}")
    for name, third in (("Calm", 0), ("Turbulent", 2)):
        rates[name] = by_class(high[high["third"] == third], "breach", "mean", "{:.2%}")[ALL]
    rates.loc["Periods"] = by_class(high, "breach", "size", "{:,}").iloc[0]
    print_table("Ten-day 99% VaR breached", rates.fillna(""))
    scored = low[low["fz0"].notna().groupby([low["series"], low["as_of"]]).transform("all")]
    print_table("Ten-day FZ0 at 97.5%", by_class(scored, "fz0", "mean", "{:.3f}"))
    print(f"\nPeriods without a score: {(len(low) - len(scored)) // len(METHODS)}")
    print(f"Forecasts whose paths exploded: {high['exploded'].sum()}")
    print(f"Simulation noise: median {np.median(noises):.1%}, at most {max(noises):.1%}")


def study(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame, list[float]]:
    short, long, noises = [], [], []
    for series, (kind, returns) in enumerate(histories(folder)):
        short += [row | {"series": series, "kind": kind} for row in one_day(returns)]
        long += [rows.assign(series=series, kind=kind) for rows in ten_days(returns)]
        noises.append(noise(returns))
    return pd.DataFrame(short), pd.concat(long, ignore_index=True), noises


def summarise(paths: list[Path]) -> None:
    rows, summary = [], {}
    for path in paths:
        prices = ingest(path.stem, SeriesSettings(file=path), None).prices
        rows += one_day(risk.log_returns(prices.set_index("date")["close"]))
    for level, results in pd.DataFrame(rows).groupby("level"):
        models, at = results.groupby("row", sort=False), f"{100 * level:g}%"
        summary |= {
            f"{at}: breach rate": models["breach"].mean().map("{:.2%}".format),
            f"{at}: passes": models["passes"].agg(list).map(lambda p: f"{sum(p)} of {len(p)}"),
            f"{at}: FZ0": models["fz0"].mean().map("{:.3f}".format),
        }
    print_table("Model", pd.DataFrame(summary))


if __name__ == "__main__":
    given = [Path(name) for name in sys.argv[1:]] or sys.exit(__doc__)
    if given[0].is_dir():
        report(*study(given[0]))
    else:
        summarise(given)
