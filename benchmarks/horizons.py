"""Rolling ten-day forecasts by simulated paths, on one core, beside arch's."""

from functools import partial

import numpy as np
import pandas as pd

import risk
from benchmarks import peers
from benchmarks.accuracy import noise
from benchmarks.ratios import Ratio, best_time
from risk.horizons.methods import PATHS

DAYS, HORIZON = 1000, 10
#: The arch loop takes one window in this many, and its time is multiplied up.
STEP = 20


def arch_loop(returns: pd.Series) -> list:
    results = []
    for window in peers.windows(returns, STEP):
        _, fit = peers.arch_fit(window, "fhs-gjr")
        ahead = fit.forecast(horizon=HORIZON, method="bootstrap", simulations=PATHS)
        losses = -ahead.simulations.values[-1].sum(axis=1)
        var = np.quantile(losses, peers.LEVELS)
        results.append((var, [losses[losses > limit].mean() for limit in var]))
    return results


def measure() -> list[Ratio]:
    returns = peers.real_returns(peers.WINDOW + DAYS - 1)
    ours = partial(risk.rolling_forecast, returns, "fhs-gjr", peers.WINDOW, horizon=HORIZON)
    ours(last=0)
    return [
        Ratio(
            f"Rolling ten-day fhs-gjr, {PATHS:,} paths",
            "a loop of arch fits and bootstrap forecasts",
            best_time(ours),
            STEP * best_time(partial(arch_loop, returns), 2),
            1 / 30,
        ),
        Ratio(
            "Simulation noise in blend's ten-day 99% VaR",
            "the limit",
            100 * noise(returns),
            3,
            1,
            "%",
        ),
    ]
