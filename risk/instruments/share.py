"""Shares and cash: a quantity times a price."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from risk.arrays import Floats
from risk.errors import InputError
from risk.instruments.base import Instrument, Pricer
from risk.instruments.factors import Factor, Links, Listing, State


@dataclass(frozen=True)
class Share(Instrument):
    """A direct holding of a price series: a share, a fund, an index or a commodity."""

    series: str

    type = "share"

    def links(self, listing: Listing) -> Links:
        if (currency := listing.quoted_in.get(self.series)) is None:
            raise InputError(
                f"{self.series} has no currency. Say which currency its prices are in."
            )
        return Links(currency)

    @cached_property
    def factor(self) -> Factor:
        return Factor("series", self.series)

    def factors(self, links: Links) -> tuple[Factor, ...]:
        return (self.factor,)

    @staticmethod
    def pricer(links: Links, terms: Sequence["Share"]) -> Pricer["Share"]:
        return _SharePricer(links, terms)


@dataclass(frozen=True)
class Cash(Instrument):
    """Money in a currency. It earns no interest."""

    currency: str

    type = "cash"

    def links(self, listing: Listing) -> Links:
        return Links(self.currency)

    @staticmethod
    def pricer(links: Links, terms: Sequence["Cash"]) -> Pricer["Cash"]:
        return _CashPricer(links, terms)


class _SharePricer(Pricer[Share]):
    def values(self, state: State, own: Floats) -> Floats:
        return np.array([state.level(each.factor) for each in self.terms])

    def notionals(self, state: State, values: Floats) -> Floats:
        return never_zero(values)


class _CashPricer(Pricer[Cash]):
    def values(self, state: State, own: Floats) -> Floats:
        return np.ones((*own.shape, state.added_spread.size))


def never_zero(prices: Floats) -> Floats:
    """Replace prices of exactly zero by 1, so that a position in them still has an exposure."""
    return prices if prices.all() else np.where(prices == 0, 1.0, prices)
