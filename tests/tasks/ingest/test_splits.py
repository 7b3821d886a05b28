"""Splits: held where the source shows one, adjusted on request, and otherwise a notice."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from tasks.ingest import Scope
from tests.price_samples import closes_of, walk

DAYS = pd.bdate_range(end="2024-03-28", periods=120)
TRUE = walk(DAYS)
DAY = DAYS[100]


def raw(ratio, day=DAY, prices=TRUE):
    return prices.where(prices.index >= day, prices * ratio)


def splits(lake):
    return [tuple(row) for row in lake.read("splits", "A")[["date", "ratio"]].to_numpy()]


def witness(column, ratio):
    factor = raw(ratio) / TRUE
    return {
        "Adj Close": (TRUE * 0.97).round(2),
        "RET": TRUE.pct_change().round(6),
        "CFACPR": factor,
        "adj_factor": 1 / factor,
        "Stock Splits": (DAYS == DAY) * ratio,
    }[column]


@pytest.mark.parametrize(
    ("column", "ratio"),
    [
        ("Adj Close", 1.25),
        ("Adj Close", 0.5),
        ("RET", 3),
        ("CFACPR", 1.5),
        ("adj_factor", 2),
        ("Stock Splits", 0.5),
    ],
)
def test_a_split_that_a_files_own_column_shows_is_held_or_adjusted(run, lake, column, ratio):
    table = raw(ratio).to_frame().assign(**{column: witness(column, ratio)})
    held = run(table)
    assert held.held_at == DAYS[99].date() and f"split of {ratio:g} for 1" in held.held
    adjusted = run(table, adjust_splits=True)
    assert adjusted.held is None and not adjusted.notices
    assert closes_of(adjusted.prices) == pytest.approx(TRUE.to_dict())
    assert not run(table, adjust_splits=True).changed
    assert splits(lake) == [(DAY, ratio)]


@pytest.mark.parametrize("lag", [0, -1], ids=["that day's", "the next day's"])
def test_a_crash_is_kept_whatever_the_files_returns_are(run, lag):
    crash = raw(1 / 0.6)
    table = crash.to_frame().assign(RET=crash.pct_change().shift(lag), **{"Adj Close": crash / 2})
    result = run(table, adjust_splits=True)
    assert closes_of(result.prices) == pytest.approx(crash.to_dict())
    assert result.held is None and not result.notices


@pytest.mark.parametrize("ratio", [1.5, 2, 3, 3.9, 1 / 3])
def test_a_move_like_a_split_is_a_notice_while_it_is_in_the_window(run, ratio):
    prices = raw(ratio)
    notice = run(prices, scope=Scope(window=20)).notices["split"]
    assert f"accept_moves = [{DAY:%Y-%m-%d}]" in notice
    assert not run(prices, scope=Scope(window=19)).notices
    accepted = run(prices, accept_moves=[DAY.date()])
    assert not accepted.notices and closes_of(accepted.prices) == pytest.approx(prices.to_dict())


@pytest.mark.parametrize("days_in_file", [1, 2, 5])
def test_a_declared_split_passes_through_a_rolling_file(run, lake, days_in_file):
    prices, declared = raw(10), {DAY.date(): 10}
    run(prices[:99], splits=declared)
    for end in range(100, 102 + days_in_file):
        result = run(prices[end - days_in_file : end], splits=declared)
        assert result.held is None
    assert closes_of(result.prices) == pytest.approx(TRUE[:end].to_dict())
    assert splits(lake) == [(DAY, 10)]


def test_a_declared_split_is_not_applied_twice_when_the_source_catches_up(run, lake):
    run(raw(2), splits={DAY.date(): 2})
    assert not run(TRUE, splits={DAY.date(): 2}).changed
    assert splits(lake) == [(DAY, 2)]


def test_a_split_declared_by_mistake_is_undone_in_the_list_too(run, lake):
    for declared in ({DAY.date(): 2}, {}):
        run(raw(2), splits=declared)
    assert np.prod([ratio for _, ratio in splits(lake)]) == 1


def test_each_rescaling_of_the_stored_closes_is_listed_and_no_correction(run, lake):
    run(TRUE[:100])
    run((TRUE[:103] / 3).round(2))
    run((TRUE[90:106] / 9).round(2))
    corrected = lake.read("prices", "A").set_index("date")["close"]
    corrected.iloc[[0, 50, -1]] *= 1.2
    run(corrected)
    run(corrected * 0.99)
    after = pd.Timedelta(days=1)
    assert splits(lake) == [(DAYS[99] + after, 3), (DAYS[102] + after, 3)]


def test_yahoos_splits_are_listed_alike_by_daily_runs_and_a_first_load(run, lake, server):
    server.add("ACME", TRUE[:98] * 4, splits={DAYS[10]: 2})
    run(yahoo="ACME")
    server.add("ACME", TRUE, splits={DAYS[10]: 2, DAY: 4})
    run(yahoo="ACME")
    assert splits(lake) == [(DAYS[10], 2), (DAY, 4)]
    pd.testing.assert_frame_equal(run(yahoo="ACME", name="B").splits, run(yahoo="ACME").splits)


@pytest.mark.parametrize(
    ("ratio", "prices", "jump"),
    [
        (0.44, raw(0.44, DAYS[92]), 92),
        (5, raw(5, DAYS[99]), 99),
        (0.47, raw(1 / 0.47, DAYS[94], raw(0.47, DAYS[97])), 94),
    ],
    ids=["eight days early", "one day early", "there and back"],
)
def test_yahoos_jump_is_found_days_before_its_split(run, server, ratio, prices, jump):
    server.add("ACME", prices, splits={DAY: ratio})
    held = run(yahoo="ACME")
    assert held.jump_date == DAYS[jump].date() and "adjust_splits" in held.held
    adjusted = run(yahoo="ACME", adjust_splits=True)
    assert adjusted.held is None
    np.testing.assert_allclose(adjusted.prices["close"], TRUE)
    np.testing.assert_allclose(adjusted.prices["adj_close"], TRUE)


def test_a_jump_that_was_stored_before_its_split_was_known_is_withdrawn(run, lake, server):
    prices = raw(0.44, DAYS[92])
    server.add("ACME", prices[:99])
    assert run(yahoo="ACME").held is None
    server.add("ACME", prices[:101], splits={DAY: 0.44})
    for _ in range(2):
        assert run(yahoo="ACME").held_at == DAYS[91].date()
    assert closes_of(lake.read("revisions")) == prices[92:99].to_dict()


def test_an_old_jump_in_a_lake_of_the_last_release_is_found_and_stays_held(run, lake, server):
    prices = raw(0.44, DAYS[12])
    server.add("ACME", prices)
    run(yahoo="ACME")
    lake.remove("checks", "A")
    server.add("ACME", prices, splits={DAYS[20]: 0.44})
    for _ in range(2):
        assert run(yahoo="ACME").jump_date == DAYS[12].date()
    assert server.starts("ACME")[-1].year == 2024
    assert closes_of(run(yahoo="ACME", adjust_splits=True).prices) == pytest.approx(TRUE.to_dict())
    assert splits(lake) == [(DAYS[20], 0.44)]


def test_a_crash_near_an_adjusted_split_is_kept(run, server):
    server.add("ACME", raw(1.4, DAYS[95]), splits={DAY: 2})
    assert len(run(yahoo="ACME").prices) == 120


@pytest.mark.parametrize("wrong", [{"soon": 2}, {date(2024, 1, 2): 0}, [date(2024, 1, 2)], 2])
def test_splits_that_are_no_table_of_ratios_are_refused(run, wrong):
    with pytest.raises(ValueError, match="new shares for each old one"):
        run(TRUE, splits=wrong)
