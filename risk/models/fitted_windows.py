"""A fitted model's state on some days, and the step that turns it into a forecast.

The next day's tail, longer horizons and a book's scenarios all start from this state, and so share
every refit and fallback.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from risk.arrays import Flags, Floats, Indices
from risk.models import filtering
from risk.models.filtering import FilteredReturns, Parts
from risk.models.timeline import Timeline
from risk.tails.base import Filtered, Outlook, Windows


@dataclass(frozen=True)
class FittedWindows:
    """A model's fitted windows as of some days. Each day is column `last` in its row of `paths`."""

    parts: Parts
    timeline: Timeline
    days: Indices
    paths: FilteredReturns | None
    rows: Indices
    last: Indices

    def only(self, chosen: Flags) -> Self:
        """Keep only the chosen days."""
        return replace(self, days=self.days[chosen], rows=self.rows[chosen], last=self.last[chosen])

    def filtered(self) -> Filtered:
        """Return the tail's input. For a model with no fit, that is the raw losses."""
        timeline, days = self.timeline, self.days
        if self.paths is not None:
            tail = self.parts.tail
            return filtering.for_tail(self.paths, tail, timeline, self.rows, self.last, days)
        ones = np.ones(days.size)
        return Filtered(
            losses=Windows(0.0 - timeline.history.values, days, timeline.window),
            mean=0 * ones,
            sigma_today=ones,
            sigma=ones,
            shape=np.empty((days.size, 0)),
            keys=lambda: timeline.keys[days],
        )

    def returns(self) -> Floats:
        """Return each day's window of returns, as a row."""
        return Windows(self.timeline.history.values, self.days, self.timeline.window).rows()

    def in_window(self, columns: Floats) -> Floats:
        """Cut each day's window out of an array that has a row for each fit."""
        ends = self.rows * columns.shape[1] + self.last
        return Windows(columns.ravel(), ends, self.timeline.window).rows()

    def divisors(self) -> Floats:
        """Return the volatility, without the scale, that standardises each day's window."""
        assert self.paths is not None
        every = filtering.divisors(self.paths, self.timeline, self.rows, self.last, self.days)
        return self.in_window(every)


@dataclass(frozen=True)
class Reader:
    """Turns fitted windows into a forecast of the next day's loss, or in subclasses of several."""

    days: int = 1

    def __call__(self, source: FittedWindows) -> Outlook:
        return source.parts.tail.outlook(source.filtered())


NEXT_DAY = Reader()
