"""The cost of the backtests, beside arch GARCH(1,1) fits of 1,000 returns."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import risk
from benchmarks.peers import arch_fit, real_returns, windows
from benchmarks.ratios import Ratio, best_time
from tasks.backtests import backtest_series, warm_up

BURN_IN = 20


def forecasts(days: int, decay: float, levels: list[float]) -> pd.DataFrame:
    """Normal EWMA forecasts of real returns."""
    loss = -real_returns(days + BURN_IN)
    sigma = np.sqrt((loss**2).ewm(alpha=1 - decay).mean().shift())
    frame = pd.DataFrame({"date": loss.index, "loss": loss, "pit": stats.norm.cdf(loss / sigma)})
    return pd.concat(
        frame.assign(level=level, var=sigma * z, es=sigma * stats.norm.pdf(z) / (1 - level))[
            BURN_IN:
        ]
        for level, z in zip(levels, stats.norm.ppf(levels), strict=True)
    )


def stage_time(days: int) -> float:
    """Time the backtests on samples of new lengths, which as in a daily run are not cached."""
    times = []
    for length in (days, days + 1):
        decays = np.linspace(0.9, 0.98, 9)
        models = {f"{decay:.2f}": forecasts(length, decay, [0.975, 0.99]) for decay in decays}
        times.append(best_time(partial(backtest_series, models), repeats=1))
    return min(times)


def measure() -> list[Ratio]:
    warm_up()
    rows, samples = forecasts(5000, 0.94, [0.975]), windows(real_returns(5000), 400)[:10]

    def every_test() -> None:
        risk.backtest(rows["loss"], rows["var"], 0.975, rows["es"], rows["pit"]).to_frame()

    every_test()
    return [
        Ratio(
            "Every backtest on 5,000 days, null distributions at hand",
            "ten arch GARCH fits of 1,000 returns",
            best_time(every_test),
            best_time(lambda: [arch_fit(window, "garch-normal") for window in samples]),
            at_most=1,
        ),
        Ratio(
            "Backtests and ranking of nine models on 60,000 days",
            "6,000 days",
            stage_time(60_000),
            stage_time(6_000),
            at_most=13,
        ),
    ]
