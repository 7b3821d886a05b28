"""A book's page, its artifact and its alerts."""

import pandas as pd
import pytest

import risk
from flows.artifacts.books import contributors_page
from tasks.report import publish_summary
from tests.risk.books.markets import DAYS, WINDOW, fund, holdings
from tests.tasks.books.desks import BookDesk
from tests.tasks.report.lakes import HOSTILE, stored
from tests.tasks.report.screen import number, rows, traces

pytestmark = pytest.mark.slow

DAY = DAYS[590]


def published(desk, day):
    desk.run(day)
    with desk.lake.lock():
        return publish_summary(desk.lake)


def test_the_page_shows_the_books_money_and_keeps_names_as_text(tmp_path, visit):
    desk = BookDesk(tmp_path, "[scenarios.fall]\nshocks = { INDEX = -0.1 }", models=["hs"])
    desk.hold(holdings().replace("Hedge", HOSTILE))
    desk.run(DAYS[589])
    summary, book, how = published(desk, DAY), fund(until=DAY), ("hs", WINDOW, 0.99)
    page = visit(desk.lake, "series/FUND.html")
    parts = risk.contributions(book, *how).sort_values("es", ascending=False)

    shown = rows(page, ".positions tbody tr")
    assert [row[:2] for row in shown][-1] == ["INDEX", HOSTILE]
    assert [number(row[6]) for row in shown] == pytest.approx(parts["es"].tolist(), abs=0.5)
    widths = [
        bar.bounding_box()["width"]
        for bar in page.locator(".contributors i:not(.axis):visible").all()
    ]
    assert [one / widths[0] for one in widths] == pytest.approx(
        list(parts["es"].abs() / parts["es"].max()), abs=0.01
    )
    page.locator(".positions:visible").get_by_role("button", name="Value").click()
    by_value = parts.sort_values("value", ascending=False)["position"].tolist()
    assert [row[0] for row in rows(page, ".positions tbody tr")] == by_value

    change = risk.risk_change(book, *how).loc[0, ["before", "market", "trades", "after"]]
    assert list(map(number, rows(page, ".changes tbody tr")[0][1:])) == pytest.approx(
        change.tolist(), abs=0.5
    )
    daily = desk.read("contributions").query("level == 0.99")
    moved = daily.pivot(index="position", columns="as_of", values="es").fillna(0).diff(axis=1)[DAY]
    movers = {row[0]: number(row[2]) for row in rows(page, ".movers tbody tr")}
    assert movers == pytest.approx(moved[moved.abs().nlargest(4).index].to_dict(), abs=0.5)
    drawn = traces(page, "losses")["VaR 99%"][f"{DAY:%Y-%m-%d}"]
    assert drawn == pytest.approx(change["before"])
    stress = risk.stress_test(book, {"fall": risk.Shock({"INDEX": -0.1})}, WINDOW).totals
    amounts = page.locator("#stress summary b").all_inner_texts()
    stress = pd.concat(
        [stress, desk.read("stressed_horizons").query("as_of == @DAY").assign(kind="stressed")]
    )
    in_order = stress.assign(last=stress["kind"] == "stressed").dropna(subset="loss")
    in_order = in_order.sort_values(["last", "loss"], ascending=[True, False])
    assert list(map(number, amounts)) == pytest.approx(in_order["loss"].tolist(), abs=0.5)

    page.locator(".heading").get_by_role("link", name="Downloads").click()
    with page.expect_download() as download:
        page.locator("[data-download=contributions]").click()
    assert f"'{HOSTILE}" in pd.read_csv(download.value.path())["group"].tolist()
    artifact = contributors_page(desk.lake, summary)
    assert "| ACME | Shares |" in artifact
    assert "<img" not in artifact


def test_holdings_that_begin_today_have_a_page(tmp_path, visit):
    desk = BookDesk(tmp_path, models=["hs"])
    desk.hold(holdings().query("date == @DAY"))
    (book,) = [one for one in published(desk, DAY).series if one.name == "FUND"]
    assert (book.state, book.last_date) == ("ok", DAY.date())
    assert len(rows(visit(desk.lake, "series/FUND.html"), ".positions tbody tr")) == 3


@pytest.mark.xdist_group("report")
@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_leads_with_decisions_and_its_section_links_stay_in_view(demo, visit, width):
    page = visit(demo, "series/FUND.html", width)
    links = page.locator(".sections a")

    assert links.all_inner_texts()[:4] == ["Figures", "Limits", "Change", "Largest risks"]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert not page.locator("#backtests").is_visible()
    links.get_by_text("Positions").click()
    bar, section = (page.locator(name).bounding_box() for name in (".sections", "#positions"))
    assert bar["y"] == 0
    assert bar["height"] <= section["y"] < 120

    page.locator("details.fold", has_text="Model ranking").locator("summary").first.click()
    assert page.locator("#backtests").is_visible()


@pytest.mark.xdist_group("report")
def test_the_overview_leads_with_books_and_their_change_in_money(demo, visit):
    page = visit(demo)
    change = stored(demo, "risk_changes", "FUND").query("level == 0.99 and measure == 'var'")
    before, after = change[["before", "after"]].iloc[-1]
    (book,) = rows(page, "main > section:first-of-type tr[data-book]")

    assert number(book[1]) == round(stored(demo, "valuations", "FUND")["value"].iloc[-1])
    assert list(map(number, book[2].split())) == [round(after), round(after - before)]


def test_a_finding_on_the_holdings_stands_beside_the_figures_and_under_data_quality(
    tmp_path, visit
):
    desk = BookDesk(tmp_path, '[limits.day]\nof = "FUND"\namount = 1e9', models=["hs"])
    held = holdings().astype({"quantity": float})
    held.loc[(held["date"] == DAY) & (held["series"] == "ACME"), "quantity"] *= 1000
    desk.hold(held)
    published(desk, DAYS[592])
    finding = desk.state.notices["holdings_check"][1:]
    overview = visit(desk.lake)

    assert finding.partition("`")[0] in overview.inner_text("#attention")
    assert all("Check the holdings" in overview.inner_text(one) for one in ("#books", "#limits"))
    assert f"holdings of {DAY:%Y-%m-%d}" in overview.inner_text("#books")
    quality = visit(desk.lake, "quality.html").inner_text("#series-FUND")
    assert all(detail in quality for detail in desk.read("holdings_checks")["detail"])
    assert "Check the holdings" in visit(desk.lake, "series/FUND.html").inner_text(".remarks")
