"""Exchange calendars: which days are trading days, and when each one closes.

Some calendars cover only certain years. Outside them no day is missing and none is a holiday.
"""

import threading
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from difflib import get_close_matches
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import numpy.typing as npt
import pandas as pd

Days = npt.NDArray[np.datetime64]

SETTLING = timedelta(minutes=30)
"""After the bell, for the closing auction and a delayed feed."""

# Building a calendar costs much the same for any span, so one wide enough for most uses is kept.
_USUAL_START = date(1999, 1, 1)
_WIDEST = (date(1900, 1, 1), date(2200, 1, 1))
_built: dict[str, "_Sessions"] = {}
_building = threading.Lock()


@dataclass(frozen=True)
class Exchange:
    """An exchange's time zone (IANA name) and its regular closing time there."""

    timezone: str
    close: time


@dataclass(frozen=True)
class _Sessions:
    first: date
    last: date
    days: Days
    calendar: Any


@cache
def calendar_code(name: str) -> str:
    """The canonical code of a calendar ("nyse" gives "XNYS"); ValueError if there is none."""
    import exchange_calendars

    known = {code.upper(): code for code in exchange_calendars.get_calendar_names()}
    if name.upper() not in known:
        nearest = get_close_matches(name.upper(), known, n=3) or ["XNYS", "XLON", "XETR"]
        raise ValueError(
            f"{name!r} is not an exchange calendar: use a code such as {' or '.join(nearest)}"
        )
    return str(exchange_calendars.resolve_alias(known[name.upper()]))


def exchange(calendar: str) -> Exchange:
    """Return the exchange's time zone and its present closing time."""
    rules = object.__new__(_kind(calendar))  # Building its days would take half a second.
    return Exchange(str(rules.tz), rules.close_times[-1][1])


def last_known_day(calendar: str) -> date:
    """Return the last day that the calendar covers."""
    bound: datetime = _kind(calendar).bound_max() or datetime.max
    return min(_WIDEST[1], bound.date())


def spans_gap(dates: npt.ArrayLike, calendar: str | None) -> npt.NDArray[np.bool_]:
    """Mark each of the ascending dates that follows a missing trading day."""
    return missing_before(dates, calendar) > 0


def missing_before(dates: npt.ArrayLike, calendar: str | None) -> npt.NDArray[np.intp]:
    """Count the trading days missing between each of the ascending dates and the one before."""
    days = _days(dates)
    return np.bincount(np.searchsorted(days, missing_days(days, calendar)), minlength=len(days))


def missing_days(dates: npt.ArrayLike, calendar: str | None) -> Days:
    """The trading days between the first and the last of `dates` that are not among them."""
    days = _days(dates)
    if calendar is None or not len(days):
        return days[:0]
    sessions = trading_days(calendar, days.min().item(), days.max().item())
    return sessions[~_among(sessions, days)]


def trading_days(calendar: str, first: date, last: date) -> Days:
    """The trading days from `first` to `last`, both included."""
    days = _sessions(calendar, first, last).days
    return days[(days >= np.datetime64(first)) & (days <= np.datetime64(last))]


def is_holiday(dates: npt.ArrayLike, calendar: str | None) -> npt.NDArray[np.bool_]:
    """Mark the dates on which the exchange was closed."""
    days = _days(dates)
    if calendar is None or not len(days):
        return np.zeros(len(days), dtype=bool)
    known = _sessions(calendar, days.min().item(), days.max().item())
    covered = (days >= np.datetime64(known.first)) & (days <= np.datetime64(known.last))
    return covered & ~_among(days, known.days)


def first_unfinished_day(calendar: str, now: datetime) -> date:
    """The earliest day whose closing price cannot be known at `now`, which has a time zone."""
    where = exchange(calendar)
    settled = (now - SETTLING).astimezone(ZoneInfo(where.timezone))
    today = settled.date()
    closes = _sessions(calendar, today, today).calendar.closes
    if pd.Timestamp(today) in closes.index:
        closed = settled >= closes[pd.Timestamp(today)]
    else:
        closed = time() < where.close <= settled.time()
    return today + timedelta(days=int(closed))


def _days(dates: npt.ArrayLike) -> Days:
    return np.asarray(dates, dtype="datetime64[D]")


def _among(days: Days, others: Days) -> npt.NDArray[np.bool_]:
    return np.isin(days.view(np.int64), others.view(np.int64))  # as integers, by a table


def _sessions(calendar: str, first: date, last: date) -> _Sessions:
    code = calendar_code(calendar)
    kind = _kind(code)
    earliest = max(_WIDEST[0], (kind.bound_min() or datetime.min).date())
    first = max(earliest, min(first, _USUAL_START))
    last = min(last_known_day(code), date(max(last, date.today()).year, 12, 31))
    with _building:
        known = _built.get(code)
        if known is None or first < known.first or last > known.last:
            if known is not None:
                first, last = min(first, known.first), max(last, known.last)
            rules = kind(start=first, end=last)
            known = _built[code] = _Sessions(first, last, _days(rules.sessions), rules)
        return known


def _kind(calendar: str) -> Any:
    """Return the calendar's class, which knows its bounds before a calendar is built.

    Two classes may have one name, so it must come from the library's own registry.
    """
    from exchange_calendars.calendar_utils import global_calendar_dispatcher

    return global_calendar_dispatcher._calendar_factories[calendar_code(calendar)]
