from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.risk.backtests.samples import with_breaches


def arch_tests(breached, level):
    from arch import univariate

    returns, var = -2.0 * np.asarray(breached), np.ones(len(breached))
    return {
        "kupiec_pof": univariate.kupiec_pof(returns, var, 1 - level),
        "independence": univariate.christoffersen_independence(returns, var),
        "conditional_coverage": univariate.christoffersen_conditional_coverage(
            returns, var, 1 - level
        ),
    }


@pytest.mark.parametrize("days", [2, 20, 250, 4000])
@pytest.mark.parametrize("rate", [0, 0.01, 0.05, 0.6, 1])
def test_coverage_tests_agree_with_arch(days, rate):
    from arch.univariate import traffic_light

    breached = np.random.default_rng(days).random(days) < rate
    result = with_breaches(days, np.flatnonzero(breached))
    for test, expected in arch_tests(breached, 0.99).items():
        assert result[test].statistic == approx(expected.stat, rel=1e-9, abs=1e-11)
        assert result[test].p_value == approx(
            expected.pval, abs=1e-6 if expected.stat < 1e-9 else 1e-11
        )
    light = traffic_light(-2.0 * breached, np.ones(days), 0.01, days)
    assert result["traffic_light"].verdict == light.zone
    assert result["traffic_light"].statistic == approx(light.probability, rel=1e-9)
    assert result["traffic_light"].exact_p_value == approx(light.type1_error, rel=1e-9)


def test_coverage_tests_match_the_mathworks_example():
    result = with_breaches(1043, range(0, 57 * 18, 18), 0.95)
    assert round(result["kupiec_pof"].statistic, 5) == 0.46147
    assert round(result["kupiec_pof"].p_value, 5) == 0.49694
    assert round(result["traffic_light"].statistic, 5) == 0.77913


@pytest.mark.parametrize(("days", "level"), [(2, 0.9), (3, 0.5), (8, 0.8)])
def test_exact_p_values_equal_a_count_of_every_sample(days, level):
    samples = np.array(list(product([0, 1], repeat=days)))
    weights = np.where(samples, 1 - level, level).prod(axis=1)
    expected = [arch_tests(sample, level) for sample in samples]
    for sample, own in zip(samples, expected, strict=True):
        result = with_breaches(days, np.flatnonzero(sample), level)
        for test in own:
            as_large = [other[test].stat >= own[test].stat - 1e-9 for other in expected]
            assert result[test].exact_p_value == approx(weights[as_large].sum(), rel=1e-9)


@pytest.mark.slow
def test_exact_p_values_of_a_long_sample_equal_simulated_ones():
    random = np.random.default_rng(1)
    samples = random.random((2001, 3000)) < 0.05
    observed, *others = (arch_tests(sample, 0.95) for sample in samples)
    result = with_breaches(3000, np.flatnonzero(samples[0]), 0.95)
    for test in observed:
        share = np.mean([other[test].stat >= observed[test].stat - 1e-9 for other in others])
        assert result[test].exact_p_value == approx(share, abs=0.04)


def test_the_exact_p_value_decides_the_verdict():
    finding = with_breaches(250, [])["kupiec_pof"]
    law = stats.binom(250, 0.01)
    assert finding.p_value < 0.05
    assert finding.exact_p_value == approx(law.pmf(0) + law.sf(6))
    assert finding.verdict == "pass"
    assert with_breaches(250, [], significance=0.1)["kupiec_pof"].verdict == "reject"


def test_a_breach_on_the_first_day_gives_the_right_statistic():
    finding = with_breaches(250, [0])["kupiec_tuff"]
    assert finding.statistic == approx(-2 * np.log(0.01))
    assert finding.exact_p_value == approx(0.01 / (1 - 0.99**250))
    assert finding.verdict == "reject"
