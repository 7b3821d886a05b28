import numpy as np
import pandas as pd
import pytest
from scipy import stats

import risk

DAYS = pd.bdate_range("2023-01-02", periods=300)
MODEL, NOISE = (pd.Series(x, DAYS) for x in 1e4 * np.random.default_rng(3).standard_t(4, (2, 300)))


@pytest.mark.parametrize(("noise", "zone"), [(0.1, "green"), (0.7, "amber"), (1.5, "red")])
@pytest.mark.parametrize("digits", [2, -3])
def test_the_statistics_of_the_last_250_days_agree_with_scipy_also_with_ties(noise, zone, digits):
    desk, model = (MODEL + noise * NOISE).round(digits), MODEL.round(digits)
    result = risk.pnl_attribution(desk, model)
    assert result.spearman == pytest.approx(stats.spearmanr(desk[50:], model[50:])[0], abs=1e-12)
    assert result.ks == pytest.approx(stats.ks_2samp(desk[50:], model[50:])[0], abs=1e-12)
    assert (result.zone, result.days, result.notes) == (zone, 250, ())


@pytest.mark.parametrize(
    ("shift", "zone"), [(22, "green"), (23, "amber"), (30, "amber"), (31, "red")]
)
def test_a_distance_of_exactly_the_red_threshold_is_amber(shift, zone):
    model = np.arange(250.0)
    assert risk.pnl_attribution(model + shift, model).zone == zone


def test_days_are_matched_by_date_and_those_without_a_figure_are_left_out():
    desk = MODEL[:-2].drop(DAYS[200]).mask(lambda gains: gains.index == DAYS[210])[::-1]
    tomorrow = pd.Series(np.nan, pd.DatetimeIndex([None]))
    result = risk.pnl_attribution(desk, pd.concat([MODEL, tomorrow]))
    assert (result.spearman, result.ks, result.days) == (pytest.approx(1), 0, 250)


def test_a_model_that_sees_no_risk_is_red():
    assert risk.pnl_attribution(MODEL, 0 * MODEL).zone == "red"


@pytest.mark.parametrize("days", [15, 300])
@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (lambda gains: -gains, ["wrong sign"]),
        (lambda gains: gains / 1000, ["in thousands"]),
        (lambda gains: gains / 1e6, ["in millions"]),
        (lambda gains: gains.cumsum(), ["running total"]),
        (lambda gains: gains.shift(1), ["a day late"]),
        (lambda gains: gains.shift(-1), ["a day early"]),
        (lambda gains: -gains.cumsum() / 1000, ["running total", "wrong sign", "in thousands"]),
    ],
)
def test_the_usual_mistakes_are_named(spoil, expected, days):
    notes = risk.pnl_attribution(spoil((MODEL + 0.1 * NOISE)[:days]), MODEL).notes
    assert len(notes) == len(expected)
    assert all(words in note for words, note in zip(expected, notes, strict=True))


def test_a_total_of_the_month_and_a_recent_change_of_sign_are_named():
    monthly = MODEL.groupby(DAYS.to_period("M")).cumsum()
    assert "running total" in risk.pnl_attribution(monthly, MODEL).notes[0]
    (note,) = risk.pnl_attribution(MODEL.mask(DAYS[-22] < DAYS, -MODEL), MODEL).notes
    assert "wrong sign" in note and "last 20 days" in note


def test_an_unrelated_pnl_is_red_but_no_mistake():
    result = risk.pnl_attribution(NOISE, MODEL)
    assert (result.zone, result.notes) == ("red", ())


@pytest.mark.parametrize(
    ("desk", "model", "message"),
    [
        (MODEL[:10], MODEL[10:], "0 day"),
        (MODEL.to_numpy(), MODEL, "desk has no dates"),
        ([1, 2, 3], [1, 2], "2 and 3 days"),
        ([1, np.inf], [1, 2], "finite"),
        (pd.concat([MODEL, MODEL[:1]]), MODEL, "more than one row"),
        ([0, 0], [0, 0], "nothing to compare"),
    ],
)
def test_what_cannot_be_compared_is_refused(desk, model, message):
    with pytest.raises(risk.InputError, match=message):
        risk.pnl_attribution(desk, model)


def test_the_scatter_plot_has_the_model_across_and_the_desk_upwards():
    _, points = risk.plot.pnl_attribution(2 * MODEL, MODEL).data
    assert points.x.tolist() == MODEL[50:].tolist()
    assert points.y.tolist() == (2 * MODEL[50:]).tolist()


def test_a_short_put_is_green_only_if_the_model_has_its_moving_volatility():
    steps = np.random.default_rng(5).normal(0, [0.003, 0.05], (300, 2))
    prices = pd.DataFrame([100, 25] * np.exp(steps.cumsum(axis=0)), DAYS, ["INDEX", "VOL"])
    years = (pd.Timestamp("2025-06-20") - DAYS).days.to_numpy() / 365
    width = prices["VOL"] / 100 * np.sqrt(years)
    d1 = np.log(prices["INDEX"] / 100) / width + width / 2
    desk = -100 * (100 * stats.norm.cdf(width - d1) - prices["INDEX"] * stats.norm.cdf(-d1)).diff()

    def zone(volatility):
        book = risk.book(
            {"PUT": -1},
            prices,
            "USD",
            instruments={"PUT": risk.Option("USD", "2025-06-20", "INDEX", "put", 100)},
            kinds={"VOL": "volatility"},
            volatility={"INDEX": volatility},
        )
        return risk.pnl_attribution(desk, -book.losses().shift(1)).zone

    assert (zone("VOL"), zone(25)) == ("green", "red")
