import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import risk
from tests.risk import simulate

X = simulate.garch(400)
COLUMNS = ["as_of", "date", "level", "var", "es", "sigma", "loss", "pit", "status"]


def test_the_three_forecast_functions_give_the_same_columns():
    frames = {
        0: risk.forecast(X, "fhs-ewma"),
        20: risk.rolling_forecast(X, "fhs-ewma", 300, last=20),
        30: risk.holdout_forecast(X, "fhs-ewma", last=30),
        100: risk.rolling_forecast(X, "fhs-ewma", 300),
    }
    for days, frame in frames.items():
        assert list(frame.columns) == COLUMNS
        assert frame.dtypes.equals(frames[0].dtypes)
        assert list(frame["level"]) == [0.975, 0.99] * (days + 1)
        assert list(frame["as_of"][::2]) == list(X.index[-days - 1 :])
        assert list(frame["date"][:-2:2]) == list(X.index[400 - days :])
        assert list(frame["loss"][:-2:2]) == list(-X[400 - days :])
        assert frame[["date", "loss", "pit"]][-2:].isna().all(axis=None)


def test_plain_arrays_give_the_same_numbers_with_positions_for_dates():
    dated, plain = (risk.rolling_forecast(x, "garch-t", 300, last=5) for x in (X, list(X)))
    assert_frame_equal(dated[COLUMNS[2:]], plain[COLUMNS[2:]])
    assert list(plain["as_of"][::2]) == list(range(394, 400))
    assert list(plain["date"][:-2:2]) == list(range(395, 400))


def test_dates_with_a_time_zone_stay_the_local_dates():
    assert_frame_equal(risk.forecast(X.tz_localize("Asia/Tokyo"), "hs"), risk.forecast(X, "hs"))


@pytest.mark.parametrize(
    ("refit", "period"), [("weekly", "W"), ("monthly", "M"), ("quarterly", "Q"), ("yearly", "Y")]
)
def test_refits_follow_the_calendar_and_volatility_moves_between_them(refit, period):
    x = simulate.garch(700)
    slow, daily = (
        risk.rolling_forecast(x, risk.model("garch-t", refit=each), 300, 0.99)
        for each in (refit, "daily")
    )
    opens_a_period = ~slow["as_of"].dt.to_period(period).duplicated()
    assert list(slow["var"] == daily["var"]) == list(opens_a_period)
    assert slow["sigma"].is_unique


def test_holdout_runs_on_with_the_parameters_of_one_fit():
    fit, frame = (
        risk.fit(X[:-50], "garch-normal"),
        risk.holdout_forecast(X, "garch-normal", 50, 0.99),
    )
    mean, omega, alpha, beta = fit.parameters.values()
    variance, sigmas = fit.volatility.iloc[-1] ** 2, []
    for x in X[-51:]:
        variance = omega + alpha * (x - mean) ** 2 + beta * variance
        sigmas.append(np.sqrt(variance))
    assert list(frame["sigma"]) == pytest.approx(sigmas, rel=1e-10)
    assert list(frame["var"]) == pytest.approx(list(2.3263478740 * frame["sigma"] - mean), rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"returns": X.where(X.index != "2001-03-05")}, "nan at 2001-03-05. Drop or mend"),
        ({"returns": [*X, np.inf]}, "inf at position 400"),
        ({"returns": np.ma.masked_equal([*X, -99.0], -99.0)}, "nan at position 400"),
        ({"returns": [*X, None, pd.NA]}, "2 of 402 are not"),
        ({"returns": X.astype("Float64").mask(X.index == "2001-03-05")}, "nan at 2001-03-05"),
        ({"returns": X[::-1]}, "oldest to newest"),
        ({"returns": pd.concat([X, X[-1:]])}, "more than one row for 2002-07-12"),
        ({"returns": X.set_axis(X.index.strftime("%d/%m/%Y"))}, "pandas.to_datetime"),
        ({"returns": np.ones((400, 2))}, "Pick one column"),
        ({"returns": ["a"] * 400}, "must be numbers"),
        ({"levels": 99}, "between 0 and 1, such as 0.99"),
        ({"levels": (0.99, 1.0)}, "between 0 and 1"),
        ({"levels": np.nan}, "between 0 and 1"),
        ({"levels": ()}, "at least one"),
        ({"window": 401}, "only 400. Use a shorter window"),
        ({"window": 250.5}, "whole number"),
        ({"window": 20, "model": "garch-t"}, "at least 30 returns"),
        ({"last": 101}, "last=100 or less"),
        ({"last": -1}, "at least 0"),
        ({"as_of": "2001-01-02"}, "no forecast as of 2001-01-02"),
        ({"as_of": "soon"}, "as_of must be dates"),
        ({"returns": pd.concat({"A": X})}, "several levels"),
        ({"model": "fhs-garh"}, "Did you mean 'fhs-garch'"),
    ],
)
def test_bad_input_names_the_cause_and_the_mend(arguments, message):
    with pytest.raises(risk.InputError, match=message):
        risk.rolling_forecast(**({"returns": X, "model": "hs", "window": 300} | arguments))


@pytest.mark.parametrize("convert", simulate.DATE_TYPES.values(), ids=simulate.DATE_TYPES)
def test_dates_of_any_type_give_the_order_and_the_refits(convert):
    model, x = risk.model("fhs-garch", refit="monthly"), X.set_axis(convert(X.index))
    ours, expected = (risk.rolling_forecast(returns, model, 300) for returns in (x, X))
    assert_frame_equal(ours.astype(expected.dtypes), expected)
    with pytest.raises(risk.InputError, match="oldest to newest"):
        risk.forecast(x[::-1], "hs")


def test_too_few_returns_for_one_fit_are_refused():
    with pytest.raises(risk.InputError, match="there are 10 before the 390 held out"):
        risk.holdout_forecast(X, "egarch-t", last=390)
    with pytest.raises(risk.InputError, match="at least 2 returns"):
        risk.forecast([], "hs")
