"""Repairing prices in the wrong unit, and jumps that are older than any forecast's window."""

import numpy as np
import pandas as pd
import pytest

from tasks.ingest import Scope
from tests.price_samples import closes_of, walk
from tests.yahoo_server import bars_of

DAYS = pd.bdate_range(end="2024-03-28", periods=200)
TRUE = walk(DAYS)


def off(factor, *stretches):
    prices = TRUE.copy()
    for first, end in stretches:
        prices.iloc[first:end] *= factor
    return prices


@pytest.mark.parametrize(
    ("factor", "stretches"),
    [(100, [(20, 22)]), (0.01, [(5, 190)]), (100, [(0, 3)]), (0.01, [(0, 2), (50, 60), (70, 72)])],
    ids=["two days", "most days", "the first days", "several"],
)
def test_a_stretch_in_another_unit_is_repaired_on_record(run, lake, server, factor, stretches):
    prices = off(factor, *stretches)
    server.add("BP.L", prices)
    result = run(yahoo="BP.L")
    assert result.held is None
    np.testing.assert_allclose(result.prices[["close", "open", "adj_close"]].T, [TRUE] * 3)
    assert result.warnings["rule"].tolist() == ["repaired_unit"] * len(stretches)
    assert not run(yahoo="BP.L").changed
    assert closes_of(lake.read("quarantine")) == prices[prices != TRUE].to_dict()


def test_only_the_prices_that_are_off_are_repaired(run):
    result = run(bars_of(TRUE).assign(close=off(100, (20, 23))))
    np.testing.assert_allclose(result.prices[["close", "open", "adj_close"]].T, [TRUE] * 3)


def test_a_stretch_holds_until_it_ends_and_the_history_is_then_a_fresh_loads(run, lake):
    prices = off(0.01, (190, 193))
    run(prices[:190])
    assert "splits = { " in run(prices[:192]).held
    assert closes_of(run(prices).prices) == pytest.approx(TRUE.to_dict())
    assert lake.read("revisions").empty and lake.read("splits").empty


@pytest.mark.parametrize("first", [10, 150])
def test_a_files_lasting_change_of_unit_holds_until_its_ratio_is_given(run, first):
    prices, day = off(0.01, (first, None)), DAYS[first].date()
    assert f"splits = {{ {day} = 100 }}" in run(prices).held
    result = run(prices, splits={day: 100})
    assert closes_of(result.prices) == pytest.approx((TRUE / 100).to_dict())


@pytest.mark.parametrize(("jump", "holds"), [(49, False), (50, True)])
def test_a_jump_holds_only_if_a_forecast_uses_it(run, lake, jump, holds):
    prices = off(7, (10, jump))
    run(prices)
    # The forecast for day 100 uses the returns of days 50 to 99.
    scope = Scope(start=DAYS[100].date(), window=50)
    result = run(prices, scope=scope)
    assert (result.held is not None) == holds
    if not holds:
        assert closes_of(result.prices) == TRUE[jump:].to_dict()
        assert closes_of(lake.read("quarantine")) == pytest.approx(prices[:jump].to_dict())
        assert not run(prices, scope=scope).changed
        assert run(prices, scope=Scope(start=DAYS[60].date(), window=50)).held is not None


def test_an_old_fault_that_appears_in_the_source_displaces_no_stored_day(run):
    scope = Scope(start=DAYS[100].date(), window=50)
    run(TRUE[:-1], scope=scope)
    result = run(off(7, (10, 13)), scope=scope)
    assert result.held is None and closes_of(result.prices) == TRUE.to_dict()
