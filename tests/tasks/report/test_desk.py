"""The desk's own P&L, notes and books of books on the pages and in the workbook."""

import json

import pandas as pd
import pytest

from tasks.report import publish_summary
from tasks.report.attention import notices
from tests.risk.books import markets
from tests.tasks.books.desks import BookDesk
from tests.tasks.report.lakes import HOSTILE
from tests.tasks.report.screen import number, rows

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("report-desk")]

DAYS = markets.DAYS
GAINS = -markets.fund().losses().shift(1)[561:].round(2)
BAD_DAYS = DAYS[[570, 580, 590, 596]]
FIRM = """pnl = "pnl.csv"
[books.FIRM]
books = ["FUND", "HOME"]
currency = "EUR"
[books.HOME]
holdings = "home.csv"
currency = "EUR"
[limits.small]
of = "FUND"
amount = 10
"""


@pytest.fixture(scope="module")
def firm(tmp_path_factory):
    """The desk's actual P&L has four large losses that ours lacks, and is a day late."""
    folder = tmp_path_factory.mktemp("firm")
    desk = BookDesk(folder, FIRM, models=["hs"], levels=[0.99], notes="notes.csv")
    (folder / "home.csv").write_text("series,quantity\nCONT,200\nACME,-100")
    pnl = pd.DataFrame({"actual": GAINS.mask(GAINS.index.isin(BAD_DAYS), -1e5)})
    pnl.assign(hypothetical=GAINS)[: DAYS[596]].to_csv(folder / "pnl.csv", index_label="date")
    note = {"date": [DAYS[596]], "series": "FUND", "text": HOSTILE, "author": "Risk"}
    pd.DataFrame(note).to_csv(folder / "notes.csv", index=False)
    assert not desk.run(DAYS[597]).problems
    with desk.lake.lock():
        desk.summary = publish_summary(desk.lake)
    return desk


def actual_breaches(firm):
    return firm.read("pnl_backtests").query("-actual > `var`")


def test_the_desks_larger_count_is_the_official_zone(firm):
    (fund,) = (one for one in firm.summary.series if one.name == "FUND")
    figure, exported = fund.figure("hs", 0.99), firm.lake.reports / "exports" / "latest.csv"

    assert (figure.zone_pnl, figure.zone_breaches) == ("actual", len(actual_breaches(firm)))
    assert figure.model_breaches < len(BAD_DAYS) <= figure.zone_breaches
    assert pd.read_csv(exported).set_index("series").loc["FUND", "zone"] == figure.zone
    (notice,) = notices(firm.summary)["pnl-breach"]
    assert f"{DAYS[596]:%Y-%m-%d}, by actual P&L. Note: {HOSTILE}" in notice.text


def test_the_page_has_the_counts_the_missing_day_the_scatter_and_notes_as_text(firm, visit):
    page = visit(firm.lake, "series/FUND.html", width=360)
    days = firm.read("pnl_backtests").dropna(subset="hypothetical")
    scatter = json.loads(page.get_attribute("#attribution [data-plot]", "data-plot"))

    counts = [str(len(days)), str(len(actual_breaches(firm)))]
    assert rows(page, ".pnl tbody tr")[0][:3] == ["Actual official", *counts]
    assert f"{DAYS[597]:%Y-%m-%d}" in page.locator(".missing").first.inner_text()
    assert page.inner_text("#attribution .badge") == "Green"
    assert (scatter["x"], scatter["y"]) == (list(days["theoretical"]), list(days["hypothetical"]))
    for place in ("#notes", ".desk-breaches", "#limits"):
        assert HOSTILE in page.inner_text(place)
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_overview_is_a_tree_and_shows_the_diversification(firm, visit):
    page = visit(firm.lake)
    tree = page.eval_on_selector_all("[data-book]", "r => r.map(x => Object.values(x.dataset))")
    var = {row[0].split()[0]: row[2].split() for row in rows(page, "[data-book]")}
    saved = number(var["FUND"][0]) + number(var["HOME"][0]) - number(var["FIRM"][0])

    assert tree == [["FIRM", "0"], ["FUND", "1"], ["HOME", "1"]]
    assert number(var["FIRM"][-1]) == pytest.approx(saved, abs=2)
    last = rows(visit(firm.lake, "series/FIRM.html"), ".by-book tbody tr")[-1]
    assert (last[0], number(last[2])) == ("Diversification", pytest.approx(-saved, abs=2))


def test_the_workbook_has_the_desks_breaches_with_their_notes(firm):
    path = firm.lake.reports / "exports" / "latest.xlsx"
    sheets = pd.read_excel(path, sheet_name=None, engine="calamine")
    actual = sheets["Breaches"][sheets["Breaches"]["P&L"] == "actual"]

    assert actual["Date"].tolist() == actual_breaches(firm)["date"].tolist()[::-1]
    assert actual.iloc[0][["Loss in money", "Notes"]].tolist() == [1e5, f"{HOSTILE} (Risk)"]
    assert sheets["Limits"].iloc[0][["State", "Allowed"]].tolist() == ["exceeded", 10]
