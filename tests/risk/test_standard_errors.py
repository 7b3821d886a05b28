import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from pytest import approx

import risk
from tests.reference import real_returns, shared_path
from tests.risk import simulate


def test_standard_errors_match_the_dem_gbp_benchmark():
    percent = pd.read_csv(shared_path("prices", "DEMGBP-returns.csv"))["return_percent"]
    fit = risk.fit(percent, "fhs-garch")
    hessian = [0.00846212, 0.00285271, 0.0265228, 0.0335527]
    sandwich = [0.00918935, 0.00649319, 0.0535317, 0.0724614]
    assert list(fit.standard_errors.values()) == approx(hessian, rel=0.003)
    assert list(fit.robust_standard_errors.values()) == approx(sandwich, rel=0.003)


@pytest.mark.parametrize(
    ("name", "order", "theirs"),
    [
        ("fhs-garch", (1, 1), {}),
        ("fhs-gjr", (1, 1), {"o": 1}),  # Its alpha is at its limit of 0.
        ("fhs-garch", (2, 1), {"p": 2}),
        ("garch-t", (1, 1), {"dist": "t"}),
        ("garch-skewt", (1, 1), {"dist": "skewt"}),
        ("egarch-t", (1, 1), {"vol": "EGARCH", "o": 1, "dist": "t"}),
        ("figarch-t", (1, 1), {"vol": "FIGARCH", "dist": "t"}),
        ("aparch-t", (1, 1), {"vol": "APARCH", "o": 1, "dist": "t"}),
    ],
)
def test_standard_errors_and_criteria_are_those_of_arch(name, order, theirs):
    x = simulate.garch(2000, gamma=0.03) if "aparch" in name else real_returns("arch-sp500")[-2000:]
    x, demeaned = 100 * x, "dist" in theirs
    fit = risk.fit(x, risk.model(name, order=order))
    model = arch_model(x - demeaned * x.mean(), mean="Zero" if demeaned else "Constant", **theirs)
    for kind, ours in (("classic", fit.standard_errors), ("robust", fit.robust_standard_errors)):
        result = model.fit(disp="off", cov_type=kind, backcast=x.var(ddof=0))
        assert list(ours) == list(fit.parameters)
        assert list(ours.values())[demeaned:] == approx(list(result.std_err), rel=0.02)
    # A mean that was taken out beforehand is a parameter too, of which arch knows nothing.
    assert fit.aic == approx(result.aic + 2 * demeaned, abs=0.1)
    assert fit.bic == approx(result.bic + np.log(2000) * demeaned, abs=0.1)


def test_the_criteria_of_rugarch_are_per_return():
    fit = risk.Fit(
        risk.model("fhs-garch"), pd.Series(np.zeros(1000)), "ok", {}, 3000.0, parameter_count=4
    )
    assert list(fit.information_criteria.values()) == approx(
        [-5992, -5972.368979, -5.992, -5.972368979, -5.992031830, -5.984538842], rel=1e-9
    )


@pytest.mark.parametrize(("name", "power"), [("garch-t", 2), ("loggarch-t", None)])
def test_standard_errors_are_in_the_unit_of_the_returns(name, power):
    x = simulate.garch(1000)
    small, large = (risk.fit(k * x, name).standard_errors for k in (1, 100))
    assert small["mean"] == approx(x.std(ddof=0) / np.sqrt(1000), rel=1e-4)
    powers = {"mean": 1, "omega": power}
    assert large == approx({k: v * 100 ** powers.get(k, 0) for k, v in small.items()}, rel=1e-3)


def test_log_garch_has_the_standard_errors_of_an_arma_process():
    fit = risk.fit(simulate.garch(6000), "loggarch-normal")
    a, b = fit.parameters["ar[1]"], fit.parameters["ma[1]"]
    common = (1 + a * b) / (a + b) / np.sqrt(6000)  # Box and Jenkins (1970)
    expected = [common * np.sqrt(1 - term**2) for term in (a, b)]
    assert [fit.standard_errors[k] for k in ("ar[1]", "ma[1]")] == approx(expected, rel=0.25)


def test_a_summary_has_a_row_for_each_standard_error():
    fit = risk.fit(simulate.garch(500), "fhs-garch")
    lines = {line[:20].strip(): line[20:].split() for line in fit.summary().splitlines()}
    plain, t, _, robust, _, _ = map(float, lines["of beta[1]"])
    assert plain == approx(fit.standard_errors["beta[1]"], rel=1e-3)
    assert robust == approx(fit.robust_standard_errors["beta[1]"], rel=1e-3)
    assert t == approx(fit.parameters["beta[1]"] / plain, rel=1e-3)
    assert float(lines["BIC"][0]) == approx(fit.bic, abs=1e-3)
    assert float(lines["Hannan-Quinn"][0]) == approx(
        fit.information_criteria["hannan_quinn"], abs=1e-5
    )


def test_an_undetermined_parameter_has_no_standard_error():
    fit = risk.fit(np.tile([0.02, -0.001, -0.02, 0.001], 100), "aparch-normal")
    assert fit.parameters["alpha[1]"] == approx(0, abs=1e-9)
    assert np.isnan(fit.standard_errors["gamma[1]"])
    assert "of gamma[1]     none" in fit.summary()


@pytest.mark.parametrize("name", ["hs", "fhs-ewma", "semi-hs", "blend"])
def test_a_model_with_no_estimates_has_no_standard_errors(name):
    assert risk.fit(simulate.garch(300), name).standard_errors == {}


def test_a_fit_leaves_out_a_suspension_as_the_forecast_does():
    x = simulate.garch(700)
    x.iloc[299:361] = [0.01, *[0.0] * 60, -0.03]
    fit, row = risk.fit(x, "garch-normal"), risk.forecast(x, "garch-normal", 0.99).iloc[0]
    mean, omega, alpha, beta = fit.parameters.values()
    variance = omega + alpha * (x.iloc[-1] - mean) ** 2 + beta * fit.volatility.iloc[-1] ** 2
    assert row["sigma"] == approx(np.sqrt(variance), rel=1e-10)
    assert list(fit.volatility.index) == list(x.index[x != 0])
    assert fit.bic == approx(4 * np.log(640) - 2 * fit.log_likelihood)
    x.iloc[300:] = 0.0
    assert risk.fit(x, "garch-normal").parameters == {}
