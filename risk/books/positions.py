"""What a book holds on some days, and what that is worth."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from risk.arrays import Flags, Floats, Indices
from risk.books.batches import Batch, StatedPrices
from risk.books.holdings import netted
from risk.books.market import Flag, Market, Member
from risk.books.sums import over, total
from risk.instruments import Option
from risk.instruments.factors import Factor


class Line(NamedTuple):
    """The key of a position: the name of what is held, its group and its sub-book."""

    name: str
    group: str = ""
    sub_book: str = ""


@dataclass(frozen=True, eq=False)
class Positions:
    """A book's positions on some of its days, with their quantities, values and exposures.

    Arrays are positions x days, and money is in the book's currency. `lines` names the positions.
    """

    market: Market
    #: Places among the market's days.
    days: Indices
    #: In the order of the alphabet, which is the order of every sum.
    lines: list[Line]
    quantities: Floats
    stated: StatedPrices | None = None

    @property
    def as_of(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.market.days[self.days]).as_unit("us")

    @cached_property
    def members(self) -> list[Member]:
        return [self.market.member(line.name) for line in self.lines]

    @cached_property
    def linear(self) -> Flags:
        """For each position, whether it is a share or cash, whose P&L is value times return."""
        return np.array([member.linear for member in self.members], dtype=bool)

    @cached_property
    def held(self) -> Flags:
        return np.asarray(self.quantities != 0)

    @cached_property
    def factors(self) -> list[Factor]:
        """The risk factors that the positions depend on, other than the book's currency.

        A matured position depends only on its currency.
        """
        pairs = zip(self.members, np.count_nonzero(self.alive, axis=1), strict=True)
        each = (member.factors if alive else member.factors[-1:] for member, alive in pairs)
        return sorted({factor for factors in each for factor in factors} - {self.market.home})

    @cached_property
    def batches(self) -> list[Batch]:
        by_name: dict[str, list[int]] = {}
        for line, member in enumerate(self.members):
            by_name.setdefault(member.batch, []).append(line)
        batches = []
        for _, lines in sorted(by_name.items()):
            members, stated = [self.members[k] for k in lines], self.stated
            stated = stated.take(lines) if stated and not members[0].linear else None
            batches.append(Batch(self.market, self.days, np.array(lines), members, stated))
        return batches

    def matched(self) -> "Positions":
        """Return these positions with the spreads and volatilities that their prices imply."""
        if self.stated is None:
            return self
        stated = self.stated.take(np.arange(len(self.lines)))
        for batch in self.batches:
            if batch.stated:
                for whole, part in zip(stated, batch.matched(), strict=True):
                    whole[batch.lines] = part
        return replace(self, stated=stated)

    def only(self, lines: Flags | None = None, days: slice = slice(None)) -> "Positions":
        """Return a subset of the positions on a slice of the days.

        `lines` flags the positions to keep. The default is all that are held on those days.
        """
        rows = np.flatnonzero(self.held[:, days].any(axis=1) if lines is None else lines)
        if rows.size == len(self.lines) and self.days[days].size == self.days.size:
            return self
        kept, stated = [self.lines[k] for k in rows], self.stated and self.stated.take((rows, days))
        return Positions(self.market, self.days[days], kept, self.quantities[rows, days], stated)

    @cached_property
    def net(self) -> "Positions":
        """The positions netted across groups. Instruments stay apart by sub-book."""
        if len({line.name for line in self.lines}) == len(self.lines):
            return self
        keys = [
            Line(line.name, "", "" if linear else line.sub_book)
            for line, linear in zip(self.lines, self.linear, strict=True)
        ]
        first = {key: line for line, key in reversed(list(enumerate(keys)))}
        if len(first) == len(keys):
            return self
        lines = sorted(first)
        quantities = _net_by(keys, lines, self.quantities)
        stated = self.stated and self.stated.take([first[line] for line in lines])
        return Positions(self.market, self.days, lines, quantities, stated).only()

    @cached_property
    def alive(self) -> Flags:
        """Flags for the days on which each position is held and has not matured."""
        alive = self.held.copy()
        for batch in self.batches:
            if not batch.members[0].linear:
                alive[batch.lines] &= batch.alive
        return alive

    @cached_property
    def is_option(self) -> Flags:
        options = [member.instrument.type == Option.type for member in self.members]
        return np.asarray(np.array(options, dtype=bool)[:, None] & self.alive)

    @cached_property
    def values(self) -> Floats:
        """Market values in the book's currency, as positions x days. NaN if a quote is missing."""
        values = np.empty(self.quantities.shape)
        for batch in self.batches:
            values[batch.lines] = batch.in_book_currency(batch.unit_values)
        return self._times_quantities(values)

    @cached_property
    def at_risk(self) -> Floats:
        """Signed exposures, as positions x days: market value, or a derivative's notional.

        Cash in the book's currency has no exposure.
        """
        at_risk = self.values.copy()
        for batch in self.batches:
            member, lines = batch.members[0], batch.lines
            at_home = member.factors[-1] == self.market.home
            if not member.linear:
                notionals = batch.pricer.notionals(batch.today, batch.unit_values[:, :, None])
                live = self.quantities[lines] * batch.in_book_currency(notionals[:, :, 0])
                cash = self.values[lines] * (0.0 if at_home else 1.0)
                at_risk[lines] = np.where(self.alive[lines], live + 0 * cash, cash)
            elif member.factors == (self.market.home,):
                at_risk[lines] = 0.0
        return at_risk

    @cached_property
    def net_at_risk(self) -> Floats:
        """Signed exposures netted by name of holding, as names x days, with 0 where unknown."""
        names, at_risk = [line.name for line in self.net.lines], known(self.net.at_risk)
        distinct = list(dict.fromkeys(names))
        return at_risk if len(distinct) == len(names) else _net_by(names, distinct, at_risk)

    @cached_property
    def exposure(self) -> Floats:
        return total(np.abs(self.net_at_risk))

    def share(self, flags: Flags) -> Floats:
        """Return the fraction of each day's gross exposure that is in the flagged positions.

        `flags` is positions x days, for the netted positions of `net`.
        """
        sizes = np.abs(known(self.net.at_risk))
        return over(total(sizes * flags), total(sizes))

    def flagged(self, flag: Flag, window: int) -> Flags:
        """Flag, as positions x days, where a position's window has unknown, proxied or stale data.

        `flag` chooses which of the three.
        """
        market, days, members = self.market, self.days, self.members
        flags = market.flagged((each.factors for each in members), flag, days, window) & self.alive
        if (matured := self.held & ~self.alive).any():
            as_cash = market.flagged((each.factors[-1:] for each in members), flag, days, window)
            flags |= matured & as_cash
        return flags

    @cached_property
    def worst_losses(self) -> Floats:
        """The most that each position can lose on each day: its value, or infinity if unlimited."""
        limited = self.linear.copy()
        for batch in self.batches:
            limited[batch.lines] |= batch.pricer.limited_loss
        worst = np.where(limited[:, None] & (self.quantities > 0), self.values, np.inf)
        return np.where(self.at_risk == 0, 0.0, worst)

    def blocks(self, size: int) -> Iterator[tuple[slice, "Positions"]]:
        """Split the days into blocks of `size`, and yield each block's slice and positions."""
        for start in range(0, self.days.size, size):
            yield slice(start, start + size), self.only(days=slice(start, start + size))

    def frame(self) -> pd.DataFrame:
        """Return the first day's positions as a table, with their quantities and values."""
        names, groups, sub_books = ([line[k] for line in self.lines] for k in range(3))
        texts = {"position": names, "group": groups, "currency": [m.currency for m in self.members]}
        texts |= {"book": sub_books} if any(sub_books) else {}
        columns = {name: pd.array(column, dtype="str") for name, column in texts.items()}
        return pd.DataFrame(columns).assign(quantity=self.quantities[:, 0], value=self.values[:, 0])

    def _times_quantities(self, unit: Floats) -> Floats:
        unit *= self.quantities
        unit[~self.held] = 0.0
        return unit


def known(amounts: Floats) -> Floats:
    """Return the amounts with NaN replaced by 0."""
    missing = np.isnan(amounts)
    return np.where(missing, 0.0, amounts) if missing.any() else amounts


def _net_by(keys: list[Line] | list[str], distinct: list[Line] | list[str], rows: Floats) -> Floats:
    """Add up the rows that have the same key."""
    place, width = {key: k for k, key in enumerate(distinct)}, rows.shape[1]
    cells = np.array([place[key] for key in keys])[:, None] * width + np.arange(width)
    return netted(cells.ravel(), rows.ravel(), len(distinct) * width).reshape(-1, width)
