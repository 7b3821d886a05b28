"""The commands as a user runs them, Prefect's start included, and the forecast stage alone."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

import risk
from benchmarks import peers
from benchmarks.desks import (
    RUN,
    cost,
    eight_histories,
    empty_flow,
    rotated_history,
    warm_up,
    write_desk,
)
from benchmarks.ratios import Ratio, best_time
from flows.runners.choosing import THREADS_PER_CORE
from tasks import forecasts

DAYS = 5000


def measure() -> list[Ratio]:
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        return [*two_cores(), *eight_series(Path(folder)), *long_series(Path(folder)), help_page()]


def two_cores() -> list[Ratio]:
    """None on a machine that has one core, or cannot pin a thread to some."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    if len(cores) < 2:
        return []
    returns = peers.real_returns(peers.WINDOW + DAYS - 1)
    two, one = (best_time(partial(_forecast_stage, returns, cores[:n]), 2) for n in (2, 1))
    return [Ratio("Forecast stage on two cores", "one core", two, one, 1 / 1.7)]


def _forecast_stage(returns: pd.Series, cores: Sequence[int]) -> None:
    """Four series by the default models, in the order and on the threads of a run."""
    as_of, levels = returns.index[peers.WINDOW - 1 :], tuple(peers.LEVELS)
    recipes = [
        forecasts.Recipe(risk.model(name), peers.WINDOW, levels) for name in risk.DEFAULT_MODELS
    ]
    threads = THREADS_PER_CORE * len(cores)
    with ThreadPoolExecutor(threads, "", os.sched_setaffinity, (0, cores)) as pool:
        pending = [
            pool.submit(forecasts.compute, returns, recipe, as_of, cache)
            for cache in [risk.FitCache() for _ in range(4)]
            for recipe in recipes
        ]
        for future in pending:
            future.result()


def eight_series(scratch: Path) -> list[Ratio]:
    histories, folder = eight_histories(), scratch / "eight"
    first = cost(write_desk(folder, histories, days_withheld=1), *RUN)
    new_day = cost(write_desk(folder, histories), *RUN)
    return [
        Ratio("First run of 8 series: memory", "the limit", first.gigabytes, 1.5, 1, "GB"),
        Ratio("One new day of 8 series", "an empty flow", new_day.seconds, empty_flow(folder), 2.5),
    ]


def long_series(scratch: Path) -> list[Ratio]:
    long, usual = (
        cost(write_desk(scratch / str(days), [rotated_history(days)]), *RUN).seconds
        for days in (60_000, 6_000)
    )
    return [Ratio("One series of 60,000 days", "6,000 days", long, usual, 13)]


def help_page() -> Ratio:
    ours, theirs = (
        best_time(partial(subprocess.run, command, check=True, capture_output=True), 7)
        for command in (
            [Path(sys.executable).with_name("tailwatch"), "--help"],
            [sys.executable, "-c", "import pandas"],
        )
    )
    return Ratio("tailwatch --help", "importing pandas", ours, theirs, 1)
