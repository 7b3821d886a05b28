import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

from risk import InputError, MissingForecastWarning
from risk.backtests import backtest, compare_models, procyclicality
from risk.backtests.comparison import diebold_mariano
from tests.risk.backtests.samples import forecast_frame


def models(days, **scales):
    return {name: forecast_frame(days, scale, levels=[0.975]) for name, scale in scales.items()}


def daily_scores(frame):
    loss, var, es = frame.dropna()[["loss", "var", "es"]].to_numpy().T
    return (loss > var) * (loss - var) / (0.025 * es) + var / es + np.log(es) - 1


def test_the_true_model_ranks_first_and_bad_models_are_excluded():
    forecasts = models(3000, low=0.6, near=1.03, right=1.0, high=1.6)
    ranking = compare_models(forecasts).set_index("model")
    assert ranking["rank"].tolist() == [1, 2, 3, 4]
    assert set(ranking.index[ranking["in_confidence_set"]]) == {"right", "near"}
    assert np.isnan(ranking["dm_p_value"].iloc[0])
    assert (ranking.loc[["low", "high"], "dm_statistic"] > 3).all()
    rows = forecasts["low"].dropna()
    alone = backtest(rows["loss"], rows["var"], 0.975, rows["es"])["fz0_score"].statistic
    assert ranking.loc["low", "fz0_score"] == approx(alone)
    assert_frame_equal(
        compare_models(dict(reversed(forecasts.items()))).set_index("model"), ranking
    )


@pytest.mark.parametrize(("days", "margin"), [(600, 0), (3001, 0.06)])
def test_the_confidence_set_equals_that_of_arch(days, margin):
    from arch.bootstrap import MCS

    forecasts = models(days, a=0.93, b=1.0, c=1.06, d=1.1)
    ranking = compare_models(forecasts, seed=4)
    expected = MCS(
        np.column_stack([daily_scores(forecasts[m]) for m in ranking["model"]]), 0.05, seed=4
    )
    expected.compute()
    p_values = expected.pvalues["Pvalue"].sort_index().tolist()
    assert ranking["mcs_p_value"].tolist() == approx(p_values, abs=margin)


def test_diebold_mariano_equals_a_regression_with_newey_west_errors():
    from statsmodels.regression.linear_model import OLS

    differences = 0.1 + np.convolve(np.random.default_rng(0).normal(size=1002), np.ones(3), "valid")
    fit = OLS(differences, np.ones(1000)).fit(cov_type="HAC", cov_kwds={"maxlags": 6})
    assert diebold_mariano(differences) == approx((fit.tvalues[0], fit.pvalues[0]))


def test_models_are_compared_on_common_days_only():
    forecasts = models(300, early=1.0, late=1.2, new=1.0)
    forecasts["late"] = forecasts["late"].iloc[100:]
    forecasts["early"].loc[150, "var"] = np.nan
    forecasts["new"] = forecasts["new"].tail(1)
    with pytest.warns(MissingForecastWarning, match="early on 1 day at 97.5%"):
        ranking = compare_models(forecasts).set_index("model")
        assert compare_models(forecasts, last=50)["days"].tolist() == [50, 50]
    assert ranking["days"].to_dict() == {"early": 199, "late": 199}
    assert ranking.loc["early", "fz0_score"] == approx(
        daily_scores(forecasts["early"].iloc[100:]).mean()
    )


def test_no_model_is_left_out_in_silence():
    forecasts = models(100, one=1.0, other=1.2)
    with pytest.warns(MissingForecastWarning, match="other on 100 days"):
        compare_models(forecasts | {"other": forecasts["other"].drop(columns="es")})
    with pytest.raises(InputError, match="no day in common"):
        compare_models({"one": forecasts["one"][:50], "other": forecasts["other"][50:]})


def test_a_level_in_single_precision_is_the_same_level():
    forecasts = models(100, one=1.0, other=1.5)
    forecasts["other"] = forecasts["other"].astype({"level": "float32"})
    assert compare_models(forecasts)["rank"].tolist() == [1, 2]


def test_equal_models_share_their_rank_and_place_in_the_set():
    ranking = compare_models(models(500, one=1.0, twin=1.0, wide=3.0))
    assert ranking["rank"].tolist() == [1, 1, 3]
    assert ranking["in_confidence_set"].tolist() == [True, True, False]
    assert ranking["dm_p_value"][1] == 1


def test_a_model_that_is_worse_by_the_same_amount_each_day_is_excluded():
    ranking = compare_models(models(100, wide=4.0, wider=8.0))
    assert ranking["in_confidence_set"].tolist() == [True, False]


def test_no_model_is_excluded_on_a_few_days():
    ranking = compare_models(models(5, right=1.0, wide=9.0))
    assert ranking["in_confidence_set"].all()
    assert ranking[["dm_p_value", "mcs_p_value"]].isna().all(axis=None)


def test_forecasts_of_different_series_are_refused():
    with pytest.raises(InputError, match="different losses"):
        compare_models({"a": forecast_frame(50, seed=1), "b": forecast_frame(50, seed=2)})


def test_procyclicality_equals_a_worked_example():
    found = procyclicality([2, 1, 1.5, 2, 3, np.nan, 4, 3])
    expected = {"peak_to_trough": 4, "rise_1d": 0.5, "rise_5d": 3, "rise_30d": np.nan}
    assert found == approx(expected, nan_ok=True)
    assert procyclicality([3, 2, 1])["rise_1d"] == 0
    assert np.isnan(list(procyclicality([0, 1]).values())).all()
