"""Books with holds, splits, killed runs, partial runs and limits."""

import numpy as np
import pandas as pd
import pytest

from tasks.lake import Lake
from tasks.report import summary
from tasks.report.inputs import shown_rows
from tasks.report.reading import read_tables, subjects
from tests.risk.books.markets import DAYS, fund, holdings, prices
from tests.tasks.books.desks import BookDesk

pytestmark = pytest.mark.slow

CLOSES = prices()[["ACME", "CONT"]][450:]
HELD = holdings().query("series in ['ACME', 'CONT']")[:2]
LIMITS = """
[scenarios.fall]
shocks = { ACME = -0.1 }
[limits.money]
of = "FUND"
amount = 5000
[limits.share]
of = "FUND"
share = 0.2
[limits.stress]
of = "FUND"
measure = "fall"
amount = 1000
"""


def started(folder, rows=HELD, tables="", **keys):
    desk = BookDesk(folder, tables, CLOSES, models=["hs"], levels=[0.99], **keys)
    desk.hold(rows)
    desk.run(DAYS[580])
    return desk


def falling(factor):
    return CLOSES["ACME"].where(CLOSES.index <= DAYS[580], CLOSES["ACME"] / factor)


def test_shares_that_are_recounted_during_the_hold_at_their_split_are_not_split_again(tmp_path):
    rows = HELD.drop(columns="date")
    desk = started(tmp_path, rows)
    desk.add("ACME", falling(4))
    desk.hold(rows.assign(quantity=rows["quantity"] * [4, 1]))
    assert "FUND" in desk.run(DAYS[581]).problems

    (desk.folder / desk.series["ACME"]["file"]).unlink()
    desk.run(DAYS[581])
    assert (desk.state.state, desk.state.last_date) == ("held", DAYS[580].date())

    desk.add("ACME", CLOSES["ACME"] / 4)
    assert not desk.run(DAYS[581]).problems
    expected = fund(rows).valuations().set_index("date")["exposure"][DAYS[580:582]]
    np.testing.assert_allclose(desk.read("published")["exposure"], expected)


def test_a_kill_as_rescaled_prices_are_stored_does_not_lose_the_split(tmp_path, monkeypatch):
    desk, put_all = started(tmp_path), Lake.put_all

    def killed(lake, changes):
        if rescaled := {key: new for key, new in changes.items() if "prices/series=ACME" in key}:
            put_all(lake, rescaled)
            raise KeyboardInterrupt
        return put_all(lake, changes)

    desk.add("ACME", CLOSES["ACME"] / 4)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Lake, "put_all", killed)
        desk.run(DAYS[581])
    desk.run(DAYS[581])
    expected = fund(HELD, until=DAYS[581]).valuations()["value"]
    np.testing.assert_allclose(desk.read("valuations")["value"], expected)

    desk.hold(pd.concat([HELD, HELD.assign(date=DAYS[581])]))
    desk.run(DAYS[581])
    assert desk.state.notices["unsplit"].endswith("If they are old ones, write 1200")


def test_a_book_tells_of_a_member_that_was_not_run_or_may_have_split(tmp_path):
    desk = started(tmp_path)
    desk.run(DAYS[584], ["CONT", "FUND"])
    assert desk.state.state == "stale" and "ACME ends on 2009-03-23" in desk.state.message

    desk.add("ACME", falling(1.5))
    desk.run(DAYS[584])
    assert desk.state.state == "ok" and desk.state.notices["split"].startswith("Its member ACME")


def test_limits_follow_corrected_holdings_and_a_withdrawn_day(tmp_path):
    desk = started(tmp_path, tables=LIMITS)
    before = desk.read("limits").groupby("limit")["figure"].last()
    desk.hold(HELD.assign(quantity=10 * HELD["quantity"]))
    desk.backfill(end=DAYS[580])
    expected = before * [10, 1, 10]
    np.testing.assert_allclose(desk.read("limits").groupby("limit")["figure"].last(), expected)

    desk.run(DAYS[581])
    evening = desk.read("limits").query("as_of == @DAYS[580]")["figure"]
    np.testing.assert_allclose(evening, before * [1, 1, 10])  # the money stands as published

    for keys in desk.series.values():
        keys["exclude_dates"] = [str(DAYS[581].date())]
    desk.run(DAYS[581])
    assert {limit.as_of for _, limit in summary(desk.lake).limits} == {DAYS[580].date()}
    (subject,) = (one for one in subjects(desk.lake.last_run()) if one.name == "FUND")
    shown = shown_rows(subject, read_tables(desk.lake, subject))
    assert shown["contributions"]["as_of"].max() == DAYS[580]


def test_money_that_was_published_in_another_currency_does_not_count(tmp_path):
    desk = started(tmp_path, tables=LIMITS)
    desk.tables = desk.tables.replace('currency = "EUR"', 'currency = "USD"')
    desk.run(DAYS[581])
    money = desk.read("limits").query("limit == 'money'")["figure"]
    np.testing.assert_allclose(money, desk.figures().eval("var * exposure"))


@pytest.mark.parametrize("dated", [True, False])
def test_a_split_that_shows_only_in_the_unadjusted_close_changes_nothing(tmp_path, dated):
    rows = HELD.drop(columns=[] if dated else ["date"])
    desk = BookDesk(tmp_path, "", CLOSES, models=["hs"], levels=[0.99])
    both = falling(4).to_frame("close").assign(adj_close=CLOSES["ACME"] / 4)
    desk.add("ACME", both, price="adj_close").hold(rows)
    if not dated:
        desk.run(DAYS[580])
    desk.run(DAYS[582])
    expected = fund(rows, until=DAYS[582]).valuations()["value"]
    np.testing.assert_allclose(desk.read("valuations")["value"][-20:], expected[-20:])
    assert "300 of ACME count as 1200" in desk.state.notices["recounted"]
