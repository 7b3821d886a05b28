import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from risk import InputError
from risk.backtests import backtest, backtest_forecasts, duration, explain, severity
from risk.backtests.catalogue import TESTS
from tests.risk.backtests.samples import forecast_frame, normal_forecasts

VERDICTS = {"pass", "reject", "fail", "green", "yellow", "red", "info", "not applicable"}


def assert_whole(result):
    frame = result.to_frame()
    applies = frame["verdict"] != "not applicable"
    assert frame["test"].tolist() == list(TESTS)
    assert set(frame["verdict"]) <= VERDICTS
    assert (np.isfinite(frame["statistic"]) == applies).all()
    assert frame["detail"].str.len().min() > 0
    p_values = frame[["p_value", "exact_p_value"]]
    assert not ((p_values < 0) | (p_values > 1)).any(axis=None)
    assert (
        frame.loc[
            frame["verdict"].isin(["pass", "reject"]) & (frame["test"] != "frtb_desk"), "p_value"
        ]
        .notna()
        .all()
    )


@pytest.mark.parametrize("days", [1, 2, 6, 11, 250])
@pytest.mark.parametrize(
    ("loss", "var", "es", "pit"),
    [
        (0, 1, 2, 0.5),
        (3, 1, 2, 1),
        (0, 0, 0, 0),
        (1, 0, 0, 1),
        (0, -2, -1, 1),
        (3, 1, None, None),
        (np.nan, 1, 2, np.nan),
    ],
)
def test_degenerate_samples_give_a_value_or_a_reason(days, loss, var, es, pit):
    loss, var, es, pit = (None if x is None else [x] * days for x in (loss, var, es, pit))
    assert_whole(backtest(loss, var, 0.99, es, pit))


@pytest.mark.filterwarnings("ignore::risk.LowLevelWarning")
@given(
    st.lists(
        st.tuples(
            *[st.sampled_from([-1, 0, 0.5, 1, 3, np.nan])] * 2,
            st.sampled_from([0, 1, np.nan]),
            st.sampled_from([0, 0.5, 0.99, 0.995, 1, np.nan]),
        ),
        min_size=1,
        max_size=30,
    ),
    st.sampled_from([0.3, 0.975, 0.99, 0.999999]),
)
def test_any_valid_sample_gives_a_value_or_a_reason(rows, level):
    loss, var, margin, pit = np.array(rows).T
    assert_whole(backtest(loss, var, level, var + margin, pit))


@pytest.mark.slow
def test_a_backtest_of_60000_days_gives_every_result():
    result = backtest(**normal_forecasts(60_000, 0.99, scale=0.9))
    assert_whole(result)
    assert result["conditional_coverage"].verdict == "reject"
    assert result["es_traffic_light"].verdict == "red"


def test_a_loss_equal_to_var_is_no_breach():
    assert backtest([1.0, 1.0 + 1e-15], [1.0, 1.0]).breaches == 1


def test_tests_say_which_figure_they_lack():
    result = backtest([0, 2], [1, 1])
    assert result["fz0_score"][3:] == ("not applicable", "it needs es")
    assert result["es_traffic_light"][3:] == ("not applicable", "it needs pit")


def test_missing_days_are_counted_and_named_in_each_test():
    figures = normal_forecasts(300)
    whole = backtest(**{k: v if k == "level" else v[5:] for k, v in figures.items()})
    figures["var"][:5] = np.nan
    figures["es"][7] = np.nan
    result = backtest(**figures)
    assert (result.days, result.missing, result["missing"].statistic) == (295, 5, 5)
    assert result["kupiec_pof"][:4] == whole["kupiec_pof"][:4]
    assert "5 days with a missing figure" in result["kupiec_pof"].detail
    assert "6 days with a missing figure" in result["fz0_score"].detail


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_p_values_do_not_depend_on_the_unit(unit):
    figures = normal_forecasts(1000)
    scaled = figures | {name: unit * figures[name] for name in ("loss", "var", "es")}
    columns = ["test", "p_value", "exact_p_value", "verdict"]
    assert_frame_equal(
        backtest(**scaled).to_frame()[columns], backtest(**figures).to_frame()[columns]
    )


def test_results_do_not_depend_on_earlier_or_parallel_calls():
    def run(days):
        return backtest(**normal_forecasts(days)).to_frame()

    expected = {days: run(days) for days in (301, 302)}
    duration._null.cache_clear()
    severity._conditional_null.cache_clear()
    order = [302, 301] * 4
    with ThreadPoolExecutor(4) as pool:
        for days, found in zip(order, pool.map(run, order), strict=True):
            assert_frame_equal(found, expected[days], check_exact=True)


def test_the_seed_moves_only_simulated_p_values():
    first, second = (
        backtest(**normal_forecasts(500), seed=s).to_frame().set_index("test") for s in (0, 1)
    )
    moved = first.compare(second)
    assert set(moved.index) == {
        "duration",
        "dynamic_quantile",
        "mcneil_frey",
        "du_escanciano_conditional",
    }
    assert set(moved.columns.get_level_values(0)) == {"exact_p_value"}


def test_a_frame_is_backtested_at_each_level_and_tomorrow_is_not_missing():
    frame = forecast_frame(400)
    found = backtest_forecasts(frame.sample(frac=1, random_state=0), last=250)
    rows = frame[frame["level"] == 0.99].dropna().tail(250)
    expected = backtest(rows["loss"], rows["var"], 0.99, rows["es"], rows["pit"]).to_frame()
    high = found[found["level"] == 0.99].reset_index(drop=True)
    one_level = ~expected["test"].isin(["wad", "frtb_desk"])
    assert_frame_equal(high.loc[one_level, expected.columns], expected[one_level])
    assert high.iloc[0, 1:4].tolist() == [rows["date"].iloc[0], rows["date"].iloc[-1], 250]
    assert found.query("test == 'missing'")["statistic"].tolist() == [0, 0]
    assert found.query("test == 'wad'")["verdict"].tolist() == ["info", "info"]


def test_tomorrow_is_not_missing_in_series_indexed_by_date():
    rows = forecast_frame(30, levels=[0.99]).set_index("date")
    result = backtest(rows["loss"], rows["var"])
    assert (result.days, result.missing) == (30, 0)


def test_a_result_prints_and_pickles():
    result = pickle.loads(pickle.dumps(backtest([0, 2, np.nan], [1, 1, 1])))
    assert repr(result).startswith("Backtest at 99%: 1 breach in 2 days, 1 missing")
    assert isinstance(result.to_frame(), pd.DataFrame)


def test_every_test_is_explained_in_one_line():
    assert all(20 < len(explain(test)) <= 76 for test in TESTS)
    with pytest.raises(InputError, match="kupiec_pof"):
        explain("kupiec")


@pytest.mark.slow
def test_a_backtest_imports_neither_arch_nor_scipy_stats():
    code = (
        "import sys, risk.backtests as b; b.backtest([0, 2, 3], [1, 1, 1]);"
        "assert not {'arch', 'scipy.stats'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
