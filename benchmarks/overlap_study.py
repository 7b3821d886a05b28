"""How the backtests judge ten-day forecasts whose losses overlap.

Daily losses are independent: normal, or Student t with 5 degrees of freedom. The right model
knows the law of their ten-day sums. The low one has 0.7 times its VaR and ES.
"""

from collections import Counter

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

import risk

HORIZON, LEVEL, YEAR = 10, 0.99, 250
SEED = 2024
BATCH = 5_000
MOST_RED = 0.001
LAWS = {"normal": stats.norm(), "Student t": stats.t(5)}


def sums(law, samples, days, random):
    """A row of overlapping ten-day losses for each sample."""
    daily = law.rvs((samples, days + HORIZON - 1), random_state=random)
    return sliding_window_view(daily, HORIZON, axis=1).sum(axis=2)


def sorted_losses(law, count=1_000_000):
    return np.sort(sums(law, count, 1, np.random.default_rng(SEED)), axis=None)


def zone_shares(law, years, scale=1.0):
    """The shares of yellow and of red years, by the zones for each horizon."""
    random, var = np.random.default_rng([SEED, years]), np.quantile(sorted_losses(law), LEVEL)
    batches = (sums(law, BATCH, YEAR, random) for _ in range(years // BATCH))
    counts = np.concatenate([(loss > scale * var).sum(axis=1) for loss in batches])
    limits = {horizon: risk.zone_limits(YEAR, LEVEL, horizon) for horizon in (1, HORIZON)}
    return {
        horizon: (np.mean((counts > green) & (counts <= yellow)), np.mean(counts > yellow))
        for horizon, (green, yellow) in limits.items()
    }


def rejection_rates(law, samples, days, horizon=HORIZON):
    """Return how often each test rejects the right model."""
    known, rejected = sorted_losses(law), Counter()
    tail = known[round(LEVEL * len(known)) :]
    var, es = np.full(days, tail[0]), np.full(days, tail.mean())
    for loss in sums(law, samples, days, np.random.default_rng([SEED, days])):
        pit = known.searchsorted(loss) / len(known)
        result = risk.backtest(loss, var, LEVEL, es, pit, horizon=horizon)
        rejected.update(test for test in result if result[test].verdict == "reject")
    return {test: count / samples for test, count in rejected.items()}


def main(years=200_000, samples=2_000):
    print(f"Zones of {years:,} years\n")
    print("| Losses | Model | One-day zones: yellow | red | Ten-day zones: yellow | red |")
    print("|---|---|--:|--:|--:|--:|")
    reds = []
    for name, law in LAWS.items():
        for model, scale in (("right", 1.0), ("low", 0.7)):
            shares = zone_shares(law, years, scale)
            print(
                f"| {name} | {model} |", *(f"{x:.3%} |" for pair in shares.values() for x in pair)
            )
            reds += [shares[HORIZON][1]] if model == "right" else []
    met = "met" if max(reds) < MOST_RED else "MISSED"
    print(f"\nA right model is red in {max(reds):.3%} of years (under {MOST_RED:.1%}: {met})")
    for days in (YEAR, 10 * YEAR):
        rates = rejection_rates(LAWS["Student t"], samples, days)
        worst = max(rates, key=rates.get)
        print(f"Largest size on {days:,} days: {rates[worst]:.1%}, of {worst}")


if __name__ == "__main__":
    main()
