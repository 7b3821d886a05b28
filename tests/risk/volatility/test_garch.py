import numpy as np
import pandas as pd
import pytest
from pytest import approx

import risk
from benchmarks.peers import shortfall_against_arch
from tests.reference import HISTORIES, real_returns, shared_path
from tests.risk import simulate, twins


@pytest.mark.slow
@pytest.mark.parametrize("history", ["arch-sp500", *HISTORIES])
@pytest.mark.parametrize("name", ["fhs-garch", "fhs-gjr", "garch-t", "gjr-t"])
def test_compiled_fits_are_as_likely_as_those_of_arch(history, name):
    x = real_returns(history).to_numpy()
    windows = [x[end - 1000 : end] for end in range(1000, x.size, 500)] + [x[-250:]]
    assert np.nanmax([shortfall_against_arch(window, name) for window in windows]) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("name", ["egarch-t", "fhs-aparch", "figarch-t", "gjr-skewt"])
def test_other_compiled_volatilities_are_as_likely_as_those_of_arch(name):
    x = real_returns("arch-sp500").to_numpy()
    gaps = [shortfall_against_arch(x[end - 1000 : end], name) for end in range(1000, 5000, 700)]
    assert np.nanmax(gaps) < 0.05


@pytest.mark.parametrize(
    ("series", "end", "name"),
    [
        ("TM-ADR", 4493, "figarch-t"),  # Two maxima close together on a flat ridge.
        ("SMI", 1130, "figarch-t"),  # The best is in a corner of the limits.
        ("XRP", 2584, "fhs-aparch"),  # A cusp at every observation.
    ],
)
def test_the_best_of_several_maxima_is_found(series, end, name):
    closes = pd.read_csv(shared_path("markets", "series", f"{series}.csv"))["close"]
    window = risk.log_returns(closes).to_numpy()[end - 1000 : end]
    assert shortfall_against_arch(window, name) < 0.05


@pytest.mark.parametrize("name", ["fhs-gjr", "gjr-t"])
def test_a_fit_reports_the_volatility_and_likelihood_of_its_parameters(name):
    x = simulate.garch(800, alpha=0.03, gamma=0.1)
    fit = risk.fit(x, name)
    mean, *terms = fit.parameters.values()
    e = x.to_numpy() - mean
    assert list(fit.volatility) == approx(list(twins.garch_sigma(e, *terms[:4])[:-1]), rel=1e-10)
    assert fit.log_likelihood == approx(twins.garch_log_likelihood(e, *terms), rel=1e-12)


@pytest.mark.parametrize(("name", "ago"), [("vwhs-garch", -2), ("fhs-garch", -1)])
def test_historical_simulation_rescales_the_raw_returns(name, ago):
    x = simulate.garch(500).to_numpy() + 0.002
    mean, omega, alpha, beta = risk.fit(x, name).parameters.values()
    sigma = twins.garch_sigma(x - mean, omega, alpha, 0, beta)
    row = risk.forecast(x, name, 0.99).iloc[0]
    assert (row["var"], row["es"]) == approx(twins.plain(-x * sigma[ago] / sigma[:-1], 0.99))


def test_parameters_are_recovered():
    found = risk.fit(simulate.garch(30_000, alpha=0.03, gamma=0.1, beta=0.9), "gjr-t").parameters
    terms = [found[key] for key in ("alpha[1]", "gamma[1]", "beta[1]")]
    assert terms == approx([0.03, 0.1, 0.9], abs=0.012)
    assert found["df"] == approx(7, abs=0.6)


@pytest.mark.parametrize("order", [(1, 1), (2, 1)])
def test_persistence_stays_below_one(order):
    x = simulate.innovations(600, 0) * np.exp(np.linspace(-6, -3, 600))
    found = risk.fit(x, risk.model("fhs-garch", order=order)).parameters
    assert 0.999 < sum(value for key, value in found.items() if "[" in key) < 1
