"""The firm's day in this version, beside the last release."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.desks import CLI, cost, warm_up
from benchmarks.firm import firm_prices, two_days
from benchmarks.ratios import Ratio

COMMIT, RELEASE = "0d5d851", "version 1.1"


def measure() -> Iterator[Ratio]:
    warm_up()
    prices = firm_prices()
    with tempfile.TemporaryDirectory() as scratch:
        if not (source := released_source(Path(scratch, "source"))):
            return
        now, then = Path(scratch, "now"), Path(scratch, "then")
        first, day = two_days(now, prices)
        was_first, was_day = two_days(then, prices, source=source)
        yield Ratio("First run, ten books", RELEASE, first.seconds, was_first.seconds, 1)
        work = "New day, ten books"
        yield Ratio(work, RELEASE, day.seconds, was_day.seconds, 3 / 7.1)
        yield Ratio(
            f"{work}: the flow's process", RELEASE, day.own_cpu, was_day.own_cpu, 0.4, "CPU s"
        )
        yield Ratio(f"{work}: memory", RELEASE, day.gigabytes, was_day.gigabytes, 1, "GB")
        status, was = cost(now, *CLI, "status"), cost(then, *CLI, "status", source=source)
        yield Ratio("`tailwatch status`, ten books", RELEASE, status.seconds, was.seconds, 1 / 3)


def released_source(folder: Path) -> Path | None:
    """Unpack the release and compile its kernels. Return None if this clone lacks its commit."""
    command = ["git", "-C", Path(__file__).parents[1], "archive", COMMIT]
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        return None
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    compiling = "import risk, tasks.backtests as b, flows.daily; risk.warm_up(); b.warm_up()"
    cost(folder, "-c", compiling, source=folder)
    return folder
