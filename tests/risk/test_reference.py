"""Agreement with quarks and ufRisk on real prices, and with the DEM/GBP benchmark."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import risk
from tests.reference import FOLDERS, closes, reference_csv, reference_json, shared_path

everywhere = pytest.mark.parametrize("folder", FOLDERS)


def returns(folder):
    return risk.log_returns(closes(folder))


def errors(ours, theirs):
    """Return our relative errors against R, on the days where R has a figure."""
    gaps = np.abs(ours.to_numpy() / theirs.to_numpy() - 1)[theirs.notna().to_numpy()]
    assert gaps.size >= 249
    return gaps


@everywhere
@pytest.mark.parametrize(
    ("name", "tolerance"), [("hs", 1e-9), ("age", 1e-9), ("vwhs-ewma", 1e-9), ("vwhs-garch", 5e-3)]
)
def test_one_window_agrees_with_quarks(folder, name, tolerance):
    theirs = reference_json(folder, "single_window.json")[name]
    ours = risk.forecast(returns(folder).iloc[-1000:], name, 0.975).iloc[0]
    assert (ours["var"], ours["es"]) == approx((theirs["var"], theirs["es"]), rel=tolerance)


@everywhere
def test_the_steps_of_one_window_agree_with_quarks(folder):
    theirs, x = reference_json(folder, "single_window.json"), returns(folder).iloc[-1000:]
    assert risk.fit(x, "vwhs-garch").log_likelihood >= theirs["vwhs-garch"]["loglik"] - 0.01
    variance, ends = risk.ewma_variance(x), theirs["ewma_variance"]
    assert list(variance.iloc[[0, -1]]) == approx([ends["first"], ends["last"]], rel=1e-9, abs=0)
    dowd = theirs["order_statistic_es"]
    for level in (0.95, 0.975):
        assert risk.order_statistic_es(x, level) == approx(dowd[str(level)], rel=1e-9)
    # R does not interpolate, and gives the upper rank.
    assert risk.order_statistic_es(x, 0.988) == approx(dowd["0.9875"], rel=1e-9)
    halfway = (risk.order_statistic_es(x, 0.987) + dowd["0.9875"]) / 2
    assert risk.order_statistic_es(x, 0.9875) == approx(halfway, rel=1e-9)


@everywhere
@pytest.mark.parametrize("name", ["hs", "age", "vwhs-ewma", "vwhs-garch", "fhs-ewma", "fhs-garch"])
def test_rolling_forecasts_agree_with_quarks(folder, name):
    ours = risk.rolling_forecast(returns(folder), name, window=1000, last=250)
    assert len(ours) == 2 * 251
    assert np.isfinite(ours[["var", "es"]]).all(axis=None)
    assert (ours["status"] == "ok").all()
    table = reference_csv(folder, "rolling.csv")
    table = table[(table["model"] == name) & table["var"].notna()]
    assert not table.empty or (folder, name) == ("arch-sp500", "fhs-garch")  # R aborts there.
    for level, theirs in table.groupby("level"):
        mine = ours[ours["level"] == level].set_index("date").loc[theirs["date"]]
        assert list(mine["loss"]) == approx(list(theirs["loss"]), abs=1e-11)
        for column in ("var", "es"):
            gaps = errors(mine[column], theirs[column])
            if name.startswith("fhs"):
                assert gaps.mean() < 0.05
            elif name == "vwhs-garch":
                assert np.median(gaps) < 0.001
                assert gaps.max() < 0.01
            else:
                assert gaps.max() < 1e-9


def holdout_errors(folder, name, **options):
    """Mean errors by R's column; None where R has no forecast. Ours must be sound either way."""
    ours = risk.holdout_forecast(returns(folder), risk.model(name, **options)).dropna()
    assert (ours["status"] == "ok").all()
    low, high = (ours[ours["level"] == level] for level in (0.975, 0.99))
    assert len(high) == 250
    assert 1 < (high["var"] / high["loss"].std()).median() < 4
    table = reference_csv(folder, "holdout.csv")
    theirs = table[table["model"] == name]
    if theirs.empty:
        return None
    assert list(low["date"]) == list(theirs["date"])
    pairs = {"var_975": low["var"], "var_99": high["var"], "es_975": low["es"]}
    return {column: errors(mine, theirs[column]).mean() for column, mine in pairs.items()}


