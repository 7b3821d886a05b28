"""Currency forwards: each leg is discounted on its own currency's curve."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from risk.arrays import Floats
from risk.currencies import is_currency
from risk.instruments.base import Contract, Marks, Note, Pricer, without_curve
from risk.instruments.factors import ExchangeRate, Links, Listing, State


@dataclass(frozen=True)
class Forward(Contract):
    """A currency forward. Its quantity is the amount bought, and a sale is negative.

    Parameters
    ----------
    currency : str
        The currency that is paid.
    maturity : date
    underlying : str
        The currency that is bought.
    strike : float
        The price of one unit of `underlying`, in `currency`.
    """

    underlying: str
    strike: float

    type = "forward"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._name("underlying")
        self._number("strike", "the price of one unit of the currency that is bought")

    def links(self, listing: Listing) -> Links:
        if not is_currency(self.underlying):
            raise listing.unknown_underlying(self.underlying, "a currency")
        return Links(
            self.currency,
            listing.curve(self.currency),
            underlying=ExchangeRate(self.underlying, self.currency),
            foreign_curve=listing.curve(self.underlying),
        )

    @staticmethod
    def pricer(links: Links, terms: Sequence["Forward"]) -> Pricer["Forward"]:
        return _ForwardPricer(links, terms)


class _ForwardPricer(Pricer[Forward]):
    def values(self, state: State, own: Floats) -> Floats:
        years = self.years_left(state)
        bought, paid = (
            np.where(years[:, :, None] > 0, np.exp(-curve.at(years) * years[:, :, None]), 1.0)
            for curve in map(state.curve, (self.links.foreign_curve, self.links.curve))
        )
        return self._spot(state) * bought - self.column("strike") * paid

    def notionals(self, state: State, values: Floats) -> Floats:
        return np.broadcast_to(self._spot(state), values.shape)

    def notes(self, state: State, marks: Marks) -> Iterator[Note]:
        strike, spot = self.column("strike")[:, 0], self._spot(state)[:, 0]
        away = np.abs(np.log(strike / spot))
        upside_down = (np.abs(np.log(strike * spot)) < away / 5) & (away > 0.15)
        bought, paid = self.terms[0].underlying, self.links.currency
        yield Note(
            "doubtful",
            upside_down | (away > np.log(5)),
            lambda k, day: (
                f"has a strike of {strike[k, 0]:g}, but one {bought} costs "
                f"{spot[day]:.5g} {paid}. Check that the strike is in {paid} for one {bought}"
            ),
        )
        yield without_curve(paid, self.links.curve)
        yield without_curve(bought, self.links.foreign_curve)

    def _spot(self, state: State) -> Floats:
        assert self.links.underlying is not None
        return self.links.underlying.price(state)
