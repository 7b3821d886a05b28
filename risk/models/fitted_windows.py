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
    """A model's fitted volatility and residuals as of some days, from which it forecasts.

    `rows` and `last` give each day's row (its fit) and column in `paths`.
    """

    parts: Parts
    timeline: Timeline
    days: Indices
    paths: FilteredReturns | None
    rows: Indices
    last: Indices

    def only(self, chosen: Flags) -> Self:
        """Return the fitted windows of only the flagged forecast days."""
        return replace(self, days=self.days[chosen], rows=self.rows[chosen], last=self.last[chosen])

    def filtered(self) -> Filtered:
        """Return the tail model's input: standardised losses, or raw ones if nothing is fitted."""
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
        """Cut each forecast day's window out of a fits x days array, giving a row for each."""
        ends = self.rows * columns.shape[1] + self.last
        return Windows(columns.ravel(), ends, self.timeline.window).rows()

    def divisors(self) -> Floats:
        """Return the volatilities that standardise each day's window, as days x window.

        They leave out the slow scale of a `semi-` model.
        """
        assert self.paths is not None
        every = filtering.divisors(self.paths, self.timeline, self.rows, self.last, self.days)
        return self.in_window(every)


@dataclass(frozen=True)
class Reader:
    """Turns a fitted model into the next day's loss distribution.

    Subclasses forecast several days.
    """

    days: int = 1

    def __call__(self, source: FittedWindows) -> Outlook:
        return source.parts.tail.outlook(source.filtered())


NEXT_DAY = Reader()
