"""Agreement with what the R packages compute from their own forecasts."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from risk.backtests import backtest, backtest_forecasts
from risk.backtests.duration import weibull_fits
from tests.reference import FOLDERS, reference_csv, reference_json

LOSSES = ("loss_regulatory", "loss_firm", "loss_abad", "loss_feng")


def close(expected, rel=1e-9):
    return approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("folder", FOLDERS)
def test_rolling_backtests_agree_with_quarks(folder):
    table, cases = (
        reference_csv(folder, "rolling.csv"),
        reference_json(folder, "rolling_backtests.json"),
    )
    assert len(cases) >= 6
    for case in cases:
        rows = table[(table["model"] == case["model"]) & (table["level"] == case["level"])]
        result = backtest(rows["loss"], rows["var"], case["level"], rows["es"])
        assert result["breaches"].statistic == case["breaches"]
        assert result["traffic_light"].statistic == close(case["traffic_light_probability"])
        for number, test in enumerate(LOSSES, 1):
            expected = case["losses_times_10000"][f"lossfun{number}"]
            assert 1e4 * result[test].statistic == close(expected)
        if not case["breaches"]:
            continue
        assert result["kupiec_pof"].p_value == close(case["cvgtest"]["p.uc"])
        assert result["independence"].p_value == approx(case["cvgtest"]["p.ind"], abs=0.04)
        assert result["conditional_coverage"].p_value == approx(case["cvgtest"]["p.cc"], abs=0.04)
        for test in ("kupiec_pof", "kupiec_tuff"):
            assert round(result[test].statistic, 3) == case[test]["statistic"]
            assert round(result[test].p_value, 3) == case[test]["p_value"]


@pytest.mark.parametrize("folder", FOLDERS)
def test_traffic_lights_and_wad_agree_with_ufrisk(folder):
    table, fits = reference_csv(folder, "holdout.csv"), reference_json(folder, "holdout_fits.json")
    assert table["model"].nunique() >= 8
    for model, rows in table.groupby("model"):
        fit, expected = fits[model], fits[model]["trafftest"]
        df = fit["df"]
        law = stats.t(df, scale=np.sqrt(1 - 2 / df)) if df else stats.norm()
        pit = law.cdf((rows["loss"] + fit["mean"]) / rows["sigma"])
        low = rows.assign(level=0.975, var=rows["var_975"], es=rows["es_975"], pit=pit)
        high = rows.assign(level=0.99, var=rows["var_99"])
        found = backtest_forecasts(pd.concat([low, high])).set_index(["level", "test"])
        statistic = found["statistic"]
        assert statistic[0.975, "breaches"] == expected["pot_VaR.e"]
        assert statistic[0.99, "breaches"] == expected["pot_VaR.v"]
        assert f"exceeded ES on {expected['potES']} day" in found["detail"][0.975, "breaches"]
        assert statistic[0.975, "traffic_light"] == close(expected["p_VaR.e"])
        assert statistic[0.99, "traffic_light"] == close(expected["p_VaR.v"])
        assert statistic[0.975, "es_traffic_light"] == close(expected["br.sum"])
        assert 1 - found["p_value"][0.975, "es_traffic_light"] == close(expected["p_ES"])
        assert statistic[0.975, "wad"] == statistic[0.99, "wad"] == close(expected["WAD"])


def test_long_backtests_agree_with_rugarch_esback_and_tstests():
    rows = reference_csv("arch-sp500", "long_forecasts.csv")
    expected = reference_json("arch-sp500", "long_backtests.json")
    result = backtest(rows["loss"], rows["var"], expected["level"], rows["es"], rows["pit"])
    shape = weibull_fits(np.flatnonzero(rows["loss"] > rows["var"])[None, :], len(rows))[1][0]

    assert result.breaches == expected["breaches"]
    assert shape == close(expected["duration"]["shape"], 1e-4)
    assert result["duration"].p_value == close(expected["duration"]["p_value"], 1e-4)
    assert result["traffic_light"].statistic == close(expected["traffic_light_probability"], 1e-8)
    light = result["es_traffic_light"]
    assert 1 - light.p_value == close(expected["es_traffic_light"]["probability"], 1e-8)
    for test, key in [
        ("es_traffic_light", "severity"),
        ("du_escanciano_unconditional", "mean_cumulative_breach"),
        ("du_escanciano_conditional", "statistic"),
    ]:
        assert result[test].statistic == close(expected[test][key], 1e-8)
    for test in ("nolde_ziegel", "du_escanciano_unconditional", "du_escanciano_conditional"):
        assert result[test].p_value == close(expected[test]["p_value"], 1e-8)
