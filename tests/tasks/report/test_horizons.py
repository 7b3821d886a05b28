import json

import pandas as pd
import pytest

import risk
from tasks.report import publish_summary
from tests.desk import Desk, random_prices
from tests.tasks.report.screen import by_day, rows, traces

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("report")]


def published(folder, **keys):
    desk = Desk(folder, levels=[0.99], **keys)
    desk.add("A", random_prices(days=420), position=1e6).run()
    publish_summary(desk.lake)
    return desk.lake


def test_the_pages_and_the_exports_have_the_lakes_horizons(tmp_path, visit):
    lake = published(tmp_path, horizons=[1, 5, 10], horizon_method="sqrt")
    days = lake.read("horizon_forecasts", "A").query("horizon == 10")
    tests = risk.backtest_forecasts(days, last=250).set_index("test")
    last, zone = days.iloc[-1], tests["verdict"]["traffic_light"]

    table = pd.read_csv(
        lake.reports / "exports" / "latest-horizons.csv", converters={"var": float, "es": float}
    )
    document = json.loads((lake.reports / "exports" / "latest.json").read_text())
    page = visit(lake, "series/A.html#from=2000-01-01&to=2030-01-01")
    page.select_option("#ahead", "10 hs")

    expected = [10, last["var"], 1e6 * last["es"], zone, tests["statistic"]["breaches"]]
    columns = ["horizon", "var", "es_money", "zone", "zone_breaches"]
    assert table[columns].iloc[-1].tolist() == expected
    assert [document["horizons"][-1][name] for name in columns] == expected
    assert len(document["figures"]) == 2
    shown = f"{last['var']:.2%} {1e6 * last['var']:,.0f}"
    assert rows(visit(lake), "#horizons tbody tr")[0][4] == shown
    assert rows(page, "#horizons tbody tr")[1][2] == shown
    assert traces(page, "ahead")["VaR 99%"] == by_day(days.dropna(subset="date"), "var")


def test_without_horizons_there_is_no_trace_of_them_and_none_is_left_as_the_latest(tmp_path):
    lake = published(tmp_path)
    exports = lake.reports / "exports"
    assert not list(exports.rglob("*horizons*"))
    assert "horizons" not in json.loads((exports / "latest.json").read_text())

    published(tmp_path, horizons=[5], horizon_method="sqrt")
    published(tmp_path)

    assert pd.read_csv(exports / "latest-horizons.csv").empty
    assert [path.name[:2] for path in exports.glob("*/v*-horizons.csv")] == ["v2"]
    assert "Several days ahead" not in (lake.reports / "index.html").read_text()
