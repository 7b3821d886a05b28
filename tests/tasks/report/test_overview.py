from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote, urlsplit

import pytest

from tasks.report import summary
from tasks.report.attention import notices
from tasks.report.exports import publications
from tasks.report.rendering import page_of, render
from tests.tasks.report.lakes import HOSTILE, HOSTILE_MODEL, contents, forecasts, stored
from tests.tasks.report.screen import points, rows

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("report")]

NAMES = ["SP500", HOSTILE, "HELD", "OLD", "YOUNG", "GONE", "MIX"]


@pytest.mark.parametrize(
    "address",
    [
        "index.html",
        "quality.html",
        "exports.html",
        *map(page_of, [HOSTILE, "YOUNG", "GONE", "MIX"]),
    ],
)
def test_a_page_fits_a_phone_keeps_names_as_text_and_links_to_files(desk, visit, address):
    page = visit(desk, address, width=360)

    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("img, main i, main b:text-is('slow')").count() == 0
    for link in page.eval_on_selector_all("a", "links => links.map(link => link.href)"):
        assert (desk.root / unquote(urlsplit(link).path)).is_file()


def test_the_overview_shows_the_stored_figures(desk, visit):
    shown = dict(zip(NAMES, rows(visit(desk), "#figures tbody tr"), strict=True))

    for name in ("SP500", HOSTILE, "HELD", "OLD", "MIX"):
        high, low = (forecasts(desk, name, "blend", level) for level in (0.99, 0.975))
        var, es, year = high["var"].to_numpy(), low["es"].to_numpy(), high.iloc[-251:-1]
        count = (year["loss"] > year["var"]).sum()
        money = [f" USD {2e6 * x[-1]:,.0f}" if name == "SP500" else "" for x in (var, es)]
        assert shown[name][0].startswith(name)
        assert shown[name][1:] == [
            f"{high['as_of'].max():%Y-%m-%d}",
            f"{var[-1]:.2%}{money[0]}",
            points(var[-1] - var[-2]),
            f"{es[-1]:.2%}{money[1]}",
            points(es[-1] - es[-2]),
            "",
            f"{'Green' if count < 5 else 'Yellow'} {count} breaches",
        ]


def test_the_grid_has_the_lakes_zones_at_each_level(desk, visit):
    page, models = visit(desk), ["blend", "hs", HOSTILE_MODEL]
    zones = stored(desk, "zones", "SP500").groupby(["level", "model"]).last()

    for level in (0.99, 0.975):
        page.select_option("#level", str(level))
        heading, first, *_ = rows(page, ".grid tr")
        cells = page.locator(".grid:visible tbody tr").first.locator("td a").all()
        assert heading[1:] == ["blend (lead)", *models[1:]]
        assert first[1:] == [str(zones["breaches"][level, model]) for model in models]
        assert [c.get_attribute("class") for c in cells] == [
            zones["zone"][level, m] for m in models
        ]


def test_what_needs_attention_comes_first_and_the_worst_on_top(desk, visit):
    page = visit(desk)
    kinds = page.locator("main > section").first.locator("[data-kind]").all()
    said = {kind.get_attribute("data-kind"): kind.locator("li").all_inner_texts() for kind in kinds}
    crash = forecasts(desk, "SP500", "blend", 0.99).iloc[-2]

    assert list(said) == ["failed", "held", "breach", "stale", "yellow", "recent", "short"]
    assert f"SP500 lost {crash['loss']:.2%}; 99% VaR was {crash['var']:.2%}" in said["breach"]
    assert "SP500 exceeded 99% VaR on 2018-02-02" in said["recent"]
    assert said["held"][0].startswith("HELD is held at 2017-12-29")
    assert said["stale"][0].startswith("OLD is stale")


def test_a_series_in_trouble_shows_its_state_and_date(desk, visit):
    shown = dict(zip(NAMES, rows(visit(desk), "#figures tbody tr"), strict=True))

    assert shown["HELD"][:2] == ["HELD On hold", "2017-12-29"]
    assert shown["OLD"][:2] == ["OLD Stale", "2017-11-30"]
    assert shown["YOUNG"][0] == "YOUNG Too little history"
    assert shown["YOUNG"][2].startswith("No forecast. The window of 250 returns is longer")
    assert shown["GONE"][0] == "GONE Failed"
    assert "<i>missing.csv" in shown["GONE"][2]


def test_the_demos_report_is_under_15_mb(demo):
    assert sum(map(len, contents(demo.reports).values())) < 15e6


def test_80_series_are_under_1_mb_and_can_be_searched_and_sorted(demo, visit, tmp_path):
    three = summary(demo)
    forecast = [series for series in three.series if series.is_forecast and not series.is_book]
    many = [replace(forecast[i % 3], name=f"Index fund {i}") for i in range(80)]
    many[7] = replace(many[7], state="stale", message="no news")
    eighty = replace(three, series=tuple(many))
    shared = {"root": "", "run": three.run, "publication": publications(demo.reports)[-1]}
    html = render("overview.html", **shared, summary=eighty, notices=notices(eighty)).encode()
    (tmp_path / "index.html").write_bytes(html)
    page = visit(SimpleNamespace(reports=tmp_path))

    assert len(html) < 1e6
    page.get_by_role("button", name="VaR 99%").click()
    by_var = [row[2].split("%")[0] for row in rows(page, "#figures tbody tr")]
    assert len(by_var) == 80
    assert by_var == sorted(by_var, key=float, reverse=True)
    page.fill("#search", "FUND 7")
    assert len(rows(page, "#figures tbody tr")) == len(rows(page, ".grid tbody tr")) == 11
    page.check("#troubled")
    assert [row[0] for row in rows(page, "#figures tbody tr")] == ["Index fund 7 Stale"]


def test_getting_started_quotes_the_real_figures(demo):
    text = (Path(__file__).parents[3] / "docs" / "getting-started.md").read_text()
    index = summary(demo).series[0]
    var, es = index.figure("blend", 0.99), index.figure("blend", 0.975)

    assert f"{var.var:.2%}     {es.es:.2%}  {5e6 * var.var:,.0f} USD" in text
    for model in ("hs", "blend"):
        assert f"{model:12}{index.figure(model, 0.99).light}" in text
