import numpy as np
import pytest
from pytest import approx
from scipy import stats

from risk.backtests import backtest
from tests.risk.backtests.samples import normal_forecasts, with_breaches


@pytest.mark.parametrize(
    ("breaches", "verdict"), [(10, "green"), (11, "yellow"), (17, "yellow"), (18, "red")]
)
def test_z2_has_zones_for_a_year_at_975(breaches, verdict):
    finding = with_breaches(250, range(breaches), 0.975, es=np.full(250, 2.0))["acerbi_szekely_z2"]
    assert finding.statistic == approx(1 - breaches / 6.25)
    assert finding.verdict == verdict


@pytest.mark.parametrize(("scale", "verdict"), [(0.88, "reject"), (1, "pass"), (1.3, "pass")])
def test_z2_is_judged_by_its_p_value_at_other_lengths_and_levels(scale, verdict):
    finding = backtest(**normal_forecasts(4000, scale=scale))["acerbi_szekely_z2"]
    assert finding.statistic > -0.8
    assert finding.verdict == verdict


def test_mcneil_frey_equals_a_plain_bootstrap():
    figures = normal_forecasts(2000)
    residuals = (figures["loss"] / figures["es"] - 1)[figures["loss"] > figures["var"]]
    draws = np.random.default_rng(9).choice(residuals - residuals.mean(), (20_000, len(residuals)))
    statistic = stats.ttest_1samp(residuals, 0).statistic
    share = np.mean(stats.ttest_1samp(draws, 0, axis=1).statistic >= statistic)
    finding = backtest(**figures)["mcneil_frey"]
    assert finding.statistic == approx(statistic)
    assert finding.exact_p_value == approx(share, abs=0.04)


def test_mcneil_frey_rejects_a_low_es_under_a_right_var():
    figures = normal_forecasts(2000)
    result = backtest(**figures | {"es": 1.05 * figures["var"]})
    assert (result["kupiec_pof"].verdict, result["mcneil_frey"].verdict) == ("pass", "reject")


def test_mcneil_frey_does_not_reject_on_two_breaches():
    loss = np.append(np.zeros(248), [5.0, 5.01])
    finding = backtest(loss, np.ones(250), es=np.full(250, 2.0))["mcneil_frey"]
    assert finding.exact_p_value == approx(0.25, abs=0.03)
