"""A small run of the study whose full tables are in the docs."""

from math import sqrt

import pytest
from scipy import stats

from benchmarks.size_and_power import FINITE_SAMPLE, INNOVATION, rejection_rates, scaled

pytestmark = pytest.mark.slow


def test_right_forecasts_are_rejected_no_more_often_than_promised():
    samples = 1000
    rates = rejection_rates(scaled(INNOVATION), samples, 250, 0.99)
    limit = 0.05 + 3 * sqrt(0.05 * 0.95 / samples)
    assert max(rates[test][0] for test in FINITE_SAMPLE) <= limit
    assert rates["duration"][1] > limit, "the asymptotic p-value would not do"


def test_the_es_tests_catch_normal_tails():
    rates = rejection_rates(scaled(stats.norm()), 100, 1000, 0.99)
    assert min(rates[test][0] for test in ("mcneil_frey", "es_traffic_light")) > 0.5
