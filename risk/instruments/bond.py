"""Bonds with a fixed coupon: their cash flows, discounted at the zero rates plus a spread."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from risk import checks
from risk.arrays import Floats
from risk.curves.discounting import present_values
from risk.dates import Day, as_day
from risk.errors import InputError
from risk.instruments.base import Contract, Marks, Note, Pricer
from risk.instruments.coupons import DAY_COUNTS, Coupons
from risk.instruments.factors import Links, Listing, State

#: A bond further above its curve than this has credit risk.
CREDIT_SPREAD = 0.0025
#: A price per 100 outside these is in another unit.
_LOWEST_PRICE, _HIGHEST_PRICE = 2, 400


@dataclass(frozen=True)
class FixedLeg(Contract):
    """The terms that a bond and a swap's fixed leg have in common."""

    coupon: float
    frequency: int = 2
    day_count: str = "ACT/ACT"
    curve: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._number("coupon", "in percent a year, such as 4.5", -10, 100)
        if self.frequency not in (1, 2, 3, 4, 6, 12):
            raise InputError(
                f"frequency must be 1, 2, 3, 4, 6 or 12 coupons a year; got {self.frequency!r}."
            )
        object.__setattr__(self, "frequency", int(self.frequency))
        checks.one_of(self.day_count, "day_count", DAY_COUNTS)


@dataclass(frozen=True)
class Bond(FixedLeg):
    """A bond with a fixed coupon. Its quantity is the face amount.

    Parameters
    ----------
    currency : str
    maturity : date
    coupon : float
        In percent a year.
    frequency : int
        Coupons a year.
    day_count : {"ACT/ACT", "30/360", "30E/360", "ACT/360", "ACT/365"}
    curve : str, optional
        The default is the first curve of its currency.
    spread : str, optional
        The series of the kind "rate" that its spread over the curve follows.
    not_modelled : str, optional
        A feature that the valuation leaves out, such as "callable". Forecasts then say so.
    """

    spread: str | None = None
    not_modelled: str | None = None

    type = "bond"

    def clean_price(self, yield_percent: float, on: Day) -> float:
        """Return the clean price per 100 at a yield to maturity, for settlement on a day.

        Examples
        --------
        >>> round(Bond("USD", "2034-02-15", 4.0).clean_price(5.0, "2024-02-15"), 3)
        92.205
        """
        day = np.array([as_day(on, "on").date()], "datetime64[D]")
        coupons = BondPricer(Links(self.currency), [self]).coupons
        (value,), _ = coupons.at_yields(day[0], np.array([yield_percent / 100]))
        return float(100 * (value - coupons.accrued(day)[0, 0]))

    def links(self, listing: Listing) -> Links:
        spread = listing.series(self.spread, "rate", "spread") if self.spread else None
        return Links(self.currency, listing.curve(self.currency, self.curve), spread)

    @staticmethod
    def pricer(links: Links, terms: Sequence["Bond"]) -> Pricer["Bond"]:
        return BondPricer(links, terms)


Leg = TypeVar("Leg", bound=FixedLeg)


class FixedLegPricer(Pricer[Leg]):
    """Discounts fixed coupons and a face amount."""

    @cached_property
    def coupons(self) -> Coupons:
        rates, frequencies = self.column("coupon").ravel() / 100, self.column("frequency").ravel()
        return Coupons(self.maturities, rates, frequencies, [each.day_count for each in self.terms])

    def with_interest(self, state: State, spreads: Floats) -> Floats:
        """Return the dirty value per 1 of face amount, as instruments x days x scenarios.

        It includes accrued interest. From maturity on it is 1.
        """
        widening = np.tile(state.added_spread, (state.dates.size, 1))
        if series := self.links.driver:
            widening += (state.level(series) - state.close(series)) / 100
        flows, days = self.coupons.cash_flows(state.dates.min()), state.dates.astype(np.int64)
        values = present_values(state.curve(self.links.curve), flows, days, spreads, widening)
        values[self.maturities[:, None] <= state.dates] = 1.0
        return values

    def clean(self, state: State, spreads: Floats) -> Floats:
        return self.with_interest(state, spreads) - self.coupons.accrued(state.dates)[:, :, None]

    def notes(self, state: State, marks: Marks) -> Iterator[Note]:
        coupon = self.column("coupon")[:, 0]
        yield Note(
            "doubtful",
            (coupon > 0) & (coupon < 0.1),
            lambda k, _: (
                f"has a coupon of {coupon[k, 0]:g}%. If you mean {100 * coupon[k, 0]:g}%, "
                "write it so"
            ),
        )


class BondPricer(FixedLegPricer[Bond]):
    """Values bonds by discounting their cash flows at the curve's zero rates plus a spread.

    The argument `own` is that spread, or the bond's yield where there is no curve.
    """

    match_between = (-0.5, 2.0)
    limited_loss = True

    def values(self, state: State, own: Floats) -> Floats:
        return self.with_interest(state, own)

    def payments(self, before: State, after: State) -> Floats:
        return self.coupons.paid(before.dates, after.dates)[:, :, None]

    def prices(self, state: State, own: Floats) -> Floats:
        return 100 * self.clean(state, own)

    @property
    def point_values(self) -> Floats:
        return super().point_values / 100

    def own_terms(self, implied: Floats, then: Floats, now: Floats) -> Floats:
        return np.where(np.isfinite(implied), implied + (now - then) / 100, now / 100)

    def details(self, state: State, own: Floats) -> dict[str, Floats]:
        yields = self.coupons.yields(state.dates[0], self.values(state, own).ravel())
        durations = self.coupons.at_yields(state.dates[0], yields)[1]
        spreads = 1e4 * own[:, 0] + (0 if self.links.curve else np.nan)
        return {"yield": 100 * yields, "duration": durations, "spread": spreads}

    def notes(self, state: State, marks: Marks) -> Iterator[Note]:
        price, implied, own = marks
        currency, has_curve = self.links.currency, self.links.curve is not None
        yield Note(
            "terms",
            (price < _LOWEST_PRICE) | (price > _HIGHEST_PRICE),
            lambda k, day: (
                f"has a price of {price[k, day]:g}, but a bond's price is per 100 of "
                "its face amount. Mend the price"
            ),
        )
        yield Note(
            "terms",
            np.isinf(implied),
            lambda k, day: (
                f"has a price of {price[k, day]:g}, which no spread from -50% to 200% "
                "can match. Check its price, coupon and maturity"
            ),
        )
        yield Note(
            "curve",
            np.isnan(price) & (not has_curve),
            f"is in {currency}, which has no curve. Add a curve in {currency}",
        )
        yield Note(
            "no_curve",
            not has_curve,
            f"is valued at its own yield, with no interest rate risk, as {currency} has no curve",
        )
        yield Note(
            "spread",
            (own > CREDIT_SPREAD) & (has_curve and self.links.driver is None),
            lambda k, day: (
                f"is {1e4 * own[k, day]:,.0f} basis points above its curve and names no "
                "spread series, so its credit risk is left out"
            ),
        )
        yield Note(
            "doubtful",
            has_curve & (own < -0.01) & (own * self.years_left(state) < -0.01),
            lambda k, day: (
                f"is {-1e4 * own[k, day]:,.0f} basis points below its curve. Check its "
                "price, coupon and maturity"
            ),
        )
        yield Note(
            "not_modelled",
            np.array([[bool(each.not_modelled)] for each in self.terms]),
            lambda k, _: (
                f"is {self.terms[k].not_modelled}, which is not modelled: it is valued as "
                "a bond with a fixed coupon and maturity"
            ),
        )
        yield from super().notes(state, marks)
