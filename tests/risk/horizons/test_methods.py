"""Horizons as a caller of the forecast functions sees them."""

from dataclasses import dataclass

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import risk
from risk.horizons import methods, paths
from risk.models.composed import Composed
from risk.models.filtering import Parts
from risk.tails.empirical import Empirical
from risk.volatility.ewma import Ewma
from tests.risk import simulate
from tests.risk.models.test_fallbacks import AWKWARD

X = simulate.garch(460)
FIGURES = ["var", "es", "sigma"]
FORECAST = ["as_of", "level", *FIGURES, "status"]
MODELS = [
    *risk.DEFAULT_MODELS,
    "gjr-evt",
    risk.model("fhs-gjr", refit="monthly"),
    risk.model("age", bandwidth=0.2),
    risk.model("blend", members=["hs", "ewma-skewt"]),
]


@pytest.mark.parametrize("method", methods.METHODS)
def test_a_horizon_of_one_gives_the_one_day_frame(method):
    ours = risk.rolling_forecast(X, "blend", 400, last=3, horizon=1, horizon_method=method)
    assert_frame_equal(ours, risk.rolling_forecast(X, "blend", 400, last=3), check_exact=True)


def test_the_loss_is_that_of_the_next_days_together():
    frame = risk.holdout_forecast(X, "hs", 12, 0.99, horizon=10)
    assert list(frame["as_of"]) == list(X.index[-13:])
    assert list(frame["date"][:3]) == list(X.index[-3:])
    np.testing.assert_allclose(frame["loss"][:3], -X.rolling(10).sum()[-3:])
    assert frame[["date", "loss", "pit"]][3:].isna().all(axis=None)
    assert set(frame["horizon"]) == {10}


@pytest.mark.parametrize("name", ["hs", "age"])
def test_overlap_is_the_tail_of_the_windows_sums_and_the_default_without_a_volatility(name):
    expected = risk.forecast(X.rolling(10).sum().dropna(), name)
    assert_frame_equal(risk.forecast(X, name, horizon=10)[FIGURES], expected[FIGURES])


def test_overlap_with_a_volatility_sums_the_filtered_returns():
    filtered = X / np.sqrt(risk.ewma_variance(X)) * risk.forecast(X, "fhs-ewma")["sigma"][0]
    expected = risk.forecast(filtered.rolling(5).sum().dropna(), "hs")
    ours = risk.forecast(X, "fhs-ewma", horizon=5, horizon_method="overlap")
    np.testing.assert_allclose(ours[["var", "es"]], expected[["var", "es"]])


@pytest.mark.parametrize("name", ["age", "garch-t", "blend"])
def test_sqrt_scales_the_one_day_figures(name):
    ours = risk.forecast(X, name, horizon=9, horizon_method="sqrt")
    assert_frame_equal(ours[FIGURES], 3 * risk.forecast(X, name)[FIGURES])


def test_a_blend_is_the_mean_of_its_members():
    blend, *members = (
        risk.forecast(X, name, horizon=10)[FIGURES] for name in ("blend", "fhs-ewma", "fhs-gjr")
    )
    assert_frame_equal(blend, sum(members) / 2)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: risk.model(model).name)
@pytest.mark.parametrize("method", methods.METHODS)
def test_a_forecast_depends_only_on_the_data_up_to_its_day(model, method):
    ahead = {"horizon": 5, "horizon_method": method, "paths": 1000}
    whole = risk.rolling_forecast(X, model, 300, (0.6, 0.99), last=12, **ahead)
    assert (whole["es"] >= whole["var"]).all()
    known = whole[whole["date"].notna()]
    assert ((known["loss"] > known["var"]) == (known["pit"] > known["level"])).all()
    for back in (2, 9):
        daily = risk.rolling_forecast(X[50:-back], model, 300, (0.6, 0.99), last=0, **ahead)
        then = whole[whole["as_of"] == X.index[-back - 1]].reset_index(drop=True)
        assert_frame_equal(daily[FORECAST], then[FORECAST], rtol=1e-10, atol=0)


@pytest.mark.parametrize("name", ["age", "blend", "garch-t", "gjr-evt", "loggarch-t"])
@pytest.mark.parametrize("method", ["paths", "overlap"])
def test_awkward_windows_give_finite_forecasts(name, method):
    for x in [*AWKWARD.values(), np.zeros(300)]:
        frame = risk.forecast(x, name, horizon=20, horizon_method=method, paths=500)
        assert np.isfinite(frame[["var", "es"]]).all(axis=None)
        assert (frame["es"] >= frame["var"]).all()


def test_paths_that_explode_fall_back_on_the_root_of_time():
    jumpy = risk.model("fhs-ewma", decay=0.6)
    ours = risk.forecast(X, jumpy, horizon=100)
    assert set(ours["status"]) == {methods.EXPLODED}
    assert_frame_equal(ours[FIGURES], 10 * risk.forecast(X, jumpy)[FIGURES])


def test_days_whose_paths_explode_leave_the_others_alone(monkeypatch):
    sound, real = risk.rolling_forecast(X, "fhs-gjr", 400, 0.99, last=2, horizon=4), paths.simulate

    def second_explodes(*arguments):
        found = real(*arguments)
        found.exploded[1] = True
        return found

    monkeypatch.setattr(paths, "simulate", second_explodes)
    ours = risk.rolling_forecast(X, "fhs-gjr", 400, 0.99, last=2, horizon=4)
    one_day = risk.rolling_forecast(X, "fhs-gjr", 400, 0.99, last=2)
    assert list(ours["var"]) == [sound["var"][0], 2 * one_day["var"][1], sound["var"][2]]


def test_a_volatility_that_cannot_be_simulated_names_the_method_to_use():
    @dataclass(frozen=True)
    class Own(Ewma):
        title = "own"

    model = Composed("fhs-own", Parts(None, Own(), Empirical()), "daily")
    with pytest.raises(risk.InputError, match=r"'fhs-own' cannot be simulated.*'sqrt'"):
        risk.forecast(X, model, horizon=10)
    assert risk.forecast(X, model, horizon=10, horizon_method="sqrt")["var"].gt(0).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"horizon": bad}, "whole number of at least 1") for bad in (0, -1, 2.5, True, "10")),
        ({"horizon": 116}, "too long for a window of 460.*at most 115"),
        ({"horizon": 5, "horizon_method": "root"}, "one of paths, overlap, sqrt"),
        ({"horizon": 5, "paths": 10**7}, "from 100 to 1000000"),
        ({"horizon": 5, "paths": 100, "levels": 0.995}, "at least 200 paths"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(risk.InputError, match=message):
        risk.forecast(X, "blend", **options)
