"""The windows and refit days of a rolling forecast."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from risk.arrays import Flags, Floats, Indices
from risk.cache import FitCache
from risk.checks import History
from risk.models import suspensions

#: Each refit's period, as pandas names it, and in days for returns that have no dates.
REFITS = {
    "daily": ("D", 1),
    "weekly": ("W", 5),
    "monthly": ("M", 21),
    "quarterly": ("Q", 63),
    "yearly": ("Y", 252),
}


def date_keys(index: "pd.Index[Any]") -> Indices:
    """Return dates as numbers such as 20200316, and other labels as their positions."""
    if isinstance(index, pd.DatetimeIndex):
        return np.asarray(index.year * 10_000 + index.month * 100 + index.day, dtype=np.int64)
    return np.arange(len(index))


@dataclass(frozen=True)
class Timeline:
    """A history of returns with its window length and refit days. Days are indices into it."""

    history: History
    window: int
    cache: FitCache
    #: Whether to fit on the first window only, whatever a model's `refit`.
    fit_once: bool = False
    #: Set once the runs are left out: the days whose volatility had collapsed all the same.
    breaks: Flags | None = None
    _refit_days: dict[str, Indices] = field(default_factory=dict)
    _scans: dict[str, tuple[Flags, Flags]] = field(default_factory=dict, init=False)

    @property
    def days(self) -> Indices:
        """The indices of the days that have a full window, and so a forecast."""
        return np.arange(self.window - 1, self.history.values.size)

    def fit_days(self, refit: str | None) -> Indices:
        """Return each day's latest refit day, which is the first day of its calendar period.

        That is known on the day itself, and is the same wherever a run starts.
        """
        if refit is None or self.fit_once:
            return np.full(self.history.values.size, self.window - 1)
        if refit not in self._refit_days:
            index, (period, length) = self.history.index, REFITS[refit]
            days = np.arange(len(index))
            dated = isinstance(index, pd.DatetimeIndex) and length > 1
            periods = index.to_period(period).asi8 if dated else days // length  # type: ignore[attr-defined]
            first = np.searchsorted(periods, periods)
            self._refit_days[refit] = np.maximum(first, self.window - 1)
        return self._refit_days[refit]

    def net(self, days: Indices) -> Floats:
        """Return each day's net over gross exposure, which sets how path returns compound.

        It is 0 for a series of log returns, which add up.
        """
        return np.zeros(days.size)

    def lag_correlation(self, days: Indices) -> Floats:
        """Return each day's lag-one autocorrelation caused by time zones: 0 for one series."""
        return np.zeros(days.size)

    def disturbed(self, refit: str) -> tuple[Flags, Flags]:
        """Flag the days whose window has stale prices, and those with a sudden huge move."""
        if refit not in self._scans:
            days, values = self.days, self.history.values
            found = np.zeros((2, values.size), dtype=bool)
            if self.breaks is None:
                first = self.fit_days(refit)[days] - self.window + 1
                found[:, days] = suspensions.scan(values, first, days)
            self._scans[refit] = found[0] & ~self.constant, found[1]
        return self._scans[refit]

    @cached_property
    def refitting(self) -> Self:
        """A copy of the timeline on which models refit on schedule, instead of only once."""
        return replace(self, fit_once=False) if self.fit_once else self

    @cached_property
    def keys(self) -> Indices:
        """A random seed for each day: its date as a number such as 20200316, or its index."""
        return date_keys(self.history.index)

    @cached_property
    def constant(self) -> Flags:
        """For each day, whether the returns in its window are all the same."""
        return self.repeats >= self.window

    @cached_property
    def repeats(self) -> Indices:
        """For each day, the length of the run of equal returns that ends on it."""
        x = self.history.values
        days = np.arange(x.size)
        changed = np.append(True, np.abs(np.diff(x)) > 1e-9 * np.abs(x[1:]))
        return days + 1 - np.maximum.accumulate(days * changed)


@dataclass(frozen=True, kw_only=True)
class StackedWindows(Timeline):
    """A timeline of separate windows laid end to end, with one forecast as of the end of each."""

    row_keys: Indices
    row_net: Floats
    row_lag: Floats | None = None

    @classmethod
    def of(
        cls,
        rows: Floats,
        keys: Indices,
        net: Floats,
        cache: FitCache,
        window: int | None = None,
        breaks: Flags | None = None,
    ) -> Self:
        history = History(rows.ravel(), pd.RangeIndex(rows.size))
        return cls(
            history, window or rows.shape[1], cache, True, breaks, row_keys=keys, row_net=net
        )

    @property
    def _length(self) -> int:
        return self.history.values.size // self.row_keys.size

    @property
    def days(self) -> Indices:
        return np.arange(self._length - 1, self.history.values.size, self._length)

    def fit_days(self, refit: str | None) -> Indices:
        if not self.fit_once:
            return np.arange(self.history.values.size)
        return np.repeat(self.days - self._length + self.window, self._length)

    def net(self, days: Indices) -> Floats:
        return self.row_net[days // self._length]

    def lag_correlation(self, days: Indices) -> Floats:
        return np.zeros(days.size) if self.row_lag is None else self.row_lag[days // self._length]

    @cached_property
    def keys(self) -> Indices:
        return np.repeat(self.row_keys, self._length)
