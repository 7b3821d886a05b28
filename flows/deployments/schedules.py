"""Which schedule runs which series. Every series and portfolio gets at least one."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from flows.server.internals import next_due
from tasks.errors import SettingsError
from tasks.settings.operations import REGIONAL_SCHEDULES

if TYPE_CHECKING:
    from tasks.calendars import Exchange
    from tasks.settings import Settings

_REGIONS = ("asia", "europe", "us")
# Wednesdays in winter and in summer, since regions change their clocks differently.
_SEASONS = (dt.date(2025, 1, 15), dt.date(2025, 7, 16))

#: The regional schedules in the order in which they run on one trading day.
_EVENING = ("asia", "europe", "us-futures", "us", "utc-midnight")


@dataclass(frozen=True)
class Schedule:
    name: str
    cron: str
    timezone: str
    series: tuple[str, ...]

    def next_run(self, after: dt.datetime) -> dt.datetime:
        """Return the next time that the schedule is due, or raise SettingsError."""
        try:
            return next_due(self.cron, after.astimezone(ZoneInfo(self.timezone)))
        except ValueError:
            raise SettingsError(
                f"schedules.{self.name}.cron: Prefect cannot run the cron line {self.cron!r}. "
                'Give days or weekdays, not both, as in "30 18 * * 1-5".'
            ) from None


def plan_schedules(settings: Settings) -> list[Schedule]:
    """Assign each series to a schedule, and return the schedules that have any.

    A series goes to the schedules that name it; else to those of the user's own that name no
    series; else to its region's. A portfolio also goes wherever one of its members does.
    A book that no schedule names waits for the last region that may have one of its members.
    """
    tables = {**REGIONAL_SCHEDULES, **settings.schedules}
    general = [n for n, t in tables.items() if t.series is None and n not in REGIONAL_SCHEDULES]

    def naming(name: str) -> list[str]:
        return [schedule for schedule, table in tables.items() if name in (table.series or ())]

    homes = {
        name: naming(name) or general or [region(series.calendar, series.yahoo)]
        for name, series in settings.series.items()
    }
    for name, portfolio in settings.portfolios.items():
        homes[name] = naming(name) + [home for one in portfolio.weights for home in homes[one]]
    # Only the holdings say what a book holds, and it may be any series that has a currency.
    possible = {home for n, one in settings.series.items() if one.currency for home in homes[n]}
    last = [home for home in _EVENING if home in possible][-1:]
    for name in settings.books:
        homes[name] = naming(name) or general or [*(possible - set(_EVENING)), *last] or ["us"]

    schedules = [
        Schedule(
            name,
            table.cron,
            table.timezone or str(REGIONAL_SCHEDULES[name].timezone),
            tuple(series for series in homes if name in homes[series]),
        )
        for name, table in tables.items()
    ]
    for schedule in schedules:
        schedule.next_run(dt.datetime.now(dt.UTC))  # One that Prefect cannot run is refused here.
    return [schedule for schedule in schedules if schedule.series]


def scheduled_series(settings: Settings, schedule: str) -> list[str]:
    """Return the series and portfolios that a schedule runs."""
    known = [*{**REGIONAL_SCHEDULES, **settings.schedules}]
    if schedule not in known:
        raise SettingsError(
            f"The configuration has no schedule {schedule!r}: choose from {', '.join(known)}. "
            "If you removed it, deploy again."
        )
    return [name for one in plan_schedules(settings) if one.name == schedule for name in one.series]


def region(calendar: str | None, ticker: str | None = None) -> str:
    """Return the name of the first regional schedule that runs after a market's close.

    It must do so in both summer and winter. An unknown market gets `us`.

    Args:
        calendar: The series' calendar.
        ticker: Its ticker at Yahoo, which tells futures, currencies and coins.

    >>> region("XETR"), region("XNYS", "GC=F"), region(None, "BTC-USD")
    ('europe', 'us-futures', 'utc-midnight')
    """
    from tasks.calendars import exchange
    from tasks.sources.trading_hours import MARKETS, market_of

    market = market_of(ticker) or (exchange(calendar) if calendar else None)
    if market is None:
        return _REGIONS[-1]
    if market is MARKETS["FUTURE"]:
        return "us-futures"
    if market.close == dt.time():
        return "utc-midnight"
    return _first_after_close(market)


@cache
def _first_after_close(market: Exchange) -> str:
    from tasks.calendars import SETTLING

    closes = [dt.datetime.combine(d, market.close, ZoneInfo(market.timezone)) for d in _SEASONS]
    for name in _REGIONS:
        table = REGIONAL_SCHEDULES[name]
        zone = ZoneInfo(str(table.timezone))
        runs = [next_due(table.cron, dt.datetime.combine(d, dt.time(), zone)) for d in _SEASONS]
        if all(close + SETTLING <= run for close, run in zip(closes, runs, strict=True)):
            return name
    return _REGIONS[-1]
