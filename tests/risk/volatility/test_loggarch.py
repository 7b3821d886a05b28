import numpy as np
import pytest
from pytest import approx
from scipy import signal, special

import risk
from tests.reference import real_returns
from tests.risk import simulate


def log_garch(n, ar, ma, d=0.0, seed=0, df=6):
    """Returns whose log squares are FARIMA(1, d, 1), and their true volatility."""
    z, lags = simulate.innovations(n, seed, df), np.arange(1, n)
    shocks = np.log(z**2) - (special.digamma(0.5) - special.digamma(df / 2) + np.log(df - 2))
    weights = signal.lfilter([1, ma], [1, -ar], np.append(1, np.cumprod((lags - 1 + d) / lags)))
    sigma = 0.01 * np.exp((signal.fftconvolve(shocks, weights)[:n] - shocks) / 2)
    return sigma * z, sigma


@pytest.mark.parametrize("seed", [0, 1])
def test_log_garch_is_recovered(seed):
    x, sigma = log_garch(20_000, ar=0.97, ma=-0.9, seed=seed)
    fit = risk.fit(x, "loggarch-t")
    assert [fit.parameters["ar[1]"], fit.parameters["ma[1]"]] == approx([0.97, -0.9], abs=0.015)
    assert fit.parameters["df"] == approx(6, abs=0.8)
    assert np.abs(np.log(fit.volatility / sigma)).mean() < 0.06


@pytest.mark.parametrize("seed", [0, 1])
def test_fi_log_garch_is_recovered(seed):
    x, sigma = log_garch(30_000, ar=0.3, ma=-0.6, d=0.35, seed=seed)
    fit = risk.fit(x, "filoggarch-t")
    found = [fit.parameters[key] for key in ("d", "ar[1]", "ma[1]")]
    assert found == approx([0.35, 0.3, -0.6], abs=0.05)
    assert fit.parameters["df"] == approx(6, abs=0.8)
    assert np.abs(np.log(fit.volatility / sigma)).mean() < 0.06


def test_short_memory_is_not_taken_for_long():
    x, _ = log_garch(30_000, ar=0.97, ma=-0.9)
    found = risk.fit(x, "filoggarch-normal").parameters
    assert [found["d"], found["ar[1]"]] == approx([0, 0.97], abs=0.04)


@pytest.mark.parametrize("lags", [None, 20])
def test_the_volatility_equals_the_truncated_autoregression(lags):
    x, _ = log_garch(400, ar=0.97, ma=-0.85)
    fit = risk.fit(x, risk.model("loggarch-normal", lags=lags))
    found, y = fit.parameters, np.log((x - x.mean()) ** 2)
    weights = (found["ar[1]"] + found["ma[1]"]) * (-found["ma[1]"]) ** np.arange(lags or 400)
    prediction = y.mean() + np.append(0, np.convolve(y - y.mean(), weights)[:399])
    assert list(fit.volatility) == approx(list(found["constant"] * np.exp(prediction / 2)))
    assert np.mean(((x - x.mean()) / fit.volatility) ** 2) == approx(1)


@pytest.mark.parametrize("name", ["loggarch-t", "filoggarch-t", "semi-garch-t"])
def test_a_return_equal_to_the_mean_is_just_a_quiet_day(name):
    x, _ = log_garch(1000, ar=0.97, ma=-0.9)
    quiet, exact = x.copy(), x.copy()
    exact[990] = np.delete(x, 990).mean()
    quiet[990] = exact[990] + 1e-5
    frames = [risk.forecast(y, name, 0.99) for y in (quiet, exact)]
    assert frames[1]["status"][0] == "ok"
    assert frames[1]["var"][0] == approx(frames[0]["var"][0], rel=0.03)


@pytest.mark.parametrize(("name", "order"), [("loggarch-t", (2, 1)), ("filoggarch-t", (0, 0))])
def test_other_orders_can_be_fitted(name, order):
    x, sigma = log_garch(5000, ar=0.97, ma=-0.9)
    fit = risk.fit(x, risk.model(name, order=order))
    assert sum("[" in key for key in fit.parameters) == sum(order)
    assert np.corrcoef(np.log(fit.volatility), np.log(sigma))[0, 1] > 0.8


@pytest.mark.parametrize("name", ["semi-loggarch-t", "semi-filoggarch-t"])
def test_large_returns_never_lower_the_forecast(name):
    """On this window, least squares alone ends with an MA term of -1."""
    x = real_returns("arch-sp500")[:"2008-12-30"][-1020:].to_numpy()
    calm, wild = (np.append(x[:-20], np.tile([size, -size], 10)) for size in (0.01, 0.05))
    after = [risk.holdout_forecast(y, name, 20, 0.99).iloc[-1] for y in (calm, wild)]
    assert [row["status"] for row in after] == ["ok", "ok"]
    assert after[1]["var"] >= after[0]["var"]
