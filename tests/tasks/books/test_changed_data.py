"""A book's figures when its prices, rates or holdings come late, or are changed afterwards."""

import numpy as np
import pandas as pd
import pytest

from tasks.books.holdings import in_todays_shares
from tasks.books.undated_splits import date_splits
from tasks.ingest.results import rescaling_rows
from tests.risk.books import markets
from tests.risk.books.markets import DAYS
from tests.tasks.books.desks import BookDesk

PRICES = markets.prices()


def desk_with(folder, holdings, name="CONT", last=590, factor=1.0):
    """A desk that has run once, on one series' prices up to a day."""
    desk = BookDesk(folder, prices=PRICES[[name]][: last + 1] * factor, models=["hs"])
    hold(desk, holdings, name)
    desk.run(DAYS[last])
    return desk


def hold(desk, holdings, name="CONT"):
    rows = pd.DataFrame({"series": name, "quantity": list(holdings.values())})
    desk.hold(rows if None in holdings else rows.assign(date=DAYS[list(holdings)]))


def value(desk):
    return desk.read("valuations")["value"].iloc[-1]


def losses_on_record(desk):
    rows = desk.read("published").dropna(subset="loss").drop_duplicates("as_of")
    return (rows["loss"] * rows["exposure"]).to_numpy()


@pytest.mark.parametrize(
    ("holdings", "shares", "is_guessed"),
    [
        ({585: 100, 592: 150}, 600, True),
        ({585: 100, 592: 300}, 1200, True),
        ({585: 0, 592: 150}, 600, True),
        ({585: 100, 593: 450}, 450, True),
        ({585: 100, 592: 150, 593: 600}, 600, False),
        ({585: 100, 591: 400, 592: 500}, 500, False),
        ({585: 100, 592: 100}, 400, False),
    ],
)
def test_a_split_between_two_runs_is_dated_by_the_holdings(holdings, shares, is_guessed):
    days, counts = DAYS[list(holdings)], np.array(list(holdings.values()), float)
    rows = pd.DataFrame({"date": days, "position": "A", "quantity": counts, "shares_of": days})
    undated = rescaling_rows([(DAYS[591], DAYS[594], "split", 4.0)])
    dated = date_splits({"A": undated[["date", "ratio"]]}, {"A": undated}, rows)
    assert in_todays_shares(rows, dated.splits)["quantity"].iloc[-1] == shares
    assert bool(dated.guesses) == is_guessed


def test_a_purchase_before_a_split_counts_old_shares_until_the_split_is_dated(tmp_path):
    desk = desk_with(tmp_path, {585: 100}, factor=4)
    hold(desk.add("CONT", PRICES["CONT"][:595]), {585: 100, 592: 150})
    desk.run(DAYS[594])
    assert value(desk) == pytest.approx(600 * PRICES["CONT"].iloc[594])
    assert "count as old shares, and so as 600" in desk.state.notices["undated_split"]
    desk.tables = f"[series.CONT.splits]\n{DAYS[592]:%Y-%m-%d} = 4\n{desk.tables}"
    desk.run(DAYS[594])
    assert desk.lake.read("splits", "CONT")["date"].tolist() == [DAYS[592]]
    assert value(desk) == pytest.approx(150 * PRICES["CONT"].iloc[594])
    assert "undated_split" not in desk.state.notices


@pytest.mark.parametrize(
    ("before", "after", "together"), [("GBX", "GBP", True), ("GBP", "GBX", False)]
)
def test_a_change_between_pence_and_pounds_is_no_split(tmp_path, before, after, together):
    in_unit = {"GBX": PRICES["BRIT"], "GBP": PRICES["BRIT"] / 100}
    desk = BookDesk(tmp_path, prices=PRICES[[]], models=["hs"])
    hold(desk.add("BRIT", in_unit[before][:591], currency=before, forecast=False), {585: 9}, "BRIT")
    desk.run(DAYS[590])
    if not together:
        desk.add("BRIT", in_unit[after][:592]).run(DAYS[591])
    desk.add("BRIT", in_unit[after][:592], currency=after).run(DAYS[591])
    worth = 9 * in_unit["GBP"] / markets.rates()["GBP"]
    assert losses_on_record(desk) == pytest.approx([worth.iloc[590] - worth.iloc[591]])
    assert value(desk) == pytest.approx(worth.iloc[591])
    assert desk.lake.read("splits", "BRIT").empty
    assert list(desk.lake.states()["BRIT"].notices) == ["converted"]


