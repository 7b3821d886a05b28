import numpy as np
import pytest
from pytest import approx
from scipy import stats

from risk.backtests import backtest, calibration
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


def test_the_simulated_samples_get_the_papers_statistic():
    days, tail = 40, 0.2
    var = np.random.default_rng(0).random(days)
    centred = np.concatenate([np.zeros(4), var[4:] - var[4:].mean(), np.zeros(4)])
    gaps = iter(calibration._gaps(tail, 0))

    simulated = calibration._explained(
        calibration._gaps(tail, 0), 0, centred / np.linalg.norm(centred), tail
    )

    for explained in simulated[:50]:
        loss, day = np.zeros(days), -1
        while (day := day + next(gaps)) < days:
            loss[day] = 2.0
        finding = backtest(loss, var, 1 - tail, tests=["dynamic_quantile"])["dynamic_quantile"]
        assert finding.statistic == approx(explained / (tail * (1 - tail)))


def test_dynamic_quantile_is_decided_by_its_simulated_p_value():
    chance = with_breaches(250, [50, 54, 120, 190, 220])["dynamic_quantile"]
    clustered = with_breaches(250, [50, 51, 52, 53, 54])["dynamic_quantile"]

    assert chance.p_value < 0.05 < chance.exact_p_value
    assert (chance.verdict, clustered.verdict) == ("pass", "reject")


@pytest.mark.parametrize("breaches", [1, 10])
def test_nolde_ziegel_gives_no_verdict(breaches):
    result = with_breaches(250, range(0, 20 * breaches, 20), es=np.full(250, 1.9))

    assert result["nolde_ziegel"].verdict == "info"
    assert result["nolde_ziegel"].statistic > 0