@pytest.mark.slow
@everywhere
@pytest.mark.parametrize(
    "name",
    ["garch-normal"]
    + [f"{s}{v}-t" for s in ("", "semi-") for v in ("garch", "egarch", "aparch", "figarch")],
)
def test_holdout_forecasts_agree_with_ufrisk(folder, name):
    gaps = holdout_errors(folder, name)
    if (folder, name) == ("WMT", "aparch-t"):
        assert gaps is None
    elif folder == "WMT" and "figarch" in name:
        # R stops short of the maximum. Its likelihood is that of the descaled returns.
        fit = risk.fit(returns(folder).iloc[:-250], name)
        ours = fit.log_likelihood + (0 if fit.scale is None else np.log(fit.scale).sum())
        assert ours > reference_json(folder, "holdout_fits.json")[name]["loglik"] + 5
    else:
        assert max(gaps.values()) < (0.002 if name.removeprefix("semi-")[0] == "g" else 0.01)


@everywhere
def test_holdout_parameters_agree_with_ufrisk(folder):
    theirs, x = reference_json(folder, "holdout_fits.json"), returns(folder).iloc[:-250]
    fit, garch = risk.fit(x, "garch-t"), theirs["garch-t"]
    assert fit.log_likelihood >= garch["loglik"] - 0.01
    assert fit.parameters["mean"] == approx(garch["mean"], rel=1e-9)
    assert fit.parameters["df"] == approx(garch["df"], rel=0.01)
    scale = risk.fit(x, "semi-garch-t").scale
    assert scale.iloc[-1] == approx(theirs["semi-garch-t"]["scale_forecast"], rel=1e-5)


@pytest.mark.slow
@everywhere
@pytest.mark.parametrize("name", ["loggarch-t", "filoggarch-t"])
def test_log_garch_holdout_agrees_with_ufrisk(folder, name):
    gaps = holdout_errors(folder, name, lags=50)
    if name == "loggarch-t" and folder != "DAX":
        assert gaps is None
    else:
        assert max(gaps.values()) < (0.01 if name == "filoggarch-t" else 0.06)


@pytest.mark.slow
@everywhere
@pytest.mark.parametrize("name", ["semi-loggarch-t", "semi-filoggarch-t"])
def test_semiparametric_log_garch_agrees_but_for_the_degrees_of_freedom(folder, name):
    """R fits them to returns descaled twice. Given its figure, our volatility gives its VaR."""
    from scipy import stats

    assert holdout_errors(folder, name, lags=50)["var_99"] < 0.06
    model, fit = risk.model(name, lags=50), reference_json(folder, "holdout_fits.json")[name]
    sigma, df = risk.holdout_forecast(returns(folder), model, levels=0.99)["sigma"][:-1], fit["df"]
    theirs = reference_csv(folder, "holdout.csv").query("model == @name")
    var = -fit["mean"] + sigma * stats.t.ppf(0.975, df) * np.sqrt((df - 2) / df)
    assert errors(var, theirs["var_975"]).mean() < 0.06


def log_squares(x):
    return np.log((x - x.mean()) ** 2).to_numpy()


@everywhere
def test_smoothing_at_a_fixed_bandwidth_agrees_with_r(folder):
    theirs = reference_json(folder, "smoothing.json")["fixed"]
    trend = risk.local_polynomial(log_squares(returns(folder).iloc[-1000:]), 0.15, degree=1)
    assert list(trend[np.array(theirs["position"]) - 1]) == approx(theirs["trend"], abs=1e-8)


@everywhere
@pytest.mark.parametrize(("memory", "tolerance"), [("short_memory", 1e-5), ("long_memory", 5e-3)])
def test_the_data_driven_bandwidth_agrees_with_r(folder, memory, tolerance):
    theirs = reference_json(folder, "smoothing.json")[memory]
    y = log_squares(returns(folder).iloc[:-250])
    found = risk.select_bandwidth(y, long_memory=memory == "long_memory")
    assert found.bandwidth == approx(theirs["bandwidth"], rel=tolerance)
    trend = risk.local_polynomial(y, theirs["bandwidth"], degree=3)
    assert list(trend[np.array(theirs["position"]) - 1]) == approx(theirs["trend"], abs=1e-8)


def test_garch_estimates_match_the_dem_gbp_benchmark():
    percent = pd.read_csv(shared_path("prices", "DEMGBP-returns.csv"))["return_percent"]
    published = {"mean": -0.00619041, "omega": 0.0107613, "alpha[1]": 0.153134, "beta[1]": 0.805974}
    assert risk.fit(percent, "fhs-garch").parameters == approx(published, rel=0.003)
