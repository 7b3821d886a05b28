"""Batches of positions valued together, and the spreads or volatilities that prices imply."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import elementwise

from risk.arrays import Flags, Floats, Indices
from risk.books.market import Market, Member
from risk.books.state import MovedMarket
from risk.instruments.base import Marks, Note, Pricer


class StatedPrices(NamedTuple):
    """The bond and derivative prices given in the user's holdings, as positions x days."""

    #: NaN where there is none.
    price: Floats
    #: The place of the day on which it is matched.
    day: Indices
    #: As in `Marks`.
    implied: Floats

    def take(self, index: Any) -> "StatedPrices":
        return StatedPrices(*(each[index] for each in self))


@dataclass(frozen=True, eq=False)
class Batch:
    """Positions of one instrument type that use the same market data, valued together.

    Arrays are positions x days.
    """

    market: Market
    days: Indices
    lines: Indices
    members: list[Member]
    stated: StatedPrices | None

    @cached_property
    def pricer(self) -> Pricer[Any]:
        first = self.members[0]
        return first.instrument.pricer(first.links, [each.instrument for each in self.members])

    @cached_property
    def today(self) -> MovedMarket:
        return MovedMarket(self.market, self.days)

    @cached_property
    def alive(self) -> Flags:
        """Flags for the days on which each instrument has not yet matured."""
        return np.asarray(self.pricer.maturities[:, None] > self.today.dates)

    @cached_property
    def last_days(self) -> Indices:
        """The index of the day at whose close each instrument settles."""
        return self.market.last_day_by(self.pricer.maturities)

    @cached_property
    def marks(self) -> Marks:
        shape = len(self.members), self.days.size
        none = np.broadcast_to(np.nan, shape)
        if self.members[0].linear:
            return Marks(none, none, none)
        price, day, implied = self.stated or (none, np.broadcast_to(self.days, shape), none)
        driver = self.pricer.links.driver
        level = self.market.history(driver).level if driver else np.zeros(self.market.days.size)
        own = self.pricer.own_terms(implied, level[day], level[self.days])
        return Marks(price, implied, np.ascontiguousarray(own))

    @cached_property
    def unit_values(self) -> Floats:
        """The value of one unit of each instrument in its currency, as instruments x days."""
        values = self.pricer.values(self.today, self.marks.own)[:, :, 0]
        if self.members[0].linear or self.alive.all():
            return values
        return np.where(self.alive, values, self._settlements()[:, None])

    def _settlements(self) -> Floats:
        """Return the cash that one unit of each matured instrument settled for.

        Entries for instruments that have not matured mean nothing.
        """
        last = np.clip(self.last_days, 0, self.days.max())
        days, place = np.unique(last, return_inverse=True)
        state, due = MovedMarket(self.market, days), ~self.alive[:, -1]
        np.maximum.at(state.dates, place[due], self.pricer.maturities[due])
        values = self.pricer.values(state, np.zeros((last.size, days.size)))
        too_early = (self.last_days < 0) & (self.pricer.links.underlying is not None)
        return np.where(too_early, np.nan, values[np.arange(last.size), place, 0])

    def in_book_currency(self, amounts: Floats) -> Floats:
        member = self.members[0]
        return amounts / member.units * self.today.close(member.factors[-1])[:, 0]

    @cached_property
    def notes(self) -> list[Note]:
        """The notes for users on these instruments, such as doubtful terms or a past maturity."""
        if self.members[0].linear:
            return []
        (price, implied, _), dates = self.marks, self.pricer.maturities
        unmatched = Note(
            "terms",
            np.isfinite(price) & np.isnan(implied) & bool(self.pricer.match_between),
            "has a price in the holdings, but no market data of that day to match it to. Add "
            "earlier data, or leave the price out",
        )
        notes = [*self.pricer.notes(self.today, self.marks), unmatched]
        matured = Note(
            "matured",
            ~self.alive,
            lambda k, _: f"matured on {dates[k]}, and counts as cash until the holdings change",
        )
        notes = [*(note._replace(where=note.where & self.alive) for note in notes), matured]
        return [note for note in notes if np.any(note.where)]

    def matched(self) -> StatedPrices:
        """Return the holdings' prices, with the spread or volatility that each price implies."""
        assert self.stated is not None
        price, day, implied = self.stated
        due = self.pricer.maturities[:, None] <= self.market.days[np.maximum(day, 0)]
        price = np.where(due, np.nan, price)
        lines, columns = np.nonzero(np.isfinite(price) & (day >= 0))
        if self.pricer.match_between and lines.size:
            days, place = np.unique(day[lines, columns], return_inverse=True)
            targets = np.full((len(price), days.size), np.nan)
            targets[lines, place] = price[lines, columns]
            found = _implied(self.pricer, MovedMarket(self.market, days), targets)
            implied = implied.copy()
            implied[lines, columns] = found[lines, place]
        return StatedPrices(price, np.maximum(day, 0), implied)


def _implied(pricer: Pricer[Any], state: MovedMarket, targets: Floats) -> Floats:
    """Solve for the spreads or volatilities at which the pricer gives the target prices."""
    assert pricer.match_between is not None
    low, high = pricer.match_between
    trial = np.full(targets.shape, low)

    def gap(x: Floats | float, cells: Indices) -> Floats:
        trial.flat[cells] = x
        return np.asarray(pricer.prices(state, trial).flat[cells] - targets.flat[cells])

    cells, found = np.flatnonzero(np.isfinite(targets)), np.full(targets.shape, np.nan)
    at_low, at_high = gap(low, cells), gap(high, cells)
    # A price that the lowest volatility already gives has no time value, and implies nothing.
    inside = (at_low * at_high < 0) & (np.abs(at_low) > 1e-10 * np.abs(targets.flat[cells]))
    nearer_low = np.abs(at_low) <= np.abs(at_high)
    found.flat[cells] = np.where(nearer_low, -np.inf, np.inf) + 0 * at_low
    if inside.any():
        roots = elementwise.find_root(
            gap, (low, high), args=(cells[inside],), tolerances={"xatol": 1e-13}
        )
        found.flat[cells[inside]] = roots.x
    return found
