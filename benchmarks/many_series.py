"""A universe of 100 stocks, each forecast by the default models."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.desks import RUN, Cost, cost, empty_flow, stocks, warm_up
from benchmarks.ratios import Ratio

FEW = 100
RUNS = ("First run", "New day")


def measure() -> Iterator[Ratio]:
    warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "few")
        costs = [*two_days(folder, stocks().iloc[:, :FEW]), cost(folder, *RUN)]
        empty = empty_flow(folder)
        for run, spent, target in zip([*RUNS, "No news"], costs, (16, 3, 1.4), strict=True):
            yield Ratio(f"{run}, {FEW} stocks", "an empty flow", spent.seconds, empty, target)


def two_days(folder: Path, prices: pd.DataFrame, tables: str = "") -> Iterator[Cost]:
    """Yield the cost of a first run without the last day, and then of a run with it."""
    folder.mkdir()
    universe = '[universes.US]\nfile = "us.csv"\ncalendar = "XNYS"\n'
    (folder / "tailwatch.toml").write_text(universe + tables)
    for rows in (prices[:-1], prices):
        rows.to_csv(folder / "us.csv")
        yield cost(folder, *RUN)
