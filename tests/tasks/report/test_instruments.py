"""Bonds, derivatives, curves and volatilities on the demo's pages."""

from html import unescape

import numpy as np
import pandas as pd
import pytest

from tasks.report.sensitivities import sensitivities_view
from tests.tasks.report.lakes import CRASH, ONE_SERIES, fill, stored
from tests.tasks.report.screen import number, rows

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("report")]


def drawn(page, selector):
    """The name and the points of each trace of each small chart."""
    script = "charts => charts.map(c => c.data.map(t => [t.name, t.x, t.y]))"
    found = page.eval_on_selector_all(f"{selector} [data-plot]", script)
    return [{name: dict(zip(x, y, strict=True)) for name, x, y in chart} for chart in found]


def test_the_books_page_draws_its_curve_and_dv01(demo, visit):
    page = visit(demo, "series/FUND.html")
    curve, bars = drawn(page, ".curve")
    quotes = stored(demo, "curves", "UST").query("tenor == 10").set_index("date")["quote"]
    dv01 = stored(demo, "sensitivities", "FUND").query("measure == 'dv01'")
    bond = stored(demo, "instruments", "FUND").set_index("position").loc["T 3 2045"]

    assert {day: points["10Y"] for day, points in curve.items()} == {
        day: quotes[day] for day in ("2018-12-31", "2018-11-30")
    }
    assert sum(bars["dv01"].values()) == pytest.approx(dv01["amount"].sum())
    assert bars["dv01"]["30Y"] == pytest.approx(dv01.query("tenor == 30")["amount"].sum())
    (row,) = (row for row in rows(page, ".positions tbody tr") if row[0].startswith("T 3 2045"))
    assert row[-2:] == [f"{bond['yield']:.2f}%", f"{bond['duration']:.2f}"]


def test_the_books_page_has_greeks_the_grid_and_kinds_of_risk(demo, visit):
    page = visit(demo, "series/FUND.html")
    found, grid = (stored(demo, table, "FUND") for table in ("sensitivities", "pnl_grid"))
    put = found[found["position"] == "SP500 put"].groupby("measure")["amount"].sum()
    delta = found.query("measure == 'delta'").groupby("factor")["amount"].sum()
    greeks = {row[0]: list(map(number, row[1:])) for row in rows(page, ".greeks tbody tr")}

    assert greeks == {
        "SP500": pytest.approx([delta["SP500"], *put[["gamma", "vega", "theta"]]], abs=0.5),
        "USD": pytest.approx([delta["USD"], 0, 0, 0], abs=0.5),
    }
    top = grid[grid["volatility_move"] == grid["volatility_move"].max()].sort_values("move")
    shown = rows(page, ".pnl-grid tbody tr")[0][1:]
    assert list(map(number, shown)) == pytest.approx(top["pnl"].tolist(), abs=0.5)
    by_risk = {row[0]: number(row[2]) for row in rows(page, ".by-risk tbody tr")}
    assert {"Price", "Rates", "Volatility", "Currency"} <= set(by_risk)
    es = number(page.locator(".tiles:visible b").nth(1).inner_text())
    assert sum(by_risk.values()) == pytest.approx(es, abs=3)


def test_what_expires_within_a_week_is_listed_until_it_is_sold(demo):
    tables = ("contributions", "instruments", "sensitivities", "pnl_grid")
    shown = {table: stored(demo, table, "FUND") for table in tables}
    shown["curves"], terms = stored(demo, "curves", "UST"), shown["instruments"]
    for name, day in (("SP500 put", "2019-01-07"), ("USD hedge", "2019-01-08")):
        terms.loc[terms["position"] == name, "maturity"] = pd.Timestamp(day)

    assert [row["position"] for row in sensitivities_view(shown)["expiring"]] == ["SP500 put"]
    shown["contributions"]["as_of"] = pd.Timestamp("2019-01-02")
    assert sensitivities_view(shown) is None


def test_a_curve_and_a_volatility_have_pages(demo, visit):
    curve, history = drawn(visit(demo, "series/UST.html", width=360), "main")
    (vix,) = drawn(visit(demo, "series/VIX.html"), "main")

    assert history["10Y"]["2018-12-31"] == curve["2018-12-31"]["10Y"] == 2.69
    assert vix["Volatility in points"]["2018-02-05"] == pytest.approx(37.32)


def test_a_curves_quarantined_quote_is_under_data_quality(tmp_path):
    days = pd.bdate_range(end=CRASH, periods=60)
    quotes = pd.DataFrame({"2Y": 2 + np.arange(60) / 200, "10Y": 3 - np.arange(60) / 200}, days)
    quotes["5Y"] = quotes["10Y"] - 0.2
    quotes.to_csv(tmp_path / "curve.csv", index_label="date")
    curve = '[curves.USD1]\nfile = "curve.csv"\ncurrency = "USD"\nquotes = "zero"'
    fill(tmp_path, ONE_SERIES + curve)
    quotes.iloc[30, 1] *= 100
    quotes.iloc[20, 0] += 0.01
    quotes.to_csv(tmp_path / "curve.csv", index_label="date")
    lake = fill(tmp_path)

    section = (lake.reports / "quality.html").read_text().partition('id="series-USD1"')[2]
    (reason,) = lake.read("curve_quarantine", "USD1")["reason"]
    assert f"10Y: {reason}" in unescape(section)
    assert "<h3>Revisions" in section
