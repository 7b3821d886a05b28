import numpy as np
import pytest
from arch import arch_model
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import signal, stats

import risk
from risk import arma
from tests.reference import real_returns, reference_json
from tests.risk import simulate, twins

WANDERING = "fallback: EWMA volatility, as the mean was not stationary or not invertible"


def arma_garch(n, ar=0.5, ma=0.3, mean=0.001, **options):
    e = simulate.garch(n, **options)
    return 0 * e + mean + signal.lfilter([1, ma], [1, -ar], e)


def by_hand(x, model):
    """The residuals, the volatilities and the next mean of a fitted ARMA(1, 1) and GARCH."""
    mean, ar, ma, omega, alpha, beta, *_ = risk.fit(x, model).parameters.values()
    e, next_mean = twins.arma_residuals(x, mean, [ar], [ma])
    return e, twins.garch_sigma(e, omega, alpha, 0, beta), next_mean


@pytest.mark.parametrize("case", range(4))
def test_agreement_with_rugarch(case):
    theirs, x = reference_json("DAX", "options.json")["arma"][case], real_returns("DAX")[-1000:]
    weighted, normal = (risk.model(n, arma=theirs["arma"]) for n in ("vwhs-garch", "garch-normal"))
    assert risk.fit(x, weighted).log_likelihood > theirs["log_likelihood"] - 0.01
    row = risk.forecast(x, weighted, 0.975).iloc[0]
    assert (row["var"], row["es"]) == approx((theirs["vwhs_var_975"], theirs["vwhs_es_975"]), 5e-3)
    row = risk.forecast(x, normal, 0.975).iloc[0]
    assert row["sigma"] == approx(theirs["next_sigma"], rel=5e-3)
    assert stats.norm.ppf(0.975) * row["sigma"] - row["var"] == approx(theirs["next_mean"], 5e-3)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((f"{v}-t", {}) for v in ("garch", "egarch", "aparch", "figarch", "loggarch")),
        ("gjr-skewt", {}),
        ("semi-fhs-garch", {}),
        pytest.param("garch-t", {"order": (2, 1)}, marks=pytest.mark.slow),
        pytest.param("fhs-egarch", {"order": (1, 2)}, marks=pytest.mark.slow),
    ],
)
def test_arma_terms_are_recovered(name, options):
    fit = risk.fit(arma_garch(2000), risk.model(name, arma=(1, 1), **options))
    names = [("mean_" if "log" in name else "") + term for term in ("ar[1]", "ma[1]")]
    assert fit.status == "ok"
    assert [fit.parameters[term] for term in names] == approx([0.5, 0.3], abs=0.06)
    assert [fit.standard_errors[term] for term in names] == approx([0.028, 0.031], abs=0.005)


@pytest.mark.parametrize("order", [(1, 1), (2, 1)])
def test_an_autoregression_is_that_of_arch(order):
    x = 100 * arma_garch(2000, ar=0.2, ma=0.0)
    ours = risk.fit(x, risk.model("garch-t", arma=(2, 0), order=order)).parameters
    theirs = arch_model(x, mean="AR", lags=2, p=order[0], dist="t").fit(disp="off").params
    assert list(ours.values())[1:] == approx(list(theirs)[1:], rel=0.02, abs=0.003)


@pytest.mark.parametrize(("name", "ago"), [("vwhs-garch", -2), ("fhs-garch", -1)])
def test_historical_tails_still_rescale_the_raw_returns(name, ago):
    x, model = arma_garch(500).to_numpy(), risk.model(name, arma=(1, 1))
    _, sigma, _ = by_hand(x, model)
    row = risk.forecast(x, model, 0.99).iloc[0]
    assert (row["var"], row["es"]) == approx(twins.plain(-x * sigma[ago] / sigma[:-1], 0.99))


def test_other_tails_are_centred_on_the_forecast_mean():
    x = arma_garch(500).to_numpy()
    normal, pareto = (risk.model(name, arma=(1, 1)) for name in ("garch-normal", "garch-evt"))
    e, sigma, mean = by_hand(x, normal)
    assert risk.fit(x, normal).log_likelihood == approx(twins.log_likelihood(e, sigma[:-1]))
    assert risk.forecast(x, normal, 0.99)["var"][0] == approx(sigma[-1] * 2.3263479 - mean)
    # Below its threshold, the Pareto tail is the sample of the residuals.
    expected = sigma[-1] * np.quantile(-e / sigma[:-1], 0.8) - mean
    assert risk.forecast(x, pareto, 0.8)["var"][0] == approx(expected, abs=1e-4)


@pytest.mark.parametrize("name", ["garch-t", "semi-gjr-evt", "loggarch-normal"])
def test_the_mean_moves_on_between_refits(name):
    x = arma_garch(3000, ar=0.8, ma=0.0)
    frame = risk.holdout_forecast(x, risk.model(name, arma=(1, 0)), 500, 0.99).dropna()
    assert (frame["status"] == "ok").all()
    assert abs(frame["pit"].autocorr()) < 0.1


