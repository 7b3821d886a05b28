import subprocess
import sys
from datetime import UTC, date, datetime, timedelta

import pandas as pd
import pytest

from tasks import calendars
from tasks.ingest import clock
from tasks.settings.series import SeriesSettings
from tests.price_samples import walk


def evening(day):
    return datetime.combine(day, datetime.min.time(), UTC) + timedelta(hours=20)


def test_past_a_calendars_end_a_dead_feed_is_still_stale(run):
    end = calendars.last_known_day("XSHG")
    assert end < date(2100, 1, 1)
    prices = walk(calendars.trading_days("XSHG", end - timedelta(days=30), end))
    before, soon, later = (
        run(prices, calendar="XSHG", now=evening(end + timedelta(days=days))) for days in (0, 3, 14)
    )
    assert not before.notices and before.stale is soon.stale is None
    assert f"XSHG ends on {end}" in soon.notices["calendar_ended"]
    assert "calendar_ended" in set(soon.warnings["rule"])
    assert "10 weekdays ago" in later.stale


@pytest.mark.parametrize(("empty", "rule"), [(1, "unfinished_bar"), (5, "ended")])
def test_empty_rows_at_the_end_are_an_unfinished_bar_or_the_series_end(run, empty, rule):
    days = pd.bdate_range(end="2024-03-28", periods=20)
    table = pd.DataFrame({"AAA": walk(days), "BBB": walk(days[:-empty], 1)})
    (warning,) = run(table, price_column="BBB").warnings.itertuples()
    assert warning.rule == rule
    assert ("BBB ends on 2024-03-21" in warning.detail) == (rule == "ended")


def test_the_clock_turns_at_the_close_and_at_midnight():
    settings = SeriesSettings(file="fund.csv", calendar="XNYS")
    start = datetime(2024, 3, 27, 12, tzinfo=UTC)
    noon, before, after, night = (
        clock(settings, start + timedelta(hours=h)) for h in (0, 8, 9, 13)
    )
    assert noon == before != after != night


@pytest.mark.slow
def test_with_nothing_new_neither_great_expectations_nor_a_calendar_is_imported(run, tmp_path):
    run(walk(pd.bdate_range(end="2024-03-28", periods=60)).mask(lambda close: close > 102, 0))
    again = """
import sys
from datetime import UTC, datetime
from tasks.ingest import deliver, ingest_delivery, storing
from tasks.lake import Lake
from tasks.settings.series import SeriesSettings
settings, now = SeriesSettings(file=sys.argv[1] + "/prices.csv"), datetime.now(UTC)
stored = storing.read_stored(Lake(sys.argv[1] + "/lake"), "A", settings)
result = ingest_delivery("A", settings, stored, deliver(settings, stored, now), now)
print(result.changed, {"great_expectations", "exchange_calendars"} & set(sys.modules))
"""
    printed = subprocess.check_output([sys.executable, "-c", again, tmp_path], text=True)
    assert printed.strip() == "False set()"
