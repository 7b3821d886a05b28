"""The other compiled volatilities and the skewed t, refitted daily, on one core and on two."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pandas as pd

import risk
from benchmarks import peers
from benchmarks.ratios import Ratio, best_time

#: How many times as fast as a loop of arch fits each should be.
TARGETS = {"egarch-t": 25, "aparch-t": 25, "gjr-skewt": 25, "figarch-t": 10}
DAYS = 2000
#: The arch loops fit one window in this many, and their time is multiplied up.
STEP = 40


def _roll(name: str, returns: pd.Series) -> pd.DataFrame:
    return risk.rolling_forecast(returns, risk.model(name, refit="daily"), peers.WINDOW)


def measure() -> list[Ratio]:
    returns, ratios = peers.real_returns(5000)[-(peers.WINDOW + DAYS - 1) :], []
    for name, times in TARGETS.items():
        for warm_up in (partial(_roll, name), partial(peers.arch_loop, name=name)):
            warm_up(returns[: peers.WINDOW])
        ours = best_time(partial(_roll, name, returns), 1)
        loop = STEP * best_time(partial(peers.arch_loop, returns, name, STEP), 1)
        ratios.append(Ratio(f"Rolling {name}, daily", "a loop of arch fits", ours, loop, 1 / times))
    return [*ratios, two_cores(returns[: peers.WINDOW + 250])]


def two_cores(returns: pd.Series) -> Ratio:
    def every_model(series: pd.Series) -> list[pd.DataFrame]:
        return [_roll(name, series) for name in TARGETS]

    def in_threads(count: int) -> None:
        with ThreadPoolExecutor(count) as pool:
            list(pool.map(every_model, [returns, returns]))

    two, one = (best_time(partial(in_threads, count), 2) for count in (2, 1))
    return Ratio("Those four models on two series, in two threads", "one thread", two, one, 1 / 1.7)
