import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from risk.backtests.duration import weibull_fits
from tests.risk.backtests.samples import with_breaches


def plain_fit(breach_days, days):
    whole = np.diff(breach_days)
    ends = [breach_days[0] + 1 if breach_days[0] else 0, days - 1 - breach_days[-1]]
    censored = np.array([spell for spell in ends if spell])

    def log_likelihood(shape):
        scale = (np.sum(np.append(whole, censored) ** float(shape)) / len(whole)) ** (1 / shape)
        law = stats.weibull_min
        return law.logpdf(whole, shape, 0, scale).sum() + law.logsf(censored, shape, 0, scale).sum()

    top = optimize.minimize_scalar(
        lambda shape: -log_likelihood(shape), bounds=(0.01, 10), options={"xatol": 1e-9}
    )
    return 2 * (-top.fun - log_likelihood(1)), top.x


CASES = [
    [0, 1],
    [0, 249],
    [248, 249],
    [100, 101],
    [10, 240],
    [3, 4, 5, 200],
    range(9, 250, 10),
    range(250),
]
CASES += [np.sort(np.random.default_rng(n).choice(250, n, replace=False)) for n in range(2, 30)]


@pytest.mark.parametrize("breach_days", CASES)
def test_the_compiled_weibull_fit_equals_a_plain_one(breach_days):
    breach_days = np.array(breach_days)
    ratios, shapes = weibull_fits(np.append(breach_days, [250, 260])[None, :], 250)
    assert (ratios[0], shapes[0]) == approx(plain_fit(breach_days, 250), rel=1e-5, abs=1e-7)


def test_clustered_breaches_are_rejected():
    clusters = [start + day for start in (100, 500, 900) for day in (0, 2, 4, 7)]
    finding = with_breaches(1000, clusters)["duration"]
    assert finding.verdict == "reject"
    assert with_breaches(1000, clusters)["independence"].verdict == "pass"


def test_the_p_value_equals_one_from_whole_simulated_samples():
    samples = [np.flatnonzero(s) for s in np.random.default_rng(5).random((6000, 250)) < 0.01]
    ratios = np.array([weibull_fits(s[None, :], 250)[0][0] for s in samples if len(s) >= 2])
    finding = with_breaches(250, [20, 24, 31, 200])["duration"]
    assert finding.exact_p_value == approx((ratios >= finding.statistic).mean(), abs=0.025)
