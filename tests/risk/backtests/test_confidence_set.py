import numpy as np
import pytest
from arch.bootstrap import MCS

from risk.backtests.confidence_set import RESAMPLES, confidence_p_values


@pytest.mark.parametrize(("days", "block", "seed"), [(30, 5, 0), (250, 15, 3), (900, 1, 0)])
def test_confidence_set_p_values_equal_those_of_arch(days, block, seed):
    scores = np.random.default_rng(days).normal(np.linspace(0, 4, 6) / days**0.5, 1, (days, 6))
    theirs = MCS(scores, 0.05, RESAMPLES, block, seed=seed)
    theirs.compute()

    ours = confidence_p_values(scores, block, seed)

    assert ours.tolist() == theirs.pvalues["Pvalue"].sort_index().tolist()
    assert len(set(ours)) > 2
