"""The artifacts, read as the UI's Markdown renderer reads them."""

import base64
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

from flows.artifacts import pages, progress
from flows.daily import daily
from tasks.lake import Lake
from tasks.report import summary
from tests.desk import Desk, random_prices
from tests.tasks.alerts.markets import calming_prices

AWKWARD = "B_1 *&* [x]"


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """A breaches on its last day and once before. The other has a bad tick, and is then held."""
    desk = Desk(tmp_path_factory.mktemp("artifacts"))
    desk.add("A", calming_prices(400, {300: 0.05, 399: 0.06}), position=2e6, currency="EUR")
    faulty = random_prices(days=400)
    faulty.iloc[200], faulty.iloc[390:] = 0, 100 * faulty.iloc[390:]
    desk.add(AWKWARD, faulty).run(faulty.index[-1])
    return desk


def page(desk, make):
    return make(desk.lake, summary(desk.lake))


def tables(markdown):
    """Each table's rows by their first cell, and their cells by heading."""
    html = MarkdownIt().enable("table").render(markdown)
    found = []
    for table in ElementTree.fromstring(f"<body>{html}</body>").iter("table"):
        header, *rows = (["".join(cell.itertext()) for cell in row] for row in table.iter("tr"))
        found.append({row[0]: dict(zip(header, row, strict=True)) for row in rows})
    return found


def test_the_forecasts_are_tomorrows_rows_of_the_lake(desk):
    stored = desk.forecasts().query("series == 'A' and model == 'hs' and date.isna()")
    var, es = stored.set_index("level")["var"][0.99], stored.set_index("level")["es"][0.975]
    rows, money, by_model, es_by_model = tables(page(desk, pages.forecasts_page))

    assert (rows["A"]["VaR 99%"], rows["A"]["ES 97.5%"]) == (f"{var:.2%}", f"{es:.2%}")
    assert money["A"]["VaR 99%"] == f"EUR {2e6 * var:,.0f}"
    assert (by_model["A"]["hs"], es_by_model["A"]["hs"]) == (f"{var:.2%}", f"{es:.2%}")
    assert rows["A"]["As of"] == str(desk.prices["A"].index[-1].date())
    assert "breach at 99%" in rows["A"]["Note"]
    assert rows[AWKWARD]["As of"] == str(desk.prices["A"].index[389].date())
    assert "on hold" in rows[AWKWARD]["Note"]


def test_a_model_that_a_backfill_left_behind_shows_its_day(tmp_path):
    desk = Desk(tmp_path).add("A", random_prices())
    days = desk.prices["A"].index
    desk.run(days[150])
    desk.backfill(models=["hs"])
    row = tables(page(desk, pages.forecasts_page))[1]["A"]
    assert row["hs"].endswith("%") and row["fhs-ewma"].endswith(f"% as of {days[150].date()}")


def test_the_traffic_lights_count_the_breaches(desk):
    text = page(desk, pages.lights_page)
    by_var, by_es = tables(text)
    assert f"on hold, with prices up to {desk.prices['A'].index[389].date()}" in text
    assert by_var["A"]["hs"] == "green (2)"
    assert list(by_es[AWKWARD]) == ["Series", "hs", "fhs-ewma"]


def test_data_quality_names_the_hold_and_the_quarantined_day(desk):
    text = page(desk, pages.quality_page)
    (states,) = tables(text)
    assert (states["A"]["State"], states["A"]["Quarantined"]) == ("ok", "0")
    assert (states[AWKWARD]["State"], states[AWKWARD]["Quarantined"]) == ("on hold", "1")
    assert re.search(f"{desk.prices['A'].index[200].date()}, B.*, quarantined", text)


def test_the_chart_marks_each_breach_and_puts_trouble_first(desk):
    encoded = re.findall(r"base64,([^)]+)", page(desk, pages.chart_page))
    held, sound = (ElementTree.fromstring(base64.b64decode(one)) for one in encoded)
    assert (held.find("{*}text").text, sound.find("{*}text").text) == (AWKWARD, "A")

    *breaches, _legend = sound.findall("{*}circle")
    heights = {text.text: float(text.get("y")) - 4 for text in sound.findall("{*}text")}
    per_percent = (heights["0%"] - heights["2%"]) / 2
    losses = [(heights["0%"] - float(dot.get("cy"))) / per_percent for dot in breaches]
    assert losses == pytest.approx([5, 6], abs=0.02)


def test_500_series_fill_short_tables_and_read_few_files(desk, monkeypatch):
    small = summary(desk.lake)
    sound, held = small.series
    calm = tuple(replace(one, breach=False, recent_breaches=()) for one in sound.figures)
    many = [replace(sound, name=f"S{number}", figures=calm, warnings=1) for number in range(499)]
    large, read, names = replace(small, series=(*many, held)), Lake.read, set()

    def counting(lake, table, series, *arguments, **options):
        names.add(series)
        return read(lake, table, series, *arguments, **options)

    monkeypatch.setattr(Lake, "read", counting)
    for make in (pages.forecasts_page, pages.lights_page, pages.quality_page):
        text = make(desk.lake, large)
        rows = tables(text)[0]
        assert (len(rows), next(iter(rows))) == (40, AWKWARD) and "40 of 500 series" in text
    assert "other 499 series" in pages.chart_page(desk.lake, large)
    assert len(names) <= 2 * pages.READ_SERIES


@pytest.mark.slow
def test_a_run_with_a_failed_series_is_red_and_still_publishes(
    tmp_path, api, run_flow, monkeypatch
):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    desk = Desk(tmp_path).add("A", random_prices()).add("GONE", random_prices())
    (desk.folder / desk.series["GONE"]["file"]).unlink()
    run = run_flow(daily, desk.write())

    assert run["state_type"] == "FAILED" and "GONE" in run["state"]["message"]
    assert "GONE" in api.logs(run) and "Traceback" not in api.logs(run)
    published = api.artifacts(run)
    assert published.pop("tailwatch-progress") == 100
    keys = ("forecasts", "traffic-lights", "data-quality", "chart", "alerts")
    assert set(published) == {f"tailwatch-{key}" for key in keys}
    assert "failed" in tables(published["tailwatch-forecasts"])[0]["GONE"]["Note"]
