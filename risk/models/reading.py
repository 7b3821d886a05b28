"""What a model has made of some days' windows, before that is read as a forecast.

The next day's tail is one way to read it. Longer horizons and a book's scenarios are others, and
so share every refit and fallback with it.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from risk.arrays import Flags, Floats, Indices
from risk.models import filtering
from risk.models.filtering import Parts, Paths
from risk.models.timeline import Timeline
from risk.tails.base import Filtered, Outlook, Windows


@dataclass(frozen=True)
class Source:
    """Each of `days` is the column `last` in its row of `paths`, which plain models do not have."""

    parts: Parts
    timeline: Timeline
    days: Indices
    paths: Paths | None
    rows: Indices
    last: Indices

    def only(self, chosen: Flags) -> Self:
        """The same for some of the days."""
        return replace(self, days=self.days[chosen], rows=self.rows[chosen], last=self.last[chosen])

    def filtered(self) -> Filtered:
        """What the model's own tail reads. With no paths, that is the losses as they are."""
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
        """Each day's window."""
        return Windows(self.timeline.history.values, self.days, self.timeline.window).rows()

    def in_window(self, columns: Floats) -> Floats:
        """Each day's window of an array that is laid out like the paths."""
        ends = self.rows * columns.shape[1] + self.last
        return Windows(columns.ravel(), ends, self.timeline.window).rows()

    def divisors(self) -> Floats:
        """The volatility, without the scale, that standardises each return of each day's window."""
        assert self.paths is not None
        every = filtering.divisors(self.paths, self.timeline, self.rows, self.last, self.days)
        return self.in_window(every)


@dataclass(frozen=True)
class Reader:
    """Reads the loss of the next day, by the model's tail. Others read further ahead."""

    days: int = 1

    def __call__(self, source: Source) -> Outlook:
        return source.parts.tail.outlook(source.filtered())


NEXT_DAY = Reader()
