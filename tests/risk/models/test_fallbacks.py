"""A forecast is finite on any window, and its status says what was done."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import risk
from risk.volatility import garch
from tests.risk import simulate

X = simulate.garch(300)
KINDS = [
    *risk.DEFAULT_MODELS,
    *("ewma-skewt", "gjr-evt", "semi-hs", "loggarch-t", "fhs-filoggarch"),
    *(
        pytest.param(name, marks=pytest.mark.slow)
        for name in ("egarch-t", "vwhs-aparch", "semi-figarch-t")
    ),
]
AWKWARD = {
    "one move": np.where(np.arange(300) == 150, -0.02, 0.0),
    "a move on the last day": np.append(np.zeros(299), -0.02),
    "suspended": np.append(X[:40], np.zeros(260)),
    "mostly zero": np.where(np.arange(300) % 7 == 0, X, 0.0),
    "two values": np.tile([0.01, -0.01], 150),
    "a return equal to the mean": np.append(np.concatenate([X[:150], -X[:150]]), 0.0),
    "a peg that breaks": np.concatenate([X[:290] * 1e-4, [-0.3], X[291:] * 3]),
}


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("value", [0.0, 0.001])
def test_a_constant_window_gives_its_one_loss(name, value):
    frame = risk.rolling_forecast(np.append(np.full(101, value), -0.01), name, 100, 0.99)
    assert list(frame["var"][:2]) == list(frame["es"][:2]) == [-value] * 2
    assert frame["status"][:2].str.startswith("constant window").all()
    assert frame["pit"][1] == 1
    assert np.isfinite(frame[["var", "es"]]).all(axis=None)


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_windows_give_finite_forecasts(name, case):
    frame = risk.forecast(AWKWARD[case], name)
    assert np.isfinite(frame[["var", "es"]]).all(axis=None)
    assert (frame["es"] >= frame["var"]).all()


def test_tied_losses_are_named_in_the_status():
    frame = risk.forecast(np.tile([0.01, -0.01], 150), "hs")
    assert list(frame["var"]) == list(frame["es"]) == [0.01, 0.01]
    assert frame["status"].str.startswith("tied losses").all()


def test_a_window_that_is_mostly_stale_falls_back_on_plain_simulation():
    x = AWKWARD["suspended"]
    frame = risk.forecast(x, "fhs-ewma")
    (status,) = set(frame["status"])
    assert status.startswith("fallback: plain historical simulation, as too few days were traded")
    assert "stale prices" in status
    assert_frame_equal(frame[["var", "es"]], risk.forecast(x, "hs")[["var", "es"]])


def test_a_failed_fit_falls_back_on_ewma_on_its_day_alone(monkeypatch):
    sound, maximise = risk.rolling_forecast(X, "fhs-gjr", 298, 0.99), garch.maximise

    def second_fails(*arguments):
        fits, values = maximise(*arguments)
        values[1] = np.inf
        return fits, values

    monkeypatch.setattr(garch, "maximise", second_fails)
    frame, ewma = (risk.rolling_forecast(X, name, 298, 0.99) for name in ("fhs-gjr", "fhs-ewma"))
    status = "fallback: EWMA volatility, as the fit did not converge"
    assert list(frame["status"]) == ["ok", status, "ok"]
    assert list(frame["var"]) == [sound["var"][0], ewma["var"][1], sound["var"][2]]
    assert risk.rolling_forecast(X, "blend", 298, 0.99)["status"][1] == f"{status} (fhs-gjr)"


def test_a_scale_far_from_recent_volatility_falls_back():
    x = simulate.innovations(1100, 0) * np.repeat([0.05, 0.002, 0.05], [700, 300, 100])
    frame = risk.holdout_forecast(x, risk.model("ewma-normal", bandwidth=0.1, decay=0.9999), 100)
    assert frame["status"].iloc[0] == "ok"
    assert frame["status"].iloc[-1] == "fallback: EWMA volatility, as the volatility was absurd"
    assert frame["sigma"].iloc[-1] == pytest.approx(0.05, rel=0.3)


def illiquid(share):
    x = simulate.garch(2000).to_numpy()
    return np.where(np.random.default_rng(0).random(x.size) < share, 0.0, x)


@pytest.mark.parametrize("share", [0.3, 0.6])
@pytest.mark.parametrize("name", ["ewma-t", "ewma-skewt", "loggarch-t", "garch-t"])
def test_zero_returns_do_not_shrink_a_t_tail(name, share):
    x = illiquid(share)[:1100]
    var, plain = (risk.holdout_forecast(x, model, 100, 0.99)["var"] for model in (name, "hs"))
    assert var.mean() > 0.7 * plain.mean()


def test_a_t_at_its_fewest_degrees_of_freedom_is_not_used():
    (status,) = risk.forecast(illiquid(0.7), "garch-t", 0.99)["status"]
    assert status.startswith("fallback") and "too heavy for its law" in status


@pytest.mark.parametrize("name", ["garch-t", "fhs-ewma", "blend"])
def test_a_run_of_equal_returns_is_named(name):
    x = np.append(X, np.zeros(10))
    nine, ten = risk.rolling_forecast(x, name, 300, 0.99, last=1)["status"]
    assert nine == "ok" and ten.startswith("stale prices")
