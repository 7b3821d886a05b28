"""European and American options on a series, a future or a currency."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from risk import checks
from risk.arrays import Floats
from risk.currencies import currency_unit
from risk.dates import years_between
from risk.errors import InputError
from risk.instruments.base import Contract, Marks, Note, Pricer, without_curve
from risk.instruments.black_scholes import OptionTerms, Scenarios, option_prices
from risk.instruments.factors import ExchangeRate, Links, Listing, SeriesPrice, State
from risk.instruments.future import Future, series_in

#: A strike so many times the underlying's price, or so small a part of it, is in another unit.
_FAR = 20


@dataclass(frozen=True)
class Option(Contract):
    """A call or a put. Its quantity is the number of contracts.

    Parameters
    ----------
    currency : str
        The unit of its strike and price: "GBX" for pence.
    maturity : date
    underlying : str
        A series, a future among the book's instruments, or a currency.
    right : {"call", "put"}
    strike : float
    multiplier : float, optional
        The default is 100 on a series, the future's on a future, and 1 on a currency.
    exercise : {"european", "american"}
    volatility : str or float, optional
        A series of the kind "volatility", or a number of points such as 20. The default is the
        underlying's.
    """

    underlying: str
    right: str
    strike: float
    multiplier: float | None = None
    exercise: str = "european"
    volatility: str | float | None = None

    type = "option"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._name("underlying")
        checks.one_of(self.right, "right", ("call", "put"))
        checks.one_of(self.exercise, "exercise", ("european", "american"))
        self._number("strike", "a price above zero")
        if self.multiplier is not None:
            self._number("multiplier", "the units of the underlying in a contract, such as 100")
        if self.volatility is not None and not isinstance(self.volatility, str):
            self._number("volatility", "a series, or a number of points such as 20", 0, 1000)

    def completed(self, listing: Listing) -> "Option":
        future, usual = self._future(listing), 100 if self.underlying in listing.kinds else 1
        series = future.underlying if future else self.underlying
        return replace(
            self,
            multiplier=self.multiplier or (future.multiplier if future else usual),
            volatility=self.volatility or listing.volatility.get(series),
        )

    def links(self, listing: Listing) -> Links:
        name, future, series = self.underlying, self._future(listing), self.volatility
        driver = None
        if isinstance(series, str):
            driver = listing.series(series, "volatility", "volatility")
        betas = listing.volatility_beta
        beta = betas.get(future.underlying if future else name, betas.get(str(series), 1.0))
        links = Links(self.currency, listing.curve(self.currency), driver, volatility_beta=beta)
        if listing.is_currency(name):
            rate = ExchangeRate(name, self.currency)
            return links._replace(underlying=rate, foreign_curve=listing.curve(name))
        if not future and name not in listing.kinds:
            raise listing.unknown_underlying(name, "a series, a future or a currency")
        theirs = future.currency if future else listing.quoted_in.get(name) or self.currency
        if currency_unit(theirs)[0] != currency_unit(self.currency)[0]:
            raise InputError(
                f"It is in {self.currency}, but its underlying {name} is in {theirs}. Options "
                "across currencies are not modelled."
            )
        if future:
            source = replace(future, currency=self.currency).price_source(listing)
            return links._replace(underlying=source, dividend_yield=None)
        price = series_in(self.currency, name, listing)
        return links._replace(
            underlying=price, dividend_yield=listing.dividend_yield.get(name, 0.0)
        )

    def _future(self, listing: Listing) -> Future | None:
        found = listing.instruments.get(self.underlying)
        return found if isinstance(found, Future) else None

    @staticmethod
    def pricer(links: Links, terms: Sequence["Option"]) -> Pricer["Option"]:
        return _OptionPricer(links, terms)


class _OptionPricer(Pricer[Option]):
    """Values European and American options. The argument `own` is their implied volatility."""

    match_between = (1e-4, 10.0)
    limited_loss = True

    @cached_property
    def _terms(self) -> OptionTerms:
        return OptionTerms(
            np.unique(self.maturities, return_inverse=True)[1],
            self.column("strike").ravel(),
            np.array([1.0 if each.right == "call" else -1.0 for each in self.terms]),
            np.array([each.exercise == "american" for each in self.terms]),
        )

    @cached_property
    def point_values(self) -> Floats:
        return self.column("multiplier")

    def values(self, state: State, own: Floats) -> Floats:
        values = self.prices(state, own)
        values *= self.point_values
        return values

    def prices(self, state: State, own: Floats) -> Floats:
        links, spot = self.links, self._spot(state)
        years = years_between(state.dates, np.unique(self.maturities)[:, None])
        yields = rates = state.curve(links.curve).at(years)
        if isinstance(links.underlying, ExchangeRate):
            yields = state.curve(links.foreign_curve).at(years)
        elif links.dividend_yield is not None:
            yields = np.full_like(rates, links.dividend_yield)
        growth = np.ones_like(spot)
        if series := links.driver:
            growth = (state.level(series) / state.close(series)) ** links.volatility_beta
        scenarios = Scenarios(spot, growth, state.added_volatility, years, rates, yields)
        return option_prices(self._terms, own, scenarios)

    def notionals(self, state: State, values: Floats) -> Floats:
        return self.point_values * np.maximum(np.abs(self._spot(state)), 1e-9)

    def own_terms(self, implied: Floats, then: Floats, now: Floats) -> Floats:
        if self.links.driver:
            moved = (now / then) ** self.links.volatility_beta
            return np.where(np.isfinite(implied), implied * moved, now / 100)
        return np.where(np.isfinite(implied), implied, self.column("volatility")[:, 0] / 100)

    def details(self, state: State, own: Floats) -> dict[str, Floats]:
        return {"volatility": 100 * own[:, 0]}

    def notes(self, state: State, marks: Marks) -> Iterator[Note]:
        price, implied, own = marks
        links, strike, spot = self.links, self._terms.strikes, self._spot(state)[:, 0]
        unstated = np.array([[each.volatility is None] for each in self.terms])
        on_series = isinstance(links.underlying, SeriesPrice)

        def far(k: int, day: int) -> str:
            return (
                f"has a strike of {strike[k]:g}, but its underlying is at {spot[day]:.5g} "
                f"{links.currency}. Give the strike in {links.currency}, or mend the currency"
            )

        def unmatched(k: int, day: int) -> str:
            bound = "no more than its intrinsic value" if implied[k, day] < 0 else "too high"
            return f"has a price of {price[k, day]:g}, which is {bound}: no volatility matches it"

        ratio = strike[:, None] / np.where(spot > 0, spot, np.nan)
        is_far = (ratio > _FAR) | (ratio < 1 / _FAR)
        scaled = isinstance(links.underlying, SeriesPrice) and links.underlying.scale != 1
        in_pence = scaled or currency_unit(links.currency)[1] > 1
        yield Note("terms" if in_pence else "doubtful", is_far, far)
        yield Note(
            "terms",
            np.isinf(implied) & unstated,
            lambda k, day: f"{unmatched(k, day)}. Mend the price, or give it a volatility",
        )
        yield Note(
            "doubtful",
            np.isinf(implied),
            lambda k, day: (
                f"{unmatched(k, day)}, so it is valued at {100 * own[k, day]:.3g} points"
            ),
        )
        yield Note(
            "doubtful",
            np.isfinite(implied) & (implied > 2) & (implied**2 * self.years_left(state) > 1),
            lambda k, day: (
                f"has a price of {price[k, day]:g}, which implies a volatility of "
                f"{100 * implied[k, day]:.0f} points. Check that it is not that of a whole contract"
            ),
        )
        yield Note(
            "terms",
            np.isnan(price) & unstated,
            "has no volatility. Give it or its underlying one, or put its price in the holdings",
        )
        yield Note(
            "terms" if on_series and links.dividend_yield is not None else "doubtful",
            (own < 0.01) & ~np.isfinite(implied),
            lambda k, day: (
                f"has a volatility of {100 * own[k, day]:.3g} points. If you mean "
                f"{1e4 * own[k, day]:.3g}%, give it in points"
            ),
        )
        yield Note(
            "volatility",
            links.driver is None,
            "has no volatility series, so the risk that its volatility moves is left out",
        )
        yield without_curve(links.currency, links.curve)
        if isinstance(links.underlying, ExchangeRate):
            yield without_curve(links.underlying.bought, links.foreign_curve)

    def _spot(self, state: State) -> Floats:
        assert self.links.underlying is not None
        return self.links.underlying.price(state)
