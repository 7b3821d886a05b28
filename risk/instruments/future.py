"""Futures on a series or on a bond. They are settled every day, so their value is zero."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from risk.arrays import Floats
from risk.currencies import currency_unit
from risk.errors import InputError
from risk.instruments.base import Contract, Marks, Note, Pricer
from risk.instruments.bond import Bond, BondPricer
from risk.instruments.factors import Factor, Links, Listing, SeriesPrice, State, Underlying
from risk.instruments.share import never_zero


@dataclass(frozen=True)
class Future(Contract):
    """A futures contract. Its quantity is the number of contracts.

    Parameters
    ----------
    currency : str
    maturity : date
    underlying : str
        A series, or a bond among the book's instruments.
    multiplier : float
        What a contract gains when the underlying's price gains 1. A bond's price is per 100.
    conversion_factor : float, optional
        For a bond: its clean price is divided by this.
    """

    underlying: str
    multiplier: float
    conversion_factor: float | None = None

    type = "future"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._name("underlying")
        self._number("multiplier", "what a contract gains when the price gains 1, such as 50")
        if self.conversion_factor is not None:
            self._number("conversion_factor", "a number near 1, such as 0.75", 0.1, 3)

    def links(self, listing: Listing) -> Links:
        return Links(self.currency, underlying=self.price_source(listing), dividend_yield=None)

    def price_source(self, listing: Listing) -> Underlying:
        """Return the series or deliverable bond whose price is used as the future's price."""
        if self.underlying in listing.kinds:
            return series_in(self.currency, self.underlying, listing)
        if not isinstance(bond := listing.instruments.get(self.underlying), Bond):
            raise listing.unknown_underlying(self.underlying, "a series or a bond")
        if self.conversion_factor is None:
            raise InputError("It is a future on a bond, so it needs a conversion_factor.")
        if bond.maturity <= self.maturity:
            raise InputError(f"Its bond {self.underlying} matures before it does.")
        if (links := bond.links(listing)).curve is None:
            raise InputError(f"Its bond is in {bond.currency}, which has no curve. Add one.")
        return DeliverableBond(bond, links, self.conversion_factor)

    @staticmethod
    def pricer(links: Links, terms: Sequence["Future"]) -> Pricer["Future"]:
        return _FuturePricer(links, terms)


def series_in(currency: str, series: str, listing: Listing) -> SeriesPrice:
    """Return a series as an underlying, in the unit of a derivative's currency: pounds or pence."""
    own, theirs = map(currency_unit, (currency, listing.quoted_in.get(series) or currency))
    return SeriesPrice(series, own[1] / theirs[1] if own[0] == theirs[0] else 1.0)


@dataclass(frozen=True)
class DeliverableBond:
    """A bond as an underlying: its clean price per 100, over the conversion factor."""

    bond: Bond
    links: Links
    conversion_factor: float

    @property
    def factors(self) -> tuple[Factor, ...]:
        return self.links.factors

    def price(self, state: State) -> Floats:
        series = self.links.driver
        spread = state.close(series).T / 100 if series else np.zeros((1, state.dates.size))
        prices = BondPricer(self.links, [self.bond]).prices(state, spread)
        return np.asarray(prices[0] / self.conversion_factor)


class _FuturePricer(Pricer[Future]):
    def values(self, state: State, own: Floats) -> Floats:
        return np.zeros((*own.shape, state.added_spread.size))

    def payments(self, before: State, after: State) -> Floats:
        return self.column("multiplier") * (self._price(after) - self._price(before))

    def notionals(self, state: State, values: Floats) -> Floats:
        return self.column("multiplier") * never_zero(self._price(state))

    def prices(self, state: State, own: Floats) -> Floats:
        return self.values(state, own) + self._price(state)

    @property
    def point_values(self) -> Floats:
        return self.column("multiplier")

    def notes(self, state: State, marks: Marks) -> Iterator[Note]:
        theirs = marks.price
        # The price in the holdings is of an earlier day, so only another unit stands out.
        ratio = np.abs(theirs / never_zero(self._price(state)).T)
        yield Note(
            "doubtful",
            (ratio > 30) | ((ratio < 1 / 30) & (ratio > 0)),
            lambda k, day: (
                f"has a price of {theirs[k, day]:g}, far from its underlying's. Check "
                "the underlying, the currency and the multiplier"
            ),
        )

    def _price(self, state: State) -> Floats:
        assert self.links.underlying is not None
        return self.links.underlying.price(state)
