"""Simulated paths against closed forms, and against each volatility's own recursion."""

import numpy as np
import pytest
from scipy import signal, stats

import risk
from risk.cache import FitCache
from risk.checks import history
from risk.horizons import paths, paths_kernel
from risk.models import filtering
from risk.models.fitted_windows import FittedWindows
from risk.models.timeline import Timeline
from tests.reference import real_returns
from tests.risk import simulate

X = real_returns("arch-sp500")[:"2011-09-30"][-700:]


def source_of(x, model):
    timeline, today = Timeline(history(x), len(x), FitCache()), np.array([len(x) - 1])
    found = filtering.run(model.parts, timeline, today, after=0)
    return FittedWindows(model.parts, timeline, today, found, np.array([0]), today)


@pytest.mark.parametrize("name", ["garch-normal", "garch-t", "fhs-garch"])
@pytest.mark.parametrize("h", [2, 10, 60])
def test_the_variance_of_garch_paths_is_that_of_the_closed_form(name, h):
    x = simulate.garch(3000, seed=2, alpha=0.06, beta=0.88, df=12)
    x.iloc[-1] = -0.05  # Far from the long run, so that the root of time would not do.
    fit, s = risk.fit(x, name).parameters, risk.forecast(x, name)["sigma"][0]
    f = fit["alpha[1]"] + fit["beta[1]"]
    v = fit["omega"] / (1 - f)
    exact = h * v + (s**2 - v) * (1 - f**h) / (1 - f)
    found = paths.simulate(source_of(x, risk.model(name)), h, 200_000)
    assert found.losses.var() == pytest.approx(exact, rel=0.015)
    assert found.sigma[0] ** 2 == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("name", ["hs", "fhs-garch", "garch-normal"])
@pytest.mark.parametrize("method", ["paths", "overlap", "sqrt"])
def test_independent_normal_returns_give_the_square_root_of_time(name, method):
    x = 0.01 * simulate.innovations(40_000, 0)
    found = risk.forecast(x, name, 0.975, horizon=10, horizon_method=method).iloc[0]
    z, unit = stats.norm.ppf(0.975), 0.01 * 10**0.5
    assert found["var"] == pytest.approx(z * unit, rel=0.04)
    assert found["es"] == pytest.approx(stats.norm.pdf(z) / 0.025 * unit, rel=0.04)


TWINS = [
    risk.model("fhs-ewma", decay=0.9),
    risk.model("fhs-gjr"),
    risk.model("garch-t"),
    risk.model("fhs-gjr", bandwidth=0.3),
    risk.model("gjr-evt", order=(2, 2)),
    risk.model("fhs-egarch", order=(2, 1)),
    risk.model("fhs-aparch", order=(2, 1)),
    risk.model("fhs-figarch"),
    risk.model("fhs-figarch", order=(0, 1)),
    risk.model("fhs-loggarch", lags=3),
    risk.model("fhs-filoggarch"),
]


@pytest.mark.slow
@pytest.mark.parametrize("model", TWINS, ids=lambda model: model.name)
def test_a_path_is_the_models_own_recursion_run_on_its_draws(model):
    source, h, count = source_of(X, model), 6, 4
    fitted, table = source.paths, paths._innovations(source, source.filtered())[0]
    seed = np.random.SeedSequence([0, 20110930]).generate_state(1, np.uint64)[0]
    residuals, z = np.repeat(fitted.residuals, count, axis=0), np.empty(count)
    parameters = np.repeat(fitted.estimates.parameters, count, axis=0)
    for day in range(h):
        paths_kernel._draw(seed, day << 32, table, z)
        sigma = model.parts.volatility.sigma(parameters, residuals)[:, -1]
        residuals = np.column_stack([residuals, sigma * z])
    scale = 1 if fitted.scale is None else fitted.scale[0, -1]
    expected = -scale * residuals[:, -h:].sum(axis=1)
    np.testing.assert_allclose(paths.simulate(source, h, count).losses[0], expected, rtol=1e-8)


@pytest.mark.parametrize("name", ["vwhs-ewma", "fhs-gjr", "garch-t", "ewma-skewt", "gjr-evt"])
def test_the_first_day_of_the_paths_is_the_one_day_forecast_without_its_mean(name):
    x = X - X.mean()
    found, one = paths.simulate(source_of(x, risk.model(name)), 1, 200_000), risk.forecast(x, name)
    assert found.sigma[0] == pytest.approx(one["sigma"][0])
    assert np.quantile(found.losses, 0.975) == pytest.approx(one["var"][0], rel=0.04)
    assert abs(found.losses.mean()) < 0.01 * found.sigma[0]


def test_noise_in_the_default_figure_is_under_three_percent():
    x = X.to_numpy()
    same = risk.window_forecasts([x] * 40, "blend", 0.99, as_of=X.index[:40], horizon=10)["var"]
    assert 0 < same.std() / same.mean() < 0.03


def test_paths_carry_an_autoregressive_mean():
    x = signal.lfilter([1], [1, -0.5], 0.01 * simulate.innovations(4000, 3))
    x[-1] = 0.03
    model = risk.model("garch-normal", arma=(1, 0))
    a = risk.fit(x, model).parameters["ar[1]"]
    found, reach = paths.simulate(source_of(x, model), 10, 100_000), np.cumsum(a ** np.arange(10))
    assert -found.losses.mean() == pytest.approx(a * reach[-1] * (x[-1] - x.mean()), rel=0.03)
    assert found.losses.std() == pytest.approx(found.sigma[0] * np.mean(reach**2) ** 0.5, rel=0.02)
