"""Contributions are the derivatives of a book's VaR and ES, for every model."""

import numpy as np
import pandas as pd
import pytest

import risk
from tests.reference import markets_file
from tests.risk.books.markets import DAYS, fund, prices

WINDOW, LEVEL = 500, 0.975


def by_trading(book, model, window=WINDOW, level=LEVEL, as_of=None):
    """Return 100 times the central difference in ES from trading 1% of each position."""
    changes = []
    for name, quantity in book.positions(as_of)[["position", "quantity"]].to_numpy():
        up, down = (
            risk.what_if(book, {name: share * quantity}, model, window, level, as_of=as_of)
            for share in (0.01, -0.01)
        )
        changes.append(50 * (up["after"][1] - down["after"][1]))
    return np.array(changes)


def error(parts, expected):
    return np.abs(parts - expected).sum() / np.abs(parts).sum()


@pytest.mark.parametrize(
    "model",
    ["blend", "vwhs-garch", "garch-t", "ewma-normal", risk.model("fhs-ewma", draws=2000)],
    ids=str,
)
def test_the_parts_of_es_are_the_effects_of_small_trades(model):
    parts = risk.contributions(fund(), model, WINDOW, LEVEL, standalone=False)
    assert error(parts["es"], by_trading(fund(), model)) < 0.02


@pytest.mark.parametrize("as_of", DAYS[-100::25])
def test_the_parts_of_a_pareto_tail_follow_small_trades_across_its_kinks(as_of):
    book = risk.book({"ACME": 3, "BRIT": -1, "CONT": 2, "INDEX": -1}, prices())
    parts = risk.contributions(book, "ewma-evt", WINDOW, 0.99, as_of=as_of, standalone=False)
    assert error(parts["es"], by_trading(book, "ewma-evt", level=0.99, as_of=as_of)) < 0.1


def test_a_suspension_of_the_whole_book_leaves_the_parts_right():
    closes = prices()
    closes.loc[DAYS[300:330]] = np.nan
    book = risk.book({"ACME": 3, "CONT": 2, "INDEX": -1}, closes.ffill())
    for model in ("hs", "blend"):
        parts = risk.contributions(book, model, WINDOW, LEVEL, standalone=False)
        assert error(parts["es"], by_trading(book, model)) < 0.02


def test_a_figure_that_jumps_still_has_parts_near_those_of_a_smooth_one():
    book = risk.book({"ACME": 1, "BRIT": 1, "CONT": 1}, prices())
    rough, smooth = (
        risk.contributions(book, model, WINDOW, LEVEL, standalone=False)["es"]
        for model in ("semi-hs", "hs")
    )
    assert error(rough / rough.sum(), smooth / smooth.sum()) < 0.25


@pytest.mark.parametrize("model", ["blend", "ewma-evt"])
def test_the_shares_of_var_are_smooth_from_day_to_day(model):
    book = risk.book({"ACME": 1, "BRIT": 1, "CONT": 1}, prices())
    parts = np.array(
        [
            risk.contributions(book, model, WINDOW, 0.99, as_of=day, standalone=False)["var"]
            for day in DAYS[-15:]
        ]
    )
    shares = parts / parts.sum(axis=1, keepdims=True)
    assert np.median(np.abs(np.diff(shares, axis=0)).sum(axis=1)) < 0.05


def test_es_contributions_of_real_stocks_in_march_2020_keep_their_values():
    closes = markets_file("us-large.csv")[["AMD", "JPM", "KO", "MSFT", "XOM"]]
    book = risk.book(pd.DataFrame({"series": closes.columns, "value": 1e6}), closes)
    parts = risk.contributions(book, levels=0.99, as_of="2020-03-12").set_index("position")
    assert parts["es"][["AMD", "KO"]].tolist() == pytest.approx([212_816, 202_094], rel=0.01)
