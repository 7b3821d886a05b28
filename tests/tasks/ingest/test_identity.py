"""Stored prices are not replaced when a source starts to give another instrument's."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from tasks.ingest.identity import overlap
from tasks.sources.bars import make_bars
from tests import reference
from tests.price_samples import closes_of, walk
from tests.yahoo_server import bars_of

DAYS = pd.bdate_range(end="2024-03-28", periods=120)
CLOSES, OTHER = walk(DAYS), walk(DAYS, seed=1)


def stored(lake):
    return closes_of(lake.read("prices", "A"))


@pytest.mark.parametrize("days", [120, 10], ids=["whole", "rolling"])
def test_another_instrument_is_held_and_nothing_of_it_is_stored(run, lake, days):
    run(CLOSES[:-1])
    for _ in range(2):
        result = run(OTHER.mask(DAYS[-4] == DAYS, 0)[-days:])
        assert "accept_new_history = 2024-03-27" in result.held
        assert result.held_at == date(2024, 3, 27)
    assert stored(lake) == CLOSES[:-1].to_dict()
    assert lake.read("revisions").empty and lake.read("quarantine").empty
    assert run(CLOSES).held is None and stored(lake) == CLOSES.to_dict()


def test_a_new_history_is_accepted_once(run, lake):
    run(CLOSES[:-1])
    accepted = {"accept_new_history": date(2024, 3, 27)}
    assert run(OTHER, **accepted).held is None
    assert stored(lake) == OTHER.to_dict()
    assert set(lake.read("revisions")["reason"]) == {"new history accepted"}
    assert run(CLOSES, **accepted).held is not None


@pytest.mark.parametrize(
    "restated",
    [
        (CLOSES / 70).round(2),
        (CLOSES * 0.99 ** (np.arange(120, 0, -1) // 10)).round(2),
        CLOSES.mask(np.arange(120) % 6 == 0, CLOSES * 1.01),
    ],
    ids=["a split, in cents", "dividends", "many corrections"],
)
def test_a_restatement_that_keeps_most_returns_is_accepted(run, lake, restated):
    run(CLOSES[:-1])
    assert run(restated).held is None and stored(lake) == pytest.approx(restated.to_dict())


def test_real_indices_are_told_from_each_other_and_not_from_their_own_adjustments():
    def compare(one, other):
        bars = (make_bars(closes.index, close=closes) for closes in (one, other))
        return overlap(*bars, "close", 5e-5)

    assert compare(reference.closes("SP500"), reference.closes("DJI")).is_other
    walmart = pd.read_csv(reference.shared_path("prices", "WMT.csv"), parse_dates=["ref.date"])
    walmart = walmart.set_index("ref.date")
    adjusted = compare(walmart["price.close"], (walmart["price.adjusted"] / 3).round(2))
    assert adjusted.is_same and not adjusted.is_other


@pytest.mark.parametrize("days", [2, 20])
def test_a_rolling_file_under_a_new_name_keeps_the_history(run, lake, days):
    run(CLOSES[:-2], "monday.csv")
    run(CLOSES[-days - 1 : -1], "tuesday.csv")
    assert run(CLOSES[-days:], "wednesday.csv").held is None
    assert stored(lake) == CLOSES.to_dict() and lake.read("revisions").empty
    assert lake.tags("prices", "A")["source"] == "file wednesday.csv"


def test_a_rolling_file_under_a_new_name_may_bring_a_split(run, lake):
    run(CLOSES[:-1], "monday.csv")
    run(CLOSES[-10:] / 4, "tuesday.csv")
    assert stored(lake) == pytest.approx((CLOSES / 4).to_dict())


@pytest.mark.parametrize(
    "prices", [CLOSES[-1:], OTHER[-2:], OTHER[-30:]], ids=["apart", "one other price", "other"]
)
def test_a_new_source_never_takes_most_of_the_history_away_unasked(run, lake, prices):
    run(CLOSES[:-1], "monday.csv")
    assert "accept_new_history" in run(prices, "tuesday.csv").held
    assert stored(lake) == CLOSES[:-1].to_dict()
    assert lake.tags("prices", "A")["source"] == "file monday.csv"
    run(prices, "tuesday.csv", accept_new_history=date(2024, 3, 27))
    assert stored(lake) == prices.to_dict()


def test_another_source_with_another_kind_of_price_replaces_the_history(run, lake):
    run(CLOSES, "closes.csv")
    assert run(OTHER.rename("adj_close"), "adjusted.csv", price="adj_close").held is None
    assert closes_of(lake.read("prices", "A"), "adj_close") == OTHER.to_dict()


def money_market(days, accrual):
    """A price of 1 throughout, and a dividend every day."""
    adjusted = (1 + accrual) ** -np.arange(days - 1.0, -1, -1)
    return bars_of(pd.Series(1.0, DAYS[:days])).assign(adj_close=adjusted.round(9))


@pytest.mark.parametrize("accrual", [3e-5, 1e-6])
@pytest.mark.parametrize("source", ["whole file", "rolling file", "Yahoo"])
def test_daily_accruals_under_the_jitter_limit_give_a_fresh_loads_returns(
    run, server, source, accrual
):
    for days in range(100, 105):
        bars = money_market(days, accrual)
        if source == "Yahoo":
            server.add("FUND", bars)
            result = run(yahoo="FUND", price="adj_close")
        else:
            is_rolling = source == "rolling file" and days > 100
            result = run(bars[-10 if is_rolling else 0 :], price="adj_close")
    returns = np.diff(np.log(result.prices["adj_close"]))
    exact = 2e-9 if source == "rolling file" else 0  # The days that it lacks are rescaled.
    np.testing.assert_allclose(returns, np.diff(np.log(bars["adj_close"])), rtol=0, atol=exact)
