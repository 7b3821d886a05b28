"""Which schedule runs which series. Every series and portfolio gets at least one."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from cronsim import CronSim

from tasks.errors import SettingsError
from tasks.settings.operations import REGIONAL_SCHEDULES

if TYPE_CHECKING:
    from tasks.settings import Settings

_SETTLING = dt.timedelta(minutes=30)
# Wednesdays in winter and in summer, since regions change their clocks differently.
_SEASONS = (dt.date(2025, 1, 15), dt.date(2025, 7, 16))


@dataclass(frozen=True)
class Schedule:
    name: str
    cron: str
    timezone: str
    series: tuple[str, ...]

    def next_run(self, after: dt.datetime) -> dt.datetime:
        return next(CronSim(self.cron, after.astimezone(ZoneInfo(self.timezone))))


def plan_schedules(settings: Settings) -> list[Schedule]:
    """The schedules that have something to run.

    A series goes to the schedules that name it; else to those of the user's own that name no
    series; else to its region's. A portfolio also goes wherever one of its members does.
    """
    tables = {**REGIONAL_SCHEDULES, **settings.schedules}
    general = [n for n, t in tables.items() if t.series is None and n not in REGIONAL_SCHEDULES]

    def naming(name: str) -> list[str]:
        return [schedule for schedule, table in tables.items() if name in (table.series or ())]

    homes = {
        name: naming(name) or general or [region(series.calendar)]
        for name, series in settings.series.items()
    }
    for name, portfolio in settings.portfolios.items():
        homes[name] = naming(name) + [home for one in portfolio.weights for home in homes[one]]

    schedules = [
        Schedule(
            name,
            table.cron,
            table.timezone or str(REGIONAL_SCHEDULES[name].timezone),
            tuple(series for series in homes if name in homes[series]),
        )
        for name, table in tables.items()
    ]
    return [schedule for schedule in schedules if schedule.series]


def scheduled_series(settings: Settings, schedule: str) -> list[str]:
    """The series and portfolios of one schedule, by the configuration as it is now."""
    known = [*{**REGIONAL_SCHEDULES, **settings.schedules}]
    if schedule not in known:
        raise SettingsError(
            f"The configuration has no schedule {schedule!r}: choose from {', '.join(known)}. "
            "If you removed it, deploy again."
        )
    return [name for one in plan_schedules(settings) if one.name == schedule for name in one.series]


def region(calendar: str | None) -> str:
    """The first regional schedule after an exchange's close all year; else the day's last."""
    if calendar is not None:
        from tasks.calendars import exchange

        market = exchange(calendar)
        closes = [dt.datetime.combine(d, market.close, ZoneInfo(market.timezone)) for d in _SEASONS]
        for name, table in REGIONAL_SCHEDULES.items():
            zone = ZoneInfo(str(table.timezone))
            runs = [
                next(CronSim(table.cron, dt.datetime.combine(d, dt.time(), zone))) for d in _SEASONS
            ]
            # A market that never closes has midnight for its close.
            if market.close != dt.time() and all(
                close + _SETTLING <= run for close, run in zip(closes, runs, strict=True)
            ):
                return name
    return list(REGIONAL_SCHEDULES)[-1]
