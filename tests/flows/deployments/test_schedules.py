import datetime as dt
from zoneinfo import ZoneInfo

import pytest

from flows.deployments.schedules import plan_schedules, region, scheduled_series
from tasks.errors import SettingsError
from tasks.settings import load_settings
from tasks.sources.trading_hours import market_of

SERIES = """
[series.NIK225]
yahoo = "^N225"
calendar = "XTKS"
[series.DAX]
yahoo = "^GDAXI"
calendar = "XETR"
[series.FUND]
file = "fund.csv"
[portfolios.MIX]
weights = { NIK225 = 0.5, DAX = 0.5 }
"""


@pytest.fixture
def configure(tmp_path):
    def load(tables=""):
        (tmp_path / "tailwatch.toml").write_text(SERIES + tables)
        return load_settings(tmp_path / "tailwatch.toml")

    return load


def plan(settings):
    return {schedule.name: schedule.series for schedule in plan_schedules(settings)}


@pytest.mark.parametrize(
    ("calendar", "expected"),
    [
        *((code, "asia") for code in ("XTKS", "XHKG", "XASX", "XBOM")),
        *((code, "europe") for code in ("XETR", "XLON", "XJSE")),
        *((code, "us") for code in ("XNYS", "XTSE", "BVMF", "CMES", None)),
        *((code, "utc-midnight") for code in ("24/7", "24/5")),
    ],
)
def test_an_exchange_runs_on_the_first_schedule_after_its_close(calendar, expected):
    assert region(calendar) == expected


@pytest.mark.parametrize("ticker", ["GC=F", "EURUSD=X", "BTC-USD"])
@pytest.mark.parametrize("month", [1, 7])
def test_a_market_without_hours_runs_within_two_hours_of_fridays_close(configure, ticker, month):
    settings = configure(f'[series.NEW]\nyahoo = "{ticker}"\ncalendar = "XNYS"')
    (schedule,) = [one for one in plan_schedules(settings) if "NEW" in one.series]
    market, friday = market_of(ticker), dt.date(2025, month, 17 if month == 1 else 18)
    day = friday + dt.timedelta(days=market.close == dt.time())
    close = dt.datetime.combine(day, market.close, ZoneInfo(market.timezone))
    run = schedule.next_run(close)
    assert run - close < dt.timedelta(hours=2)
    assert market.first_unfinished_day(run, last_quote=run) == friday + dt.timedelta(days=1)


@pytest.mark.parametrize(
    "days",
    ["LW * *", "lw * *", "L/2 * *", "* * 5L", "* * 5l,1", "* * 1,5#2", "1 * 5#2", "31 2 1"],
)
def test_a_cron_line_that_prefect_cannot_run_is_refused(configure, days):
    with pytest.raises(SettingsError, match=r"schedules.us.cron: .*Prefect cannot run"):
        plan_schedules(configure(f'[schedules.us]\ncron = "0 19 {days}"'))


@pytest.mark.parametrize(("days", "due"), [("L * *", 31), ("* JUL,JAN 5#2", 10), ("*/9 * 1", 6)])
def test_the_next_run_is_the_one_that_prefect_will_start(configure, days, due):
    *_, us = plan_schedules(configure(f'[schedules.us]\ncron = "0 19 {days}"'))
    assert us.next_run(dt.datetime(2025, 1, 3, tzinfo=dt.UTC)).date() == dt.date(2025, 1, due)


def test_each_region_has_its_own_series_and_a_portfolio_follows_its_members(configure):
    expected = {"asia": ("NIK225", "MIX"), "europe": ("DAX", "MIX"), "us": ("FUND",)}
    assert plan(configure()) == expected


def test_a_moved_schedule_keeps_its_zone_through_summer_time(configure):
    _, europe, _ = plan_schedules(configure('[schedules.europe]\ncron = "0 20 * * 1-5"'))
    winter, summer = (dt.datetime(2025, month, 15, tzinfo=dt.UTC) for month in (1, 7))
    assert europe.next_run(winter) == winter.replace(hour=19)
    assert europe.next_run(summer) == summer.replace(hour=18)


def test_a_schedule_takes_the_series_that_it_names(configure):
    settings = configure('[schedules.early]\ncron = "0 7 * * *"\ntimezone="UTC"\nseries = ["FUND"]')
    assert list(plan(settings)) == ["asia", "europe", "early"]
    assert scheduled_series(settings, "early") == ["FUND"]
    assert scheduled_series(settings, "us") == []


def test_a_schedule_that_names_no_series_replaces_the_regions(configure):
    settings = configure('[schedules.night]\ncron = "0 1 * * *"\ntimezone = "UTC"')
    assert plan(settings) == {"night": ("NIK225", "DAX", "FUND", "MIX")}


def test_an_unknown_schedule_is_refused(configure):
    with pytest.raises(SettingsError, match="no schedule 'emea': choose from asia, europe, us"):
        scheduled_series(configure(), "emea")
