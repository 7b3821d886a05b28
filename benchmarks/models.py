"""The rolling forecasts and the smoother, on one core, beside what people use today."""

from functools import partial

import numpy as np
from arch import arch_model

import risk
from benchmarks import peers
from benchmarks.ratios import Ratio, best_time

DAYS = 5000
#: The arch loops fit one window in this many, and their time is multiplied up.
STEP = 20


def measure() -> list[Ratio]:
    risk.warm_up()
    return [*historical(), *garch(), *smoothing()]


def _ours(returns, name: str, repeats: int) -> float:
    return best_time(lambda: risk.rolling_forecast(returns, name, peers.WINDOW), repeats)


def historical() -> list[Ratio]:
    returns, loop = peers.real_returns(peers.WINDOW + DAYS - 1), "a NumPy loop"
    cases = [
        ("hs", "pandas rolling quantiles, VaR alone", peers.pandas_quantiles, 1),
        ("age", loop, peers.age_loop, 1 / 15),
        ("vwhs-ewma", loop, partial(peers.ewma_loop, rescale_by=-2), 1 / 15),
        ("fhs-ewma", loop, partial(peers.ewma_loop, rescale_by=-1), 1 / 15),
    ]
    return [
        Ratio(
            f"Rolling {name}", peer, _ours(returns, name, 7), best_time(partial(f, returns), 7), k
        )
        for name, peer, f, k in cases
    ]


def garch() -> list[Ratio]:
    returns, ratios = peers.real_returns(peers.WINDOW + DAYS - 1), []
    for name, times in (("fhs-garch", 200), ("fhs-gjr", 200), ("garch-t", 100)):
        loop = STEP * best_time(partial(peers.arch_loop, returns, name, STEP), 1)
        worst = np.nanmax(
            [peers.shortfall_against_arch(w, name) for w in peers.windows(returns, STEP)]
        )
        ratios += [
            Ratio(
                f"Rolling {name}", "a loop of arch fits", _ours(returns, name, 3), loop, 1 / times
            ),
            Ratio(
                f"{name}: most below arch", "the limit", max(worst, 0), 0.05, 1, "log-likelihood"
            ),
        ]
    return ratios


def smoothing() -> list[Ratio]:
    returns = peers.real_returns(5800).to_numpy()
    y = np.log((returns - returns.mean()) ** 2)
    figarch = best_time(lambda: arch_model(100 * returns, vol="FIGARCH").fit(disp="off"))
    searches = [
        Ratio(
            f"Bandwidth search, {memory} memory",
            "one arch FIGARCH fit",
            best_time(partial(risk.select_bandwidth, y, long_memory=memory == "long")),
            figarch,
            2,
        )
        for memory in ("short", "long")
    ]
    long, short = (
        best_time(partial(risk.local_polynomial, np.tile(y, times), degree=3), 15)
        for times in (10, 1)
    )
    return [*searches, Ratio("Smoothing 58,000 values", "5,800 values", long, short, 15)]
