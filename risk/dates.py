"""Calendar days as arrays, and arithmetic in whole months."""

from contextlib import suppress
from datetime import date
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from risk.arrays import Floats, Indices
from risk.errors import InputError

Days: TypeAlias = NDArray[np.datetime64]
Day: TypeAlias = str | date | np.datetime64 | None


def as_day(day: object, what: str) -> pd.Timestamp:
    """Return a user's date as a timestamp at midnight."""
    with suppress(ValueError):
        if isinstance(day, str | date | np.datetime64) and not pd.isna(found := pd.Timestamp(day)):
            return found.tz_localize(None).normalize()
    raise InputError(f"{what} must be a date, such as 2020-03-16; got {day!r}.")


def as_days(index: "pd.Index[pd.Timestamp]") -> Days:
    return np.asarray(index.to_numpy(), dtype="datetime64[D]")


def count_until(dates: Days, days: Days) -> Indices:
    """Return, for each of `days`, how many of the sorted, distinct `dates` are not later."""
    ours, theirs = dates.view(np.int64), days.view(np.int64)
    if np.array_equal(ours, theirs):  # The usual case, of a series with a close on every day.
        return np.arange(1, days.size + 1)
    return np.searchsorted(ours, theirs, side="right")


def years_between(start: Days, end: Days) -> Floats:
    """Return the time between dates in years of 365 days, as curves and options use it."""
    return np.asarray((end - start).astype(np.int64) / 365)


def add_months(days: Days, months: Indices) -> Days:
    """Move dates by whole months. The end of a month goes to the end of a month."""
    own = days.astype("datetime64[M]")
    month = own + months.astype("timedelta64[M]")
    last = (month + 1).astype("datetime64[D]") - 1
    same_day = month.astype("datetime64[D]") + (days - own.astype("datetime64[D]"))
    at_end = (days + 1).astype("datetime64[M]") != own
    return np.asarray(np.where(at_end, last, np.minimum(same_day, last)))
