"""How often each backtest rejects right forecasts, and two kinds of wrong ones.

Losses follow a GARCH(1,1) with Student t innovations. The "right" model knows that law. The
"normal" model knows the volatility, but takes the innovations for normal. The "static" model
knows the long-run law of the losses, but not today's volatility.
"""

from collections import Counter

import numpy as np
from scipy import stats

import risk

ALPHA, BETA, DEGREES = 0.10, 0.88, 5
BURN_IN = 500
LENGTHS, LEVELS = (250, 1000), (0.99, 0.975)
SEED = 2024
BATCH = 1000
LARGEST_SIZE = 0.06

FINITE_SAMPLE = (
    "kupiec_pof",
    "kupiec_tuff",
    "independence",
    "conditional_coverage",
    "duration",
    "dynamic_quantile",
    "du_escanciano_unconditional",
    "du_escanciano_conditional",
    "mcneil_frey",
)
ASYMPTOTIC = ("acerbi_szekely_z2",)
ZONES = ("traffic_light", "es_traffic_light")
WITHOUT_VERDICT = ("nolde_ziegel",)
TESTS = (*FINITE_SAMPLE, *WITHOUT_VERDICT, *ASYMPTOTIC, *ZONES)

INNOVATION = stats.t(DEGREES, scale=np.sqrt(1 - 2 / DEGREES))


def simulate(samples, days, random):
    """Losses with a long-run variance of 1, and their volatilities. A row for each sample."""
    shocks = INNOVATION.rvs((BURN_IN + days, samples), random_state=random)
    variance = np.ones_like(shocks)
    for day in range(1, len(shocks)):
        variance[day] = 1 - ALPHA - BETA + (ALPHA * shocks[day - 1] ** 2 + BETA) * variance[day - 1]
    sigma = np.sqrt(variance[BURN_IN:]).T
    return sigma * shocks[BURN_IN:].T, sigma


def scaled(law):
    def forecast(loss, sigma, level):
        var = law.ppf(level)
        return sigma * var, sigma * law.expect(lb=var, conditional=True), law.cdf(loss / sigma)

    return forecast


def static(history):
    history = np.sort(history, axis=None)

    def forecast(loss, sigma, level):
        tail, flat = history[round(level * len(history)) :], np.ones_like(loss)
        return flat * tail[0], flat * tail.mean(), np.searchsorted(history, loss) / len(history)

    return forecast


def rejection_rates(forecast, samples, days, level):
    """Return each test's rejection rate, by its verdict and by its asymptotic p-value."""
    random = np.random.default_rng([SEED, days])
    by_verdict, by_asymptotics = Counter(), Counter()
    for done in range(0, samples, BATCH):
        losses, sigma = simulate(min(BATCH, samples - done), days, random)
        for loss, var, es, pit in zip(losses, *forecast(losses, sigma, level), strict=True):
            result = risk.backtest(loss, var, level, es, pit)
            by_verdict.update(t for t in TESTS if result[t].verdict in ("reject", "yellow", "red"))
            by_asymptotics.update(t for t in TESTS if result[t].p_value <= 0.05)
    return {test: (by_verdict[test] / samples, by_asymptotics[test] / samples) for test in TESTS}


def cell(test, model, rates):
    verdict, asymptotic = rates[test]
    if test in WITHOUT_VERDICT:
        return f"({100 * asymptotic:.1f})"
    beside = f" ({100 * asymptotic:.1f})" if model == "right" and test in FINITE_SAMPLE else ""
    return f"{100 * verdict:.1f}{beside}"


def main(right_samples=10_000, wrong_samples=2_000):
    models = {
        "right": (scaled(INNOVATION), right_samples),
        "normal": (scaled(stats.norm()), wrong_samples),
        "static": (static(simulate(2000, 1000, np.random.default_rng(SEED))[0]), wrong_samples),
    }
    print(
        f"Rejections at 5%, in percent of {right_samples:,} samples (right) or {wrong_samples:,} "
        "(normal, static). Yellow and red count. In brackets: by the asymptotic p-value."
    )
    sizes = []
    for level in LEVELS:
        columns = {
            (days, model): rejection_rates(forecast, samples, days, level)
            for days in LENGTHS
            for model, (forecast, samples) in models.items()
        }
        print(f"\n| At {100 * level:g}% |", *(f"{days:,} days: {m} |" for days, m in columns))
        print("|---|" + "--:|" * len(columns))
        for test in TESTS:
            print(f"| `{test}` |", *(f"{cell(test, m, r)} |" for (_, m), r in columns.items()))
        sizes += [columns[days, "right"][test][0] for days in LENGTHS for test in FINITE_SAMPLE]
    met = "met" if max(sizes) <= LARGEST_SIZE else "MISSED"
    print(f"\nLargest finite-sample size: {max(sizes):.2%} (at most {LARGEST_SIZE:.0%}: {met})")


if __name__ == "__main__":
    main()
