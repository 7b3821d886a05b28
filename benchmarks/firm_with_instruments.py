"""The firm's day when each book also holds bonds and options."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.desks import RUN, cost, empty_flow, warm_up
from benchmarks.firm import BONDS, OPTIONS, firm_prices, two_days
from benchmarks.ratios import Ratio


def measure() -> Iterator[Ratio]:
    warm_up()
    desk = f"ten books, each with {BONDS} bonds and {OPTIONS} options more"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        first, new_day = two_days(folder, firm_prices(), with_instruments=True)
        nothing_new, empty = cost(folder, *RUN), empty_flow(folder)
        runs = {"First run": (first, 40), "New day": (new_day, 6), "No news": (nothing_new, 1.4)}
        for run, (spent, target) in runs.items():
            yield Ratio(f"{run}, {desk}", "an empty flow", spent.seconds, empty, target)
