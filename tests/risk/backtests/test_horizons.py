import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

import risk
from benchmarks.overlap_study import LAWS, MOST_RED, rejection_rates, sums, zone_shares
from risk.backtests.overlap import count_survival
from tests.risk.backtests.samples import ten_day_frame, with_breaches

FRAME = ten_day_frame(600)
FIGURES = {name: FRAME.set_index("date")[name] for name in ("loss", "var", "es", "pit")}
ONE_DAY_RULES = ("basel_plus_factor", "frtb_multiplier", "frtb_desk")


@pytest.mark.parametrize(("days", "ores"), [(200, (7, 22)), (250, (8, 24)), (500, (13, 32))])
def test_ten_day_zone_limits_are_within_one_of_those_of_ore(days, ores):
    green, yellow = risk.zone_limits(days, 0.99, horizon=10)

    assert (green, yellow) == approx(ores, abs=1)
    for count, zone in [
        (green, "green"),
        (green + 1, "yellow"),
        (yellow, "yellow"),
        (yellow + 1, "red"),
    ]:
        assert with_breaches(days, range(count), horizon=10)["traffic_light"].verdict == zone


@pytest.mark.slow
@pytest.mark.parametrize("law", LAWS)
def test_a_right_ten_day_model_is_hardly_ever_red(law):
    shares = zone_shares(LAWS[law], 30_000)

    assert shares[10][1] < MOST_RED
    assert shares[1][1] > 0.04, "the one-day zones would not do"


@pytest.mark.slow
def test_tests_on_overlapping_losses_keep_their_size():
    assert max(rejection_rates(LAWS["normal"], 300, 1000).values()) < 0.05 + 3 * 0.0126


@pytest.mark.parametrize("days", [3, 250, 1300])
def test_the_simulated_breach_counts_match_separate_samples(days):
    losses = sums(stats.norm(), 4000, days, np.random.default_rng(1))
    counts = (losses > stats.norm.ppf(0.99) * np.sqrt(10)).sum(axis=1)
    survival = count_survival(days, 1 - 0.99, 10)

    assert survival[1:].sum() == approx(days * 0.01, rel=0.01)
    assert survival == approx((counts[:, None] >= np.arange(days + 2)).mean(axis=0), abs=0.025)


def test_a_horizon_of_one_changes_nothing():
    assert_frame_equal(
        risk.backtest(**FIGURES, horizon=1).to_frame(), risk.backtest(**FIGURES).to_frame()
    )


def test_other_tests_take_every_tenth_day_back_from_the_last_or_do_not_apply():
    result = risk.backtest(**FIGURES, horizon=10)
    apart = risk.backtest(**{name: figure[9::10] for name, figure in FIGURES.items()})

    assert (result.days, result.breaches) == (600, (FRAME["loss"] > FRAME["var"]).sum())
    assert result.notes == ()
    for test in ("kupiec_pof", "conditional_coverage", "es_traffic_light"):
        assert result[test][:4] == apart[test][:4]
        assert result[test].detail.endswith("on 60 periods with no overlap")
    for test in (*ONE_DAY_RULES, "acerbi_szekely_z2"):
        assert result[test].verdict == "not applicable"


def test_rows_that_lie_a_horizon_apart_do_not_get_the_lenient_zones():
    days = pd.bdate_range("2001-01-01", periods=2500)[::10]
    loss = pd.Series(np.where(np.arange(250) % 25, 0.0, 2.0), days)

    result = risk.backtest(loss, np.ones(250), horizon=10)

    assert (result.breaches, result["traffic_light"].verdict) == (10, "red")
    assert result["basel_plus_factor"].verdict == "not applicable"
    assert "none overlap" in result.notes[-1]


def test_one_day_losses_beside_a_ten_day_var_are_noticed():
    daily = np.random.default_rng(0).normal(0, 0.01, 600)

    assert (
        "check that each is over 10 days" in risk.backtest(daily, FRAME["var"], horizon=10).notes[0]
    )


def test_a_frame_brings_its_horizon_and_one_of_several_can_be_picked():
    expected = risk.backtest(**FIGURES, horizon=10).to_frame()
    several = pd.concat([FRAME.drop(columns="horizon"), FRAME])

    for found in (risk.backtest_forecasts(FRAME), risk.backtest_forecasts(several, horizon=10)):
        assert_frame_equal(found[expected.columns], expected)
    for frame, horizon in [(several, None), (FRAME, 20), (FRAME, 1)]:
        with pytest.raises(risk.InputError, match=r"are over .*10 days"):
            risk.backtest_forecasts(frame, horizon=horizon)


def test_daily_zones_and_rankings_allow_for_the_overlap():
    zones = risk.daily_zones([0.0] * 242 + [2.0] * 9, np.ones(251), horizon=10)
    ranking = risk.compare_models({"right": FRAME, "high": FRAME.assign(es=FRAME["es"] * 9)})

    assert zones["zone"].tail(2).tolist() == ["green", "yellow"]
    assert ranking["days"].tolist() == [60, 60]
    with pytest.raises(risk.InputError, match="horizons differ"):
        risk.compare_models({"ten": FRAME, "one": FRAME.drop(columns="horizon")})


@pytest.mark.parametrize("horizon", [0, -1, 2.5, "10", True, 10**6])
def test_a_horizon_that_is_no_whole_number_of_days_is_refused(horizon):
    with pytest.raises(risk.InputError, match="horizon"):
        risk.backtest(**FIGURES, horizon=horizon)
