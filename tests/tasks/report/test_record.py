"""A changed setting rewrites the forecasts, and none of the official figures."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tasks.report import publish_summary
from tests.desk import Desk, random_prices
from tests.tasks.report.screen import rows, traces

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("report")]

BAD_DAYS = 8
TABLES = """
[portfolios.P]
weights = {weights}
[custom_models.mine]
base = "vwhs-ewma"
decay = {decay}
"""


def falling():
    """A calm history that never breaches, and then a larger loss on each day."""
    calm = 0.01 * np.resize([1, -1], 360) * np.linspace(1, 0.5, 360)
    moves = np.append(calm, -0.02 * 1.1 ** np.arange(BAD_DAYS))
    return (100 * np.exp(pd.Series(moves, random_prices(days=len(moves)).index).cumsum())).round(6)


@pytest.fixture(scope="module")
def changed(tmp_path_factory):
    """The figures of the last evening, and the desk after its weights and decay were changed."""
    prices = falling()
    tables = TABLES.format(weights="{ A = 1 }", decay=0.999)
    desk = Desk(tmp_path_factory.mktemp("record"), tables, models=["hs", "mine"], levels=[0.99])
    desk.add("B", prices * 1.0001 ** np.arange(len(prices)), forecast=False)
    for day in prices.index[-BAD_DAYS - 1 : -1]:
        desk.add("A", prices[:day]).run()
    before = publish_summary(desk.lake)
    desk.tables = TABLES.format(weights="{ A = -0.5, B = 0.25 }", decay=0.3)
    desk.add("A", prices).run()
    return before, publish_summary(desk.lake), desk


def figure(summary, name, model="hs"):
    return next(one for one in summary.series if one.name == name).figure(model, 0.99)


def test_new_weights_leave_the_zone_and_show_as_a_change(changed):
    old, new = (figure(summary, "P") for summary in changed[:2])

    assert (new.zone, new.zone_breaches, new.days_on_record) == ("yellow", BAD_DAYS, BAD_DAYS)
    assert new.model_zone == "green"
    assert new.var_change == approx(new.var - old.var)
    assert new.var < old.var / 2


def test_a_breach_on_the_day_of_the_reweighting_is_recorded(changed):
    old, new = (figure(summary, "P") for summary in changed[:2])

    assert new.breach
    assert new.loss == approx(0.02 * 1.1 ** (BAD_DAYS - 1), rel=1e-4)
    assert new.recent_breaches[-1].var == old.var


def test_a_new_decay_leaves_the_plus_factor(changed):
    _, summary, desk = changed
    stored = desk.lake.read("backtests", "A", "mine").query("period == 'last_250'")
    present = stored.set_index("test")["statistic"]["basel_plus_factor"]

    new = figure(summary, "A", "mine")

    assert (new.plus_factor, new.frtb_multiplier, new.frtb_desk) == (0.75, 1.88, "pass")
    assert present < 0.75


def test_the_exports_and_the_pages_give_the_record_and_both_zones(changed, visit):
    lake = changed[2].lake
    exported = pd.read_csv(lake.reports / "exports" / "latest.csv").set_index(["series", "model"])
    overview, page = visit(lake), visit(lake, "series/P.html")

    assert exported.loc[("P", "hs"), ["zone", "days_on_record"]].tolist() == ["yellow", BAD_DAYS]
    zone = rows(overview, "#figures tbody tr")[-1][-1]
    assert zone.startswith("Yellow 8 breaches 8 days on record present model: green")
    assert "Basel plus factor 0.75" in " ".join(page.inner_text(".official:visible").split())
    assert len(rows(page, ".on-record tbody tr")) == BAD_DAYS
    assert list(traces(page, "zones")["Breaches in 250 days"].values())[-1] == BAD_DAYS
    assert len(traces(page, "losses")[f"Breach on record ({BAD_DAYS})"]) == BAD_DAYS
