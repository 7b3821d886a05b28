"""Exchange calendars: which days are trading days, and when each one closes."""

import threading
from dataclasses import dataclass
from datetime import date, time
from difflib import get_close_matches
from functools import cache
from typing import Any

import exchange_calendars
import numpy as np
import numpy.typing as npt
import pandas as pd

Days = npt.NDArray[np.datetime64]

_BUILDING = threading.Lock()


@dataclass(frozen=True)
class Exchange:
    """An exchange's time zone (IANA name) and its regular closing time there."""

    timezone: str
    close: time


def calendar_code(name: str) -> str:
    """The canonical code of a calendar ("nyse" gives "XNYS"); ValueError if there is none."""
    known = {code.upper(): code for code in exchange_calendars.get_calendar_names()}
    if name.upper() not in known:
        nearest = get_close_matches(name.upper(), known, n=3) or ["XNYS", "XLON", "XETR"]
        raise ValueError(
            f"{name!r} is not an exchange calendar: use a code such as {' or '.join(nearest)}"
        )
    return str(exchange_calendars.resolve_alias(known[name.upper()]))


def exchange(calendar: str) -> Exchange:
    """Where and when the exchange closes today."""
    rules = _rules(calendar)
    return Exchange(str(rules.tz), rules.close_times[-1][1])


def as_days(dates: npt.ArrayLike) -> Days:
    """Dates as whole days."""
    return np.asarray(dates, dtype="datetime64[D]")


def spans_gap(dates: npt.ArrayLike, calendar: str | None) -> npt.NDArray[np.bool_]:
    """For ascending price dates: is a trading day missing between each and the one before?"""
    days = as_days(dates)
    spans = np.zeros(len(days), dtype=bool)
    if calendar is not None and len(days):
        spans[np.searchsorted(days, missing_days(days, calendar))] = True
    return spans


def missing_days(days: Days, calendar: str) -> Days:
    """The trading days between the first and the last of `days` that are not among them."""
    return np.setdiff1d(trading_days(calendar, days[0], days[-1]), days)


def trading_days(calendar: str, first: np.datetime64, last: np.datetime64) -> Days:
    days = as_days(_built(calendar).sessions)
    return days[(days >= first) & (days <= last)]


@cache
def _rules(calendar: str) -> Any:
    return _built(calendar)


@cache
def _built(calendar: str) -> Any:
    with _BUILDING:
        return exchange_calendars.get_calendar(calendar, start=date(1998, 1, 1))
