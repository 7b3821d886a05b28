"""Limits as a reader sees them."""

import pytest

from tasks.report import publish_summary
from tasks.report.limits import LimitStanding
from tests.desk import Desk
from tests.tasks.alerts.markets import calming_prices

NAME = "<b>desk</b>"


def test_a_use_just_over_the_limit_is_not_rounded_to_it():
    uses = [LimitStanding("desk", "", used=used).use for used in (0.999, 1.0004, 1.26)]
    assert uses == ["100%", "100.04%", "126%"]


@pytest.mark.slow
def test_an_exceeded_limit_comes_first_and_its_chart_is_the_lakes_table(tmp_path, visit):
    prices = calming_prices(121, crashes={115: 0.06, 120: 0.07})
    tables = f'[limits.wide]\nof = "A"\nshare = 0.5\n[limits."{NAME}"]\nof = "A"\nshare = 0.04'
    desk = Desk(tmp_path, tables, models=["hs"]).add("A", prices)
    desk.run(prices.index[-1])
    publish_summary(desk.lake)

    page = visit(desk.lake)
    assert f"over its limit {NAME} for 1 trading day:" in page.inner_text("#attention dd >> nth=0")
    assert page.locator("#limits .badge").all_inner_texts() == ["Limit exceeded", "Limit kept"]
    page = visit(desk.lake, "series/A.html")
    drawn = page.locator("[data-chart=limit]").last.evaluate("chart => chart.data[0].y")
    assert drawn == pytest.approx(
        desk.table("limits").query("limit == @NAME")["used"].tolist(), abs=1e-6
    )
