"""The checks that depend on the time: which bars are final, and whether a source is stale."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import numpy.typing as npt
import pandas as pd

from tasks import calendars
from tasks.settings.series import SeriesSettings
from tasks.sources.bars import PRICES, Delivery, among
from tasks.validation import Remark

Days = npt.NDArray[np.datetime64]

STALE_TRADING_DAYS = 2
STALE_WEEKDAYS = 5  # without a calendar, some of them may be holidays
_SIMULATED_DAYS = 20
_EMPTY_WEEKDAYS = 3  # at the end of a file; fewer may be holidays, or prices still to come
_NEVER = np.datetime64("9999-12-31", "us")


def clock(settings: SeriesSettings, now: datetime) -> tuple[date, date | None]:
    """Return today's date in UTC, and the first day on which the exchange has not yet closed.

    Ingestion uses nothing else of the time, so its result is the same while these are.
    """
    unfinished = (
        calendars.first_unfinished_day(settings.calendar, now) if settings.calendar else None
    )
    return now.astimezone(UTC).date(), unfinished


def is_future(days: Days, now: datetime) -> npt.NDArray[np.bool_]:
    """Mark the days that have not begun in any time zone."""
    return days > np.datetime64(now.date() + timedelta(days=1))


def final_bars(
    name: str,
    delivery: Delivery,
    settings: SeriesSettings,
    stored: Days,
    now: datetime,
    as_of: date | None,
) -> tuple[pd.DataFrame, list[Remark]]:
    """Drop empty rows and the prices of days not yet closed; return the rest and warnings."""
    bars = delivery.bars
    if as_of is not None:
        bars = bars[bars["date"].to_numpy() <= max([np.datetime64(as_of, "us"), *stored[-1:]])]
    bars, remarks = _without_mistyped_dates(bars, stored, now)
    days, priced = bars["date"].to_numpy(), ~np.isnan(bars[settings.price].to_numpy())
    blank = np.all([np.isnan(bars[column].to_numpy()) for column in PRICES], axis=0)
    placeholder = blank & (days < min([*days[priced][:1], *stored[:1], _NEVER]))
    placeholder |= blank & calendars.is_holiday(days, settings.calendar)
    placeholder |= ~priced & (among(days, stored) | among(days, days[priced]))

    by_calendar = None if delivery.has_own_hours else clock(settings, now)[1]
    limits = [delivery.unfinished_from, by_calendar, date.max]
    is_open = days >= min(np.datetime64(limit, "us") for limit in limits if limit is not None)
    newest = [*days[priced & ~is_open][-1:], *stored[-1:]]
    unfinished = (is_open | (days > max(newest) if newest else True)) & ~placeholder
    empty = days[unfinished & ~is_open].astype("datetime64[D]")
    if newest and np.is_busday(empty).sum() >= _EMPTY_WEEKDAYS:
        last, what = pd.Timestamp(max(newest)), settings.ticker or settings.price_column or name
        detail = f"{what} ends on {last:%Y-%m-%d}: the {len(empty):,} later rows have no price"
        remarks.append((last, "ended", detail))
    else:
        detail = "the bar is unfinished, and is left for the next run"
        remarks += [(day, "unfinished_bar", detail) for day in days[unfinished][:1]]
    return bars[~unfinished & ~placeholder], remarks


def staleness(
    name: str,
    last: pd.Timestamp,
    calendar: str | None,
    as_of: date | None,
    now: datetime,
    value: str = "price",
) -> tuple[str | None, list[Remark]]:
    """Return a message if a series that ends on `last` is stale, or a warning if it is late."""
    end = calendars.first_unfinished_day(calendar, now) if calendar else now.date()
    if as_of is not None and as_of < end:
        end = as_of + timedelta(days=1)
    first = last.date() + timedelta(days=1)
    sessions, weekdays = 0, max(0, int(np.busday_count(first, end)))
    if calendar is not None:
        sessions = len(calendars.trading_days(calendar, first, end - timedelta(days=1)))
        unknown = max(first, calendars.last_known_day(calendar) + timedelta(days=1))
        weekdays = max(0, int(np.busday_count(unknown, end)))
    if sessions >= STALE_TRADING_DAYS or sessions + weekdays >= STALE_WEEKDAYS:
        ago = f"{sessions + weekdays} {'weekdays' if weekdays else 'trading days'} ago"
        stale = f"{name} is stale: its last {value} is of {last:%Y-%m-%d}, {ago}"
        return f"{stale}. Check that its source is still updated", []
    late = (last, "late_price", "the next trading day has closed, without a price")
    return None, [late] if sessions else []


def calendar_ended(calendar: str | None, day: date) -> str | None:
    """Return a message if the calendar does not reach `day`."""
    if calendar is None or day <= (end := calendars.last_known_day(calendar)):
        return None
    return (
        f"the calendar {calendar} ends on {end}, so later gaps go unnoticed, and the series is "
        f"stale only after {STALE_WEEKDAYS} weekdays without a price: upgrade exchange_calendars"
    )


def _without_mistyped_dates(
    bars: pd.DataFrame, stored: Days, now: datetime
) -> tuple[pd.DataFrame, list[Remark]]:
    """Drop a few dates in the future as typing errors. A long run of them is simulated data."""
    future = is_future(bars["date"].to_numpy(), now)
    if not 0 < future.sum() < _SIMULATED_DAYS or is_future(stored, now).any():
        return bars, []
    detail = "this date lies in the future, so its row is left out"
    return bars[~future], [(day, "future_date", detail) for day in bars["date"][future]]