def test_another_currency_for_the_same_prices_is_a_notice(tmp_path):
    desk = desk_with(tmp_path, {585: 1000}, "BRIT")
    desk.add("BRIT", PRICES["BRIT"][:591], currency="GBP").run(DAYS[590])
    assert any("was GBX and is GBP" in text for text in desk.state.notices.values())


def test_a_consolidation_of_a_hundred_shares_in_pence_is_still_a_split(tmp_path):
    desk = desk_with(tmp_path, {585: 1000}, "BRIT", factor=0.01)
    desk.add("BRIT", PRICES["BRIT"][:592]).run(DAYS[591])
    assert desk.lake.read("splits", "BRIT")["ratio"].tolist() == [0.01]


def test_closes_adjusted_for_a_dividend_leave_past_losses_on_record(tmp_path):
    closes = PRICES["CONT"].round(2)
    desk = BookDesk(tmp_path, prices=closes[:591].to_frame(), models=["hs"])
    hold(desk, {585: 100})
    desk.run(DAYS[590])
    desk.add("CONT", closes[:592]).run(DAYS[591])
    paid = 0.03 * closes.iloc[591]
    desk.add("CONT", pd.concat([(closes[:592] * 0.97).round(4), closes[592:593]])).run(DAYS[592])
    moves = -100 * np.diff(closes[590:593])
    assert losses_on_record(desk) == pytest.approx([moves[0], (moves[1] - 100 * paid) / 0.97])


@pytest.mark.parametrize("first", [{585: 100}, {None: 100}], ids=["late", "overwritten"])
def test_the_change_begins_from_the_figure_that_was_published(tmp_path, first):
    desk = desk_with(tmp_path, first)
    hold(
        desk.add("CONT", PRICES["CONT"][:592]), {None: 300} if None in first else first | {590: 300}
    )
    desk.run(DAYS[591])
    change = desk.read("risk_changes").query("measure == 'var' and level == 0.99").iloc[-1]
    published = desk.read("published").query("level == 0.99")
    money = (published["var"] * published["exposure"]).to_numpy()
    assert change[["before", "after"]].tolist() == pytest.approx(money)
    assert change["trades"] == pytest.approx(change["after"] * 2 / 3)


def test_holdings_by_value_are_not_said_to_be_recounted(tmp_path):
    desk = BookDesk(tmp_path, prices=PRICES[["CONT"]], models=["hs"])
    desk.hold(pd.DataFrame({"date": DAYS[[595]], "series": "CONT", "value": 1e4}))
    desk.run(DAYS[-1])
    assert desk.state.notices == {}


def test_a_share_in_a_currency_that_has_joined_the_euro_holds_nothing_up(tmp_path):
    desk = BookDesk(tmp_path, prices=PRICES[[]], models=["hs"])
    hold(desk.add("CONT", PRICES["CONT"], currency="SKK", forecast=False), {595: 100})
    koruna = pd.Series(30.2, DAYS[DAYS < "2009-01-01"])
    markets.rates().assign(SKK=koruna).to_csv(tmp_path / "rates.csv", index_label="date")
    desk.run(DAYS[-1])
    assert (desk.state.state, desk.state.notices) == ("ok", {})
    assert value(desk) == pytest.approx(100 * PRICES["CONT"].iloc[-1] / 30.126)


def test_a_late_close_is_named_until_it_comes_and_stressed_limits_take_a_period(tmp_path):
    limit = '[limits.bad]\nof = "FUND"\nmeasure = "Stressed ES 99% over 10 days"\namount = 1e9'
    period = f"stressed_period = [2008-01-02, 2008-12-31]\n{limit}"
    desk = BookDesk(tmp_path, period, prices=PRICES[["CONT", "ACME"]], models=["hs"])
    desk.hold(pd.DataFrame({"date": DAYS[598], "series": ["CONT", "ACME"], "quantity": 10}))
    desk.add("ACME", PRICES["ACME"][:-1], calendar="XNYS").run(DAYS[-1])
    assert f"the price of ACME is of {DAYS[-2]:%Y-%m-%d}" in desk.state.notices["late_prices"]
    assert desk.read("forecasts")["status"].iloc[-1].startswith("late prices")
    assert desk.read("limits")["state"].iloc[-1] == "unknown"

    desk.add("ACME", PRICES["ACME"]).run(DAYS[-1])
    assert "late_prices" not in desk.state.notices
    stressed, used = desk.read("stressed_horizons").iloc[-1], desk.read("limits").iloc[-1]
    assert (stressed["start"], stressed["end"]) == tuple(
        pd.to_datetime(["2008-01-02", "2008-12-31"])
    )
    assert (used["state"], used["figure"]) == ("kept", stressed["loss"])