@pytest.mark.parametrize("name", ["garch-normal", "fhs-garch", "garch-evt"])
def test_paths_follow_the_mean_equation(name):
    x, model = arma_garch(1500, df=None).to_numpy(copy=True), risk.model(name, arma=(1, 1))
    x[-1] = -0.03
    level, ar, ma, omega, alpha, beta, *_ = risk.fit(x, model).parameters.values()
    _, sigma, mean = by_hand(x, model)
    ahead, long_run = np.arange(10), omega / (1 - alpha - beta)
    variances = long_run + (sigma[-1] ** 2 - long_run) * (alpha + beta) ** ahead
    weights = np.cumsum(np.append(1, (ar + ma) * ar ** ahead[:-1]))[::-1]
    centre, spread = (mean - level) * np.sum(ar**ahead), np.sqrt(np.sum(weights**2 * variances))
    median, high = risk.forecast(x, model, (0.5, 0.95), horizon=10)["var"]
    assert median == approx(-centre, abs=0.04 * spread)
    assert high - median == approx(1.645 * spread, rel=0.05)


@pytest.mark.parametrize("name", ["garch-t", "garch-evt"])
def test_overlapping_sums_keep_the_correlation_of_the_returns(name):
    x, model = arma_garch(3000, alpha=0.02, beta=0.9), risk.model(name, arma=(1, 1))
    ours, plain = (
        risk.forecast(x, each, 0.975, horizon=10, horizon_method="overlap")["var"][0]
        for each in (model, "hs")
    )
    assert ours == approx(plain, rel=0.15)


@pytest.mark.parametrize(
    "model",
    [
        risk.model("egarch-t", arma=(1, 1)),
        risk.model("fhs-gjr", arma=(2, 2)),
        risk.model("semi-figarch-evt", arma=(0, 1), boundary="flat"),
        risk.model("filoggarch-t", arma=(1, 0)),
    ],
    ids=str,
)
@pytest.mark.parametrize("horizon", [1, 5])
def test_an_arma_mean_uses_no_later_data(model, horizon):
    x, columns = real_returns("arch-sp500")[:"2008-10-03"], ["var", "es", "sigma", "status"]
    whole = risk.rolling_forecast(x, model, 400, last=4, horizon=horizon)
    daily = risk.rolling_forecast(x["2006-10":"2008-10-02"], model, 400, last=0, horizon=horizon)
    same = whole[whole["as_of"] == "2008-10-02"].reset_index()
    assert (whole["status"] == "ok").all()
    assert_frame_equal(daily[columns], same[columns], rtol=1e-10, atol=0)


@pytest.mark.parametrize("name", ["garch-t", "fhs-egarch", "loggarch-normal"])
def test_an_explosive_mean_falls_back(name):
    x = arma_garch(300, ar=-1.02, ma=0.0, mean=0.0)
    model = risk.model(name, arma=(1, 0))
    frame = risk.forecast(x, model)
    ewma = "fhs-ewma" if name.startswith("fhs") else f"ewma-{name.split('-')[1]}"
    assert set(frame["status"]) == {WANDERING}
    assert list(frame["var"]) == list(risk.forecast(x, ewma)["var"])
    assert risk.fit(x, model).parameters == {}


def test_a_mean_that_is_not_invertible_falls_back():
    x = np.diff(simulate.innovations(400, 3) / 100, prepend=0.0)
    assert set(risk.forecast(x, risk.model("garch-normal", arma=(0, 1)))["status"]) == {WANDERING}


def test_admissible_terms_keep_the_linear_limits():
    terms = np.random.default_rng(0).uniform(-2, 2, (20_000, 5))
    for p, q in ((1, 1), (2, 2), (3, 2), (0, 3)):
        some, limits = terms[:, : p + q], arma.limits(p, q)
        within = (some @ limits[:, :-1].T >= limits[:, -1]).all(axis=1)
        admissible = arma.is_admissible(some[:, :p], some[:, p:])
        assert within[admissible].all()
        assert (admissible[within].mean() > 0.99) == (max(p, q) <= 2)


@pytest.mark.parametrize(
    ("name", "orders", "message"),
    [
        ("garch-t", 1, "arma must be a pair"),
        ("garch-t", (1, 0, 1), "arma must be a pair"),
        ("garch-t", (-1, 0), "arma must be a whole number from 0 to 5"),
        ("egarch-t", (1, 6), "from 0 to 5; got 6"),
        ("figarch-t", (1.5, 0), "whole number"),
        ("fhs-ewma", (1, 0), "no option 'arma'"),
    ],
)
def test_bad_orders_are_refused(name, orders, message):
    with pytest.raises(risk.InputError, match=message):
        risk.model(name, arma=orders)


def test_each_term_needs_its_observations():
    with pytest.raises(risk.InputError, match="at least 70 returns"):
        risk.forecast(simulate.garch(69), risk.model("garch-t", arma=(2, 2)))
