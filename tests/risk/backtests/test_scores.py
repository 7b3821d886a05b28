import numpy as np
import pytest
from pytest import approx

from risk.backtests import backtest
from tests.risk.backtests.samples import normal_forecasts


def test_scores_equal_a_worked_example():
    result = backtest([-1, 3, 6], [2, 2, 2], 0.9, [4, 4, 4], beta=0.1)
    expected = {
        "loss_regulatory": 4,
        "loss_firm": 4 + 0.1 * (4 + 4),
        "loss_abad": 4 + 0.1 * (5 + 1),
        "loss_feng": 4 + 0.1 * (4 + 1),
        "loss_regulatory_var": 17,
        "loss_firm_var": 17 + 0.1 * 2,
        "loss_abad_var": 17 + 0.1 * 3,
        "loss_feng_var": 17 + 0.1 * 2,
        "quantile_score": (0.1 * 3 + 0.9 * 1 + 0.9 * 4) / 3,
        "fz0_score": (1 + 4) / 0.4 / 3 + 0.5 + np.log(4) - 1,
    }
    assert {test: result[test].statistic for test in expected} == approx(expected)


@pytest.mark.parametrize("test", ["quantile_score", "fz0_score"])
def test_the_true_model_scores_best(test):
    low, right, high = (backtest(**normal_forecasts(4000, scale=s))[test] for s in (0.8, 1, 1.2))
    assert right.statistic < min(low.statistic, high.statistic)
