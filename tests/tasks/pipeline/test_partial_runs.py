"""A run of some series marks the others as outdated when they no longer fit."""

import pandas as pd
import pytest

from tasks.lake.status import lake_status
from tasks.report import publish_summary
from tests.desk import random_prices


@pytest.fixture
def desk(desk):
    desk.tables = "[portfolios.MIX]\nweights = { A = 0.5, B = 0.5 }"
    return desk.add("B", random_prices(1))


def latest(desk):
    publish_summary(desk.lake)
    return pd.read_csv(desk.lake.reports / "exports" / "latest.csv")


def outdated(desk):
    exported, status = latest(desk), lake_status(desk.lake, pd.Timestamp("2022").date())
    names, in_status = (set(t["series"][t["state"] == "outdated"]) for t in (exported, status))
    assert names == in_status
    return names


def test_new_days_of_others_outdate_nothing(desk, days):
    desk.run(days[-3])
    desk.run(days[-1], series=["A"])
    assert outdated(desk) == set()


@pytest.mark.parametrize("position", [120, -1])
def test_a_restated_member_outdates_its_portfolio_until_the_next_run(desk, days, position):
    desk.run(days[-1])
    desk.restate("A", position)
    for _ in range(2):
        desk.run(days[-1], series=["A"])
        assert outdated(desk) == {"MIX"}
    desk.run(days[-1])
    assert outdated(desk) == set()


def test_a_changed_window_outdates_what_the_run_left_alone(desk, days):
    desk.run(days[-1])
    desk.keys["window"] = 60
    desk.run(days[-1], series=["A"])
    assert outdated(desk) == {"B", "MIX"}
    desk.backfill(days[110], days[120])
    assert outdated(desk) == {"B", "MIX"}


def test_changed_weights_outdate_the_portfolio(desk, days):
    desk.run(days[-1])
    desk.tables = desk.tables.replace("0.5", "0.1")
    desk.run(days[-1], series=["A"])
    assert outdated(desk) == {"MIX"}


def test_the_latest_export_goes_back_when_its_day_is_withdrawn(desk, days):
    desk.run()
    assert set(latest(desk)["as_of"]) == {str(days[-1].date())}
    for name in ("A", "B"):
        desk.series[name]["exclude_dates"] = [str(days[-1].date())]
    desk.run()
    assert set(latest(desk)["as_of"]) == {str(days[-2].date())}


def test_the_last_250_days_do_not_reach_over_a_hole(desk, days):
    desk.backfill(days[105], days[124])
    desk.backfill(days[140], days[149])
    tested = desk.table("backtests").query("test == 'traffic_light'")
    assert set(zip(tested["period"], tested["days"], strict=True)) == {
        ("last_250", 10),
        ("all", 30),
    }
    zones = desk.table("zones").query("series == 'A' and model == 'hs' and level == 0.99")
    assert zones["days"].tolist() == [*range(1, 21), *range(1, 11)]


def test_a_namesake_in_another_folder_is_not_spliced_on(desk, days):
    whole = desk.prices["A"]
    desk.add("A", whole[:-5]).run()
    (desk.folder / "other").mkdir()
    desk.add("A", 2 * whole[-5:], file=f"other/{desk.series['A']['file']}")
    assert "in another folder" in desk.run().problems["A"].message
    assert not desk.add("A", whole[-6:]).run().problems
    assert desk.lake.read("prices", "A")["close"].tolist() == whole.tolist()


def test_a_quarantined_row_is_counted_once(desk):
    desk.restate("A", 50, factor=0)
    assert [desk.run().quarantined for _ in range(2)] == [1, 0]
