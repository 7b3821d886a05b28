"""The cost of the backtests, in arch GARCH(1,1) fits of 1,000 returns. CPU time, from one run."""

from itertools import count
from statistics import median
from time import process_time

import numpy as np
import pandas as pd
from arch import arch_model
from arch.data import sp500
from scipy import stats

import risk
from tasks.backtests import backtest_series, warm_up

DAYS = 5000
MOST_FITS = 10


def seconds(work, cases):
    times = []
    for case in cases:
        start = process_time()
        work(case)
        times.append(process_time() - start)
    return median(times)


def forecasts(returns, days, decay, levels):
    """Normal EWMA forecasts of the real returns, repeated up to the length asked for."""
    loss = pd.Series(np.resize(-returns, days + 20))
    sigma = np.sqrt((loss**2).ewm(alpha=1 - decay).mean().shift())[20:]
    loss, dates = loss[20:], pd.date_range("1850-01-01", periods=days)
    frame = pd.DataFrame({"date": dates, "loss": loss, "pit": stats.norm.cdf(loss / sigma)})
    return pd.concat(
        frame.assign(level=level, var=sigma * z, es=sigma * stats.norm.pdf(z) / (1 - level))
        for level, z in zip(levels, stats.norm.ppf(levels), strict=True)
    )


def main():
    returns = np.diff(np.log(sp500.load()["Close"].to_numpy()))
    # Each new length needs null distributions of its own, as each day of a daily run does.
    longer = count(1)

    def one_model(days):
        return forecasts(returns, days, 0.94, [0.975])

    def nine_models(days):
        decays = np.linspace(0.9, 0.98, 9)
        return {f"{decay:.2f}": forecasts(returns, days, decay, [0.975, 0.99]) for decay in decays}

    def fresh(make, days, repeats=3):
        return [make(days + next(longer)) for _ in range(repeats)]

    def every_test(rows):
        risk.backtest(rows["loss"], rows["var"], 0.975, rows["es"], rows["pit"]).to_frame()

    warm_up()
    windows = [100 * returns[start : start + 1000] for start in range(0, 4000, 200)]
    fit = seconds(lambda window: arch_model(window).fit(disp="off"), windows)
    at_hand = seconds(every_test, [one_model(DAYS)] * 21)
    stage = "The stage, 9 models and 2 levels"
    rows = {
        f"All tests, {DAYS:,} days, null distributions at hand": at_hand,
        f"All tests, {DAYS:,} days, a new length": seconds(every_test, fresh(one_model, DAYS)),
        f"{stage}, {DAYS:,} days, a new length": seconds(backtest_series, fresh(nine_models, DAYS)),
        f"{stage}, 60,000 days, a new length": seconds(
            backtest_series, fresh(nine_models, 60_000, 1)
        ),
    }
    print(f"| Work | CPU time | In arch fits of {1000 * fit:.1f} ms |\n|---|--:|--:|")
    for work, time in rows.items():
        print(f"| {work} | {1000 * time:,.0f} ms | {time / fit:.2f} |")
    met = "met" if at_hand <= MOST_FITS * fit else "MISSED"
    print(f"\nThe first row may cost at most {MOST_FITS} fits: {met}")


if __name__ == "__main__":
    main()
