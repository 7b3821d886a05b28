import numpy as np
import pandas as pd
import pytest

from risk import InputError
from risk.backtests import backtest, backtest_forecasts, daily_zones, procyclicality
from tests.risk.backtests.samples import forecast_frame, normal_forecasts
from tests.risk.simulate import DATE_TYPES

DATES = pd.bdate_range("2024-01-01", periods=4)
LOSS, VAR = pd.Series([0.0, 2.0, -1.0], DATES[:3]), pd.Series(1.0, DATES[:3])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"var": [1, 1]}, "loss has 3 days and var has 2"),
        ({"var": VAR.set_axis(DATES[1:])}, "loss has 2024-01-01 where var has 2024-01-02"),
        ({"loss": LOSS[::-1], "var": VAR[::-1]}, "oldest first"),
        ({"es": [1, 0.9, 1]}, "ES is below VaR on 1 day, first on 2024-01-02"),
        ({"pit": [0.5, 99.5, 0.1]}, "pit is outside 0 to 1"),
        ({"var": [1, np.inf, 1]}, "var is infinite"),
        ({"var": ["1", "high", "1"]}, "var must be numbers"),
        ({"var": DATES[:3]}, "var must be numbers"),
        ({"var": np.ones((3, 2))}, "one number for each day"),
        ({"var": None}, "var is None"),
        ({"loss": [], "var": []}, "loss is empty"),
        ({"level": 99}, "between 0 and 1"),
        ({"level": np.nan}, "between 0 and 1"),
        ({"significance": 5}, "significance must be .* between 0 and 1, such as 0.05; got 5"),
        ({"seed": -1}, "seed must be a whole number of at least 0; got -1"),
        ({"beta": -1}, "beta is -1"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(InputError, match=message):
        backtest(**{"loss": LOSS, "var": VAR} | change)


@pytest.mark.parametrize(
    "var",
    [
        [1, None, 1],
        pd.Series([1, pd.NA, 1], DATES[:3], dtype="Float64"),
        pd.Series([1, pd.NA, 1], DATES[:3], dtype=object),
        np.ma.array([1, 1, 1], mask=[0, 1, 0]),
    ],
)
def test_every_kind_of_null_counts_as_missing(var):
    result = backtest(LOSS, var)
    assert (result.days, result.missing, result.breaches) == (2, 1, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.drop(columns="var"), "need the columns"),
        (lambda f: pd.concat([f, f]), "one model of one series"),
        (lambda f: f.assign(loss=0.0), "a loss and no date"),
        (lambda f: f.assign(date=f["date"].dt.strftime("%d/%m/%Y")), "dates are text"),
    ],
)
def test_a_bad_frame_names_its_cause(change, message):
    with pytest.raises(InputError, match=message):
        backtest_forecasts(change(forecast_frame(5)))


@pytest.mark.filterwarnings("ignore::risk.LowLevelWarning")
@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda f: {"level": 0.025}, "did you mean 0.975"),
        (lambda f: {"var": -f["var"]}, "VaR is negative"),
        (lambda f: {"var": 100 * f["var"], "es": None}, "same unit"),
        (lambda f: {"loss": 100 * f["loss"]}, "same unit"),
        (lambda f: {"level": 0.99}, "pit and VaR disagree"),
    ],
)
def test_likely_mistakes_are_noted(change, note):
    figures = normal_forecasts(250)
    assert backtest(**figures).notes == ()
    result = backtest(**figures | change(figures))
    assert note in result.notes[0]
    assert note in result["breaches"].detail


@pytest.mark.parametrize("convert", DATE_TYPES.values(), ids=DATE_TYPES)
def test_dates_of_any_type_must_ascend(convert):
    loss, var = (figure.set_axis(convert(figure.index)) for figure in (LOSS, VAR))
    assert backtest(loss, var).breaches == 1
    for call in (backtest, daily_zones, lambda _, var: procyclicality(var)):
        with pytest.raises(InputError, match="oldest first"):
            call(loss[::-1], var[::-1])


def test_tomorrows_row_is_dropped_by_its_label_or_else_noted():
    loss, var = pd.Series([0.0, 2.0, np.nan]), pd.Series([1.0, 1.0, 1.0])
    assert "tomorrow's forecast" in backtest(loss, var).notes[0]
    positions = pd.Index([7, 8, None], dtype="Int64")
    result = backtest(loss.set_axis(positions), var.set_axis(positions))
    assert (result.missing, result.notes) == (0, ())


def test_a_test_says_when_it_did_not_see_a_breach():
    result = backtest(LOSS, VAR, es=[2, np.nan, 2])
    assert "mcneil_frey" in result and "other" not in result
    for test in ("mcneil_frey", "acerbi_szekely_z2"):
        assert result[test].detail.endswith("left out, 1 breach among them")


def test_a_sample_with_no_days_is_not_green():
    zones = daily_zones([np.nan, 0, np.nan, np.nan], np.ones(4), window=2)["zone"]
    assert zones.tolist() == ["not applicable", "green", "green", "not applicable"]


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (
            lambda days: days.tz_localize("Asia/Tokyo"),
            "no time zone and var has the time zone Asia",
        ),
        (lambda days: days + pd.Timedelta(hours=17), "var has 2024-01-08 17:00:00"),
        (lambda days: days.strftime("%Y-%m-%d"), "var has the str 2024-01-08"),
    ],
)
def test_dates_that_only_look_alike_are_told_apart(other, cause):
    days = pd.bdate_range("2024-01-08", periods=3)

    with pytest.raises(InputError, match=cause):
        backtest(pd.Series(0.0, days), pd.Series(1.0, other(days)))
