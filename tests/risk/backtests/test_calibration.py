import numpy as np
from pytest import approx
from scipy import stats

from risk.backtests import backtest
from tests.risk.backtests.samples import normal_forecasts, with_breaches


def test_dynamic_quantile_equals_the_papers_formula():
    figures = normal_forecasts(1500)
    hits = (figures["loss"] > figures["var"]) - 0.025
    x = np.array([[1, *hits[t - 4 : t], figures["var"][t]] for t in range(4, 1500)])
    expected = hits[4:] @ x @ np.linalg.inv(x.T @ x) @ x.T @ hits[4:] / (0.025 * 0.975)
    finding = backtest(**figures)["dynamic_quantile"]
    assert finding.statistic == approx(expected, rel=1e-9)
    assert finding.p_value == approx(stats.chi2.sf(expected, 6), rel=1e-9)


def test_regressors_that_repeat_the_constant_cost_no_degree_of_freedom():
    finding = with_breaches(250, [])["dynamic_quantile"]
    assert finding.statistic == approx(246 * 0.01 / 0.99)
    assert finding.p_value == approx(stats.chi2.sf(finding.statistic, 1))
    assert with_breaches(250, [50, 90, 91])["dynamic_quantile"].detail.startswith(
        "degrees of freedom: 5"
    )


def test_a_short_sample_carries_a_caution():
    assert "too often" in backtest(**normal_forecasts(250))["nolde_ziegel"].detail
    assert "too often" not in backtest(**normal_forecasts(5000))["nolde_ziegel"].detail
