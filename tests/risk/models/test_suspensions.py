"""A price that stood still must neither blow up nor shrink later forecasts."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import risk
from risk.models import suspensions
from tests.reference import real_returns
from tests.risk import simulate

X = simulate.garch(1100, seed=1)
FIGURES = ["var", "es"]


def frozen(returns, start, days, jitter=0.0):
    x = returns.copy()
    x.iloc[start : start + days] = jitter * simulate.innovations(days, 5)
    x.iloc[start + days] = np.log(0.9)
    return x


@pytest.mark.parametrize("name", risk.DEFAULT_MODELS)
@pytest.mark.parametrize(("days", "jitter"), [(30, 0), (120, 0), (120, 1e-6)])
def test_var_and_es_recover_a_year_after_a_suspension(name, days, jitter):
    calm = X / 2  # The calmer the series, the more the reopening stands out.
    x = frozen(calm, 1100 - 252 - days, days, jitter)
    ours, undisturbed = (risk.forecast(each[-1000:], name) for each in (x, calm))
    np.testing.assert_allclose(ours[FIGURES], undisturbed[FIGURES], rtol=0.3)
    assert set(ours["status"]) == {suspensions.STALE}


@pytest.mark.parametrize("start", [1500, 3500, 4300])
def test_walmarts_figures_recover_a_year_after_a_suspension(start):
    returns, window = real_returns("WMT"), slice(start + 352 - 1000, start + 352)
    for name in risk.DEFAULT_MODELS:
        ours = risk.forecast(frozen(returns, start, 100)[window], name)
        np.testing.assert_allclose(
            ours[FIGURES], risk.forecast(returns[window], name)[FIGURES], 0.3
        )


@pytest.mark.parametrize("name", ["age", "fhs-ewma", "garch-t"])
def test_during_a_suspension_the_forecast_is_that_of_the_days_before(name):
    during = risk.forecast(np.append(X[:400], np.zeros(60)), name)
    assert_frame_equal(during[FIGURES], risk.forecast(X[:400].to_numpy(), name)[FIGURES])


def test_the_move_that_ends_a_suspension_is_scaled_to_one_day():
    x = np.concatenate([X[:200], np.zeros(24), [-0.2], X[200:300]])
    by_hand = np.concatenate([X[:200], [-0.2 / 5], X[200:300]])
    assert_frame_equal(risk.forecast(x, "blend")[FIGURES], risk.forecast(by_hand, "blend")[FIGURES])


def test_the_jumps_of_an_illiquid_asset_stay_whole():
    x = np.concatenate([[*X[k : k + 40], *np.zeros(15), -0.1] for k in range(0, 320, 40)])
    assert risk.forecast(x, "hs", 0.99)["var"].item() == 0.1
    assert 0.05 < risk.forecast(x, "fhs-garch", 0.99)["es"].item() < 0.2


@pytest.mark.parametrize("name", risk.DEFAULT_MODELS)
def test_es_of_a_stock_that_hardly_trades_is_of_the_order_of_its_losses(name):
    x = [0.004, 0, -0.004, *[0] * 39, -0.1, 0, 0, 0, 0, 0, 0.03, 0, 0, -0.03, 0, 0, 0.04, 0, -0.05]
    found = risk.forecast(x, name, 0.975).iloc[0]
    assert 0.05 <= found["es"] <= 0.1
    assert "stale prices" in found["status"]


def test_the_break_of_a_peg_does_not_blow_up_es():
    x = X[:1000].copy()
    x.iloc[600:700] /= 15
    x.iloc[700] = -0.15
    found = risk.forecast(x, "fhs-ewma", 0.99).iloc[0]
    assert found["status"] == suspensions.COLLAPSED
    assert found["es"] < 2 * risk.forecast(X[:1000], "fhs-ewma", 0.99)["es"].item()
    assert risk.forecast(x, "hs", 0.99)["status"].item() == "ok"


@pytest.mark.parametrize("model", ["hs", "blend", risk.model("fhs-gjr", refit="monthly")], ids=str)
def test_the_status_and_the_figures_depend_on_the_window_alone(model):
    x = frozen(X[:420], 170, 30)
    whole = risk.rolling_forecast(x, model, 150, 0.99)
    flagged = risk.stale_days(x, model, 150)
    assert list(whole["status"].str.contains(suspensions.MARK)) == list(flagged[149:])
    first = risk.first_used(x, model, 150)
    assert list(np.flatnonzero(flagged)) == [t for t in range(179, 420) if first[t] <= 190]
    for day in (178, 179, 200, 260, 335, 339, 345, 365):
        alone = risk.rolling_forecast(x[first[day] : day + 1], model, 150, 0.99, last=0)
        columns = [*FIGURES, "sigma", "status"]
        expected = whole[columns].iloc[[day - 149]].reset_index(drop=True)
        assert_frame_equal(alone[columns], expected, rtol=1e-10, atol=0)


def test_runs_are_listed_with_their_dates():
    runs = risk.stale_runs(frozen(X, 300, 12))
    expected = {"first": X.index[[300]], "last": X.index[[311]], "days": [12]}
    assert_frame_equal(runs, pd.DataFrame(expected))
    assert risk.stale_runs(frozen(X, 300, 9)).empty
