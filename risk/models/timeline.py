"""Which data each day's forecast rests on."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from risk.arrays import Flags, Positions
from risk.cache import FitCache
from risk.checks import History

#: Each refit's period, as pandas names it, and in days for returns that have no dates.
REFITS = {
    "daily": ("D", 1),
    "weekly": ("W", 5),
    "monthly": ("M", 21),
    "quarterly": ("Q", 63),
    "yearly": ("Y", 252),
}


@dataclass(frozen=True)
class Timeline:
    """A history of returns, and how a forecast moves along it. A day is a position in it."""

    history: History
    window: int
    cache: FitCache
    #: Whether to fit on the first window only, whatever a model's `refit`.
    fit_once: bool = False
    _refit_days: dict[str, Positions] = field(default_factory=dict)

    def fit_days(self, refit: str | None) -> Positions:
        """For each day, the day whose window was last fitted: the first of its calendar period.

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

    @cached_property
    def refitting(self) -> Self:
        """The same, with each model following its own `refit`."""
        return replace(self, fit_once=False) if self.fit_once else self

    @cached_property
    def keys(self) -> Positions:
        """For each day a number that stands for its date, or its position where it has none."""
        index = self.history.index
        if isinstance(index, pd.DatetimeIndex):
            return np.asarray(index.year * 10_000 + index.month * 100 + index.day, dtype=np.int64)
        return np.arange(len(index))

    @cached_property
    def constant(self) -> Flags:
        """For each day, whether the returns in its window are all the same."""
        return self.repeats >= self.window

    @cached_property
    def repeats(self) -> Positions:
        """For each day, how many returns in a row up to it are the same, but for rounding."""
        x = self.history.values
        days = np.arange(x.size)
        changed = np.append(True, np.abs(np.diff(x)) > 1e-9 * np.abs(x[1:]))
        return days + 1 - np.maximum.accumulate(days * changed)
