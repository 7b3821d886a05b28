"""A book on one day."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from risk.arrays import Flags, Floats, Indices
from risk.books.currencies import currency_unit
from risk.books.holdings import netted
from risk.books.market import Market, Member
from risk.books.missing import MissingError
from risk.books.scenarios import over, scenarios, total


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A line for each member and group in which something is held, in the order of the alphabet."""

    market: Market
    day: int
    names: list[str]
    groups: list[str]
    quantities: Floats

    @classmethod
    def of(
        cls, market: Market, day: int, names: list[str], groups: list[str], quantities: Floats
    ) -> "Snapshot":
        """From rows in any order, which add up."""
        keys = list(zip(names, groups, strict=True))
        lines = {key: place for place, key in enumerate(sorted(set(keys)))}
        net = netted(np.array([lines[key] for key in keys], dtype=np.int64), quantities, len(lines))
        held = [key for key, place in lines.items() if net[place] != 0]
        return cls(market, day, [key[0] for key in held], [key[1] for key in held], net[net != 0])

    @property
    def as_of(self) -> pd.Timestamp:
        return pd.Timestamp(str(self.market.days[self.day])).as_unit("us")

    @cached_property
    def members(self) -> list[Member]:
        return [self.market.member(name) for name in self.names]

    @cached_property
    def values(self) -> Floats:
        return np.asarray(self.quantities * [member.worth[self.day] for member in self.members])

    @cached_property
    def at_risk(self) -> Floats:
        """Each member's whole value on its first line, and 0 for cash in the book's currency."""
        first: dict[str, int] = {}
        lines: Indices = np.array(
            [first.setdefault(name, line) for line, name in enumerate(self.names)], dtype=np.int64
        )
        home = currency_unit(self.market.currency)[0]
        worth = [
            0.0 if m.is_cash and m.currency == home else m.worth[self.day] for m in self.members
        ]
        return np.asarray(netted(lines, self.quantities, lines.size) * worth)

    @cached_property
    def exposure(self) -> float:
        return float(total(np.abs(self.at_risk)))

    def share(self, lines: Flags) -> float:
        """The share of the exposure that these lines have."""
        return float(over(np.abs(self.at_risk[lines]).sum(), np.array(self.exposure)))

    def returns(self, window: int) -> Floats:
        """Lines x days. Raises where one is not known."""
        first = self.day - window + 1
        # Where even the oldest member is too young, none of them is at fault.
        starts = [int(m.own.unknown.argmin()) for m in self.members if not m.is_cash]
        count = self.day + 1 - max(min(starts, default=1), 1)
        if count < window and not np.isnan(self.values).any():
            raise MissingError(
                "window",
                f"The window is {window:,} returns, but there are only {max(count, 0):,} by "
                f"{self.as_of:%Y-%m-%d}. Use a shorter window or a longer history.",
            )
        for name in self.names:
            if lack := self.market.lack(name, first, self.day):
                currency = self.market.member(name).currency
                gap = self.market.member(name).rate.unknown[max(first, 0) : self.day + 1].any()
                legs = {currency, currency_unit(self.market.currency)[0]} - {self.market.per}
                if gap and not legs <= set(self.market.rates):
                    raise MissingError("no_rates", f"{lack}.")
                raise MissingError("rate" if gap else "price", f"{lack}.")
        rows = [member.returns[first : self.day + 1] for member in self.members]
        return np.array(rows).reshape(-1, window)

    def scenarios(self, returns: Floats) -> Floats:
        """The book's gains on the days of these returns, over its exposure."""
        size = returns.shape[1]
        gains = scenarios(self.at_risk[None, :], returns, np.array([size - 1]), size)
        return over(gains[0], np.array(self.exposure))

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "position": pd.array(self.names, dtype="str"),
                "group": pd.array(self.groups, dtype="str"),
                "currency": pd.array([member.currency for member in self.members], dtype="str"),
                "quantity": self.quantities,
                "value": self.values,
            }
        )
