"""The ``[compute]`` and ``[schedules.NAME]`` tables of the configuration."""

import re
from collections.abc import Collection, Iterable, Mapping
from datetime import UTC, datetime
from difflib import get_close_matches
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from tasks.settings.alerts import AlertSettings as AlertSettings


class ComputeSettings(BaseModel):
    """The settings for running jobs in parallel.

    `auto` takes threads for a small desk and processes for a large one.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    runner: Literal["auto", "threads", "processes", "dask"] = "auto"
    address: str | None = None
    workers: Annotated[int, Field(ge=1, strict=True)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.address is None:
            return self
        if self.runner != "dask":
            raise ValueError('address names a Dask scheduler: add runner = "dask", or remove it')
        if self.workers is not None:
            raise ValueError("the cluster at address has its own workers: remove workers")
        parts = re.fullmatch(r"(?:\w+://)?[^\s/]+:(\d{1,5})", self.address)
        if not parts or not 0 < int(parts[1]) < 2**16:
            raise ValueError(
                f"address {self.address!r} needs a host and a port, as in tcp://127.0.0.1:8786"
            )
        return self


class ScheduleSettings(BaseModel):
    """When the daily flow runs, and for which series and portfolios."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    cron: str
    timezone: str | None = None
    series: Annotated[tuple[str, ...], Field(min_length=1)] | None = None

    @field_validator("cron")
    @classmethod
    def _valid_cron(cls, cron: str) -> str:
        form = 'write minute, hour, day, month and weekday, as in "30 18 * * 1-5"'
        if len(cron.split()) != 5:
            raise ValueError(f"the cron line {cron!r} does not have five fields: {form}")
        _, _, days, _, weekdays = (field.split(",") for field in cron.upper().split())
        if any("L" in day and day != "L" for day in days) or "L" in "".join(weekdays):
            raise ValueError(
                f"the cron line {cron!r} has a form that Prefect cannot run: L may stand only by "
                "itself, for the last day of the month"
            )
        if len({"#" in weekday for weekday in weekdays}) > 1:
            raise ValueError(
                f"the cron line {cron!r} has a form that Prefect cannot run: give every weekday "
                "with # or none"
            )
        try:
            next(CronSim(cron, datetime(2000, 1, 1, tzinfo=UTC)))
        except CronSimError as error:
            raise ValueError(f"the cron line {cron!r} has a {str(error).lower()}: {form}") from None
        except StopIteration:
            raise ValueError(f"the cron line {cron!r} never comes due: {form}") from None
        return " ".join(cron.split())

    @field_validator("timezone")
    @classmethod
    def _valid_timezone(cls, timezone: str | None) -> str | None:
        if timezone is None:
            return None
        try:
            ZoneInfo(timezone)
        except (KeyError, ValueError, OSError):
            zones = sorted(available_timezones())
            same_city = [zone for zone in zones if zone.lower().endswith(f"/{timezone.lower()}")]
            nearest = [*same_city, *get_close_matches(timezone, zones, n=1), "Europe/London"][0]
            raise ValueError(
                f"{timezone!r} is not a time zone: use an IANA name, such as {nearest!r}"
            ) from None
        return timezone


# The first three leave an hour or more after their region's last close, for the feed to settle.
REGIONAL_SCHEDULES = {
    "asia": ScheduleSettings(cron="30 19 * * 1-5", timezone="Asia/Hong_Kong"),
    "europe": ScheduleSettings(cron="0 19 * * 1-5", timezone="Europe/Berlin"),
    "us": ScheduleSettings(cron="30 18 * * 1-5", timezone="America/New_York"),
    # Between the close of futures at 17:00 and their next session at 18:00.
    "us-futures": ScheduleSettings(cron="40 17 * * 1-5", timezone="America/New_York"),
    # For markets that never close, whose day ends at midnight in UTC or in London.
    "utc-midnight": ScheduleSettings(cron="45 0 * * *", timezone="UTC"),
}


def check_operations(
    schedules: Mapping[str, ScheduleSettings],
    alerts: AlertSettings,
    *,
    names: Collection[str],
    models: Collection[str],
    levels: Collection[float],
) -> None:
    """Raise ValueError if a schedule or an alert refers to something that is not configured."""
    for name, schedule in schedules.items():
        if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", name):
            raise ValueError(f"the schedule name {name!r} may hold only a-z, 0-9 and dashes")
        if schedule.timezone is None and name not in REGIONAL_SCHEDULES:
            raise ValueError(f'schedules.{name} needs a timezone, such as "Europe/London" or "UTC"')
        _check_among(f"schedules.{name}.series", schedule.series or (), names)
    _check_among("alerts.models", alerts.models or (), models)
    _check_among("alerts.levels", map(str, alerts.levels or ()), [str(level) for level in levels])


def _check_among(key: str, given: Iterable[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            choices = get_close_matches(name, known, n=1) or known
            raise ValueError(
                f"{key} names {name}, which is not configured: did you mean {' or '.join(choices)}?"
            )
