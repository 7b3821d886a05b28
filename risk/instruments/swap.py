"""Interest rate swaps: a fixed leg against an overnight rate, on one curve."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from risk.arrays import Floats
from risk.instruments.base import Marks, Note, Pricer
from risk.instruments.bond import FixedLeg, FixedLegPricer
from risk.instruments.factors import Links, Listing, State


@dataclass(frozen=True)
class Swap(FixedLeg):
    """An interest rate swap, with the terms of `Bond` for its fixed leg.

    Its quantity is the notional, and a positive one receives fixed. Its value is that bond's clean
    value less the notional. Its P&L is the change in that value, with no coupons.
    """

    type = "swap"

    def links(self, listing: Listing) -> Links:
        return Links(self.currency, listing.curve(self.currency, self.curve))

    @staticmethod
    def pricer(links: Links, terms: Sequence["Swap"]) -> Pricer["Swap"]:
        return _SwapPricer(links, terms)


class _SwapPricer(FixedLegPricer[Swap]):
    def values(self, state: State, own: Floats) -> Floats:
        return self.clean(state, own) - 1

    def notionals(self, state: State, values: Floats) -> Floats:
        return np.ones_like(values)

    @property
    def point_values(self) -> Floats:
        return super().point_values / 100

    def notes(self, state: State, marks: Marks) -> Iterator[Note]:
        currency = self.links.currency
        words = f"is in {currency}, which has no curve. Add a curve in {currency}"
        yield Note("curve", self.links.curve is None, words)
        yield from super().notes(state, marks)
