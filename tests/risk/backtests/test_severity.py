from fractions import Fraction
from math import comb, factorial

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from risk.backtests import backtest
from risk.backtests.severity import box_pierce, severity_survival
from tests.risk.backtests.samples import normal_forecasts


def with_severity(total, days=250, breaches=12):
    pit = np.full(days, 0.5)
    pit[: 7 * breaches : 7] = 0.975 + 0.025 * total / breaches
    return backtest(pit, np.full(days, 0.975), 0.975, pit=pit)


def plain_box_pierce(depths, tail):
    centred, days = depths - tail / 2, len(depths)
    covariances = [np.mean(centred[lag:] * centred[: days - lag]) for lag in range(6)]
    return days * np.sum(np.square(covariances[1:])) / covariances[0] ** 2


@pytest.mark.parametrize(("total", "days"), [("0.3", 1), ("1", 5), ("5.67", 250), ("41.5", 2000)])
def test_the_severity_distribution_equals_the_textbook_sum(total, days):
    x = Fraction(total)

    def survival(k):
        terms = ((-1) ** j * comb(k, j) * (x - j) ** k for j in range(min(int(x), k) + 1))
        return float(1 - sum(terms) / factorial(k))

    counts = range(min(days, 170) + 1)
    expected = stats.binom.pmf(counts, days, 0.025) @ [survival(k) for k in counts]
    assert severity_survival(float(x), days, 0.025) == approx(expected, rel=1e-9)


def test_severity_is_nearly_normal_on_60000_days():
    deviation = np.sqrt(60_000 * 0.025 * (4 - 0.075) / 12)
    assert severity_survival(750 + 1.645 * deviation, 60_000, 0.025) == approx(0.05, abs=0.002)


@pytest.mark.parametrize(
    ("probability", "limit", "zones"),
    [(0.05, 5.6705, ("green", "yellow")), (1e-4, 9.8366, ("yellow", "red"))],
)
def test_the_zones_begin_at_the_published_limits(probability, limit, zones):
    root = optimize.brentq(lambda s: severity_survival(s, 250, 0.025) - probability, 1, 20)
    assert round(root, 4) == limit
    assert (
        tuple(with_severity(limit + d)["es_traffic_light"].verdict for d in (-1e-3, 1e-3)) == zones
    )


def test_no_breach_is_green_however_few_the_days():
    finding = backtest([0.0], [1.0], pit=[0.5])["es_traffic_light"]
    assert (finding.statistic, finding.exact_p_value, finding.verdict) == (0, 1, "green")


@pytest.mark.parametrize("total", [0.0, 1.2, 3.125, 5.0, 7.0])
def test_the_two_sided_p_value_equals_a_simulated_one(total):
    random = np.random.default_rng(2)
    counts = random.binomial(250, 0.025, 40_000)
    totals = (random.random((40_000, 25)) * (np.arange(25) < counts[:, None])).sum(axis=1)
    share = np.mean(np.abs(totals - 3.125) >= abs(total - 3.125))
    found = with_severity(total)["du_escanciano_unconditional"].exact_p_value
    assert found == approx(share, abs=4 * np.sqrt(share * (1 - share) / 40_000) + 1e-9)


@pytest.mark.parametrize(("days", "rate"), [(6, 1), (9, 0.5), (250, 0.03), (1000, 0.2)])
def test_the_sparse_autocorrelations_equal_plain_ones(days, rate):
    random = np.random.default_rng(days)
    depths = random.random(days) * (random.random(days) < rate)
    breach_days = np.flatnonzero(depths)
    found = box_pierce(breach_days[None, :], depths[None, breach_days], days, 0.025)[0]
    assert found == approx(plain_box_pierce(depths, 0.025), rel=1e-10)


def test_the_conditional_p_value_equals_one_from_whole_simulated_samples():
    depths = np.maximum(np.random.default_rng(3).random((3000, 250)) - 0.975, 0) / 0.025
    statistics = np.array([plain_box_pierce(row, 0.025) for row in depths if row.any()])
    finding = backtest(**normal_forecasts(250))["du_escanciano_conditional"]
    assert finding.exact_p_value == approx(np.mean(statistics >= finding.statistic), abs=0.035)


def test_the_probability_of_the_return_is_not_taken_for_pit():
    figures = normal_forecasts(500, scale=0.5)
    finding = backtest(**figures | {"pit": 1 - figures["pit"]})["es_traffic_light"]
    assert finding.verdict == "not applicable"
    assert "1 - pit" in finding.detail
