"""Misleading input still gives figures, with a warning that names the problem."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import risk
from tests.risk import simulate

pytestmark = pytest.mark.filterwarnings("error")

X = simulate.garch(300)
CALLS = [
    lambda x, level: risk.forecast(x, "hs", level),
    lambda x, level: risk.rolling_forecast(x, "fhs-ewma", 250, level, last=1),
    lambda x, level: risk.holdout_forecast(x, "hs", 5, level),
    lambda x, level: risk.window_forecasts([x], "hs", level),
    risk.order_statistic_es,
]


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("x", "level", "warning"),
    [
        (100 * np.exp(X.cumsum()), 0.99, risk.NotReturnsWarning),
        (0.009 * np.exp(X.cumsum()), 0.99, risk.NotReturnsWarning),
        (1 + X, 0.99, risk.NotReturnsWarning),
        (X, 0.01, risk.LowLevelWarning),
        (X, 0.999, risk.ShortWindowWarning),
    ],
)
def test_each_doubtful_input_gives_one_warning_at_the_callers_line(call, x, level, warning):
    with pytest.warns(warning) as caught:
        call(x, level)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("x", [X, 100 * X, 1e-4 + X / 1000, X[:100]])
def test_returns_in_any_unit_and_interest_give_no_warning(x):
    assert np.isfinite(risk.forecast(x, "hs", (0.5, 0.99))["var"]).all()


def test_prices_among_a_portfolios_returns_are_noticed():
    with pytest.warns(risk.NotReturnsWarning):
        risk.portfolio_returns(pd.DataFrame({"A": X, "B": 1 + X}))


def test_gross_returns_given_as_prices_are_noticed_and_a_price_near_one_is_not():
    with pytest.warns(risk.NotPricesWarning):
        risk.log_returns(1 + X)
    for prices in (np.exp(X.cumsum() - X.cumsum().median()), 1 + X / 50):
        assert len(risk.log_returns(prices)) == len(X) - 1


def test_leverage_counts_short_weights_too():
    with pytest.warns(risk.LeverageWarning, match="absolute weights sum to 100"):
        risk.portfolio_returns(pd.DataFrame({"A": X, "B": -X}), {"A": 50, "B": -50})


def test_a_semi_model_is_a_doubtful_lead_also_inside_a_blend():
    blend = risk.model("blend", members=["hs", "semi-garch-t"])
    assert [type(doubt) for doubt in risk.doubts.about_lead(blend)] == [risk.NoisyScaleWarning]
    assert not risk.doubts.about_lead(risk.model("blend"))


ASSETS = pd.DataFrame({"A": X, "B": simulate.garch(300, seed=1)}).rename_axis("date")
DATES = {
    "date": pl.col("date").cast(pl.Date),
    "time": pl.col("date"),
    "text": pl.col("date").dt.strftime("%Y-%m-%d"),
    "number": pl.col("date").dt.strftime("%Y%m%d").cast(pl.Int64),
}


@pytest.mark.parametrize("kind", DATES)
def test_the_date_column_of_a_polars_frame_is_its_index(kind):
    table = pl.from_pandas(ASSETS.reset_index()).with_columns(DATES[kind])
    loose = {"check_index_type": False, "check_freq": False, "check_names": False}
    assert_series_equal(risk.portfolio_returns(table), risk.portfolio_returns(ASSETS), **loose)
    np.testing.assert_array_equal(
        risk.portfolio_returns(table.lazy(), {"B": 0.1, "A": 0.9}),
        risk.portfolio_returns(ASSETS, [0.9, 0.1]),
    )
    assert_frame_equal(
        risk.log_returns(table.with_columns(pl.col("A", "B").cum_sum().exp())), ASSETS[1:], **loose
    )
    ours = risk.forecast(table.select("date", "A"), "blend")
    assert_frame_equal(ours, risk.forecast(X, "blend"), check_dtype=False)


def test_polars_without_dates_gives_arrays_and_newest_first_is_refused():
    table = pl.from_pandas(ASSETS.reset_index())
    assert isinstance(risk.portfolio_returns(table.drop("date")), np.ndarray)
    with pytest.raises(risk.InputError, match="oldest to newest"):
        risk.forecast(table.select("date", "A").reverse(), "hs")
