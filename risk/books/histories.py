"""A risk factor's levels and daily moves, along a book's days."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from risk import checks
from risk.arrays import Flags, Floats
from risk.curves import Curve
from risk.dates import Days, as_days, count_until
from risk.errors import InputError

#: After so many of its trading days without a close, a price no longer counts as unchanged.
SILENT_DAYS = 5
#: A price that stands still on so many days in a row is stale.
STILL_DAYS = 10


@dataclass(frozen=True)
class Quotes:
    """One series of prices or rates: its dates in ascending order, and its values."""

    days: Days
    values: Floats

    def on(self, days: Days) -> Floats:
        """Return the series' latest quote on or before each day, or NaN before the first."""
        return np.append(np.nan, self.values)[count_until(self.days, days)]


def quotes(column: "pd.Series[float]", what: str, positive: bool = True) -> Quotes:
    """Check a user's column of prices or rates and return it as `Quotes`, without its NaNs."""
    index, values = checks.ordered(column.index, what), checks.as_floats(column, what)
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError(f"{what} need dates as their index. Use .set_index('date').")
    known = ~np.isnan(values)
    lowest, must = (0.0, "positive") if positive else (-np.inf, "finite")
    if (bad := np.flatnonzero(known & ~((values > lowest) & (values < np.inf)))).size:
        raise InputError(
            f"{what} must be {must}, but {checks.label(index[bad[0]])} has {values[bad[0]]:g}, "
            "which gives no return. Drop or mend that row."
        )
    return Quotes(as_days(index)[known], values[known])


@dataclass(frozen=True)
class History:
    """A risk factor's level and daily move on each of a book's days.

    For a yield curve, levels and moves are tenors x days.
    """

    #: The last quote on or before each day, or NaN.
    level: Floats
    #: The level that moves are taken from, such as an adjusted close. NaN where it is too old.
    trusted: Floats
    #: Simple returns if `relative`, and otherwise changes. Where they are `unknown` they are 0.
    moves: Floats
    unknown: Flags
    #: The days on which a proxy's move stands in.
    proxied: Flags
    relative: bool = True

    @cached_property
    def stale(self) -> Flags:
        """Flags for the days on which the factor has not moved for `STILL_DAYS` days or more."""
        days = np.arange(self.unknown.size)
        moved = (self.moves != 0) | self.unknown
        return np.asarray(days - np.maximum.accumulate(days * moved) >= STILL_DAYS)

    @property
    def frozen(self) -> Flags:
        """Flags for the days on which a price that used to move has become stale.

        A money market fund, whose price has never moved, is not flagged.
        """
        return self.stale & np.logical_or.accumulate(self.moves != 0)


def series_history(level: Floats, trusted: Floats, silent: Flags, relative: bool = True) -> History:
    """Build a factor's `History` from its daily levels. `silent` flags quotes that are too old."""
    steps = trusted[1:] / trusted[:-1] - 1 if relative else np.diff(trusted)
    moves = np.append(np.nan, steps)[: level.size]
    missing = np.isnan(moves)
    moves[missing] = 0.0
    trusted = np.where(silent, np.nan, trusted)
    return History(level, trusted, moves, missing | silent, np.zeros_like(silent), relative)


def constant_history(size: int, level: float) -> History:
    """Return the history of a factor that never moves, such as the book's own currency."""
    never, levels = np.zeros(size, dtype=bool), np.full(size, level)
    return History(levels, levels, np.zeros(size), never, never)


def curve_history(curve: Curve, days: Days) -> History:
    """Return the history of a curve's zero rates, as fractions."""
    rows = np.searchsorted(curve.days, days, side="right") - 1
    level = np.where(rows >= 0, curve.zeros.to_numpy()[rows].T / 100, np.nan)
    moves = np.full(level.shape, np.nan)
    later = np.flatnonzero(rows[:-1] >= 0) + 1
    moves[:, later] = curve.changes(rows[later - 1], rows[later]).T / 100
    silent = is_silent(curve.days, days, days)
    unknown, trusted = np.isnan(moves[0]) | silent, np.where(silent, np.nan, level)
    return History(level, trusted, np.nan_to_num(moves), unknown, np.zeros_like(silent), False)


def is_silent(quoted: Days, trading_days: Days, days: Days, allowed: int = SILENT_DAYS) -> Flags:
    """Flag the days on which the last quote is more than `allowed` trading days old."""
    by_quote = np.append(0, count_until(trading_days, quoted))
    by_day = count_until(trading_days, days)
    return np.asarray(by_day - by_quote[count_until(quoted, days)] > allowed)


def within(flags: Flags, window: int) -> Flags:
    """Flag each day that has a flagged day among the last `window` days, itself included.

    Days are the last axis.
    """
    days = np.arange(flags.shape[-1], dtype=np.int32)
    latest = np.maximum.accumulate(np.where(flags, days, np.int32(-window)), axis=-1)
    return np.asarray(days - latest < window)
