from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy import stats

from risk.backtests.null_distributions import DRAWS, Null, simulate_breach_days


@pytest.mark.parametrize("at_least", [1, 2])
def test_simulated_breaches_are_independent_given_the_condition(at_least):
    days, tail = 5, 0.3
    batches = simulate_breach_days(days, tail, at_least, np.random.default_rng(0))
    seen = Counter(tuple(row[row < days].tolist()) for rows in batches for row in rows)
    possible = [
        tuple(np.flatnonzero(sample).tolist())
        for sample in product([0, 1], repeat=days)
        if sum(sample) >= at_least
    ]
    odds = np.array([(tail / (1 - tail)) ** len(sample) for sample in possible])
    assert set(seen) == set(possible)
    assert stats.chisquare([seen[s] for s in possible], DRAWS * odds / odds.sum()).pvalue > 0.01


def test_samples_with_two_very_rare_breaches_can_be_simulated():
    rows = next(simulate_breach_days(2, 1e-9, 2, np.random.default_rng(0)))
    assert (rows[:, :2] == [0, 1]).all()


def test_a_simulated_p_value_counts_the_observation_and_ties():
    null = Null.simulated(np.array([3.0, 1.0, 2.0]))
    assert [null.p_value(x) for x in (0, 2 + 1e-12, 2.5, 9)] == [1, 0.75, 0.5, 0.25]
