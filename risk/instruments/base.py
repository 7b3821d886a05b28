"""Base classes of instruments, which hold terms, and of the pricers that value them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

import numpy as np

from risk.arrays import Flags, Floats
from risk.currencies import currency_unit, is_currency
from risk.dates import Days, as_day, years_between
from risk.errors import InputError
from risk.instruments.factors import Factor, Links, Listing, State

_ORDINAL_OF_1970 = date(1970, 1, 1).toordinal()


class Instrument(ABC):
    """The terms of something that a book may hold."""

    #: Its name in the column `type` of a file.
    type: ClassVar[str]

    @abstractmethod
    def links(self, listing: Listing) -> Links:
        """Return the curve, underlying and other market data that the instrument depends on.

        Raises `InputError` if its terms name something that the book does not have.
        """

    @staticmethod
    @abstractmethod
    def pricer(links: Links, terms: Sequence[Any]) -> "Pricer[Any]":
        """Return a pricer for instruments of this type that depend on the same market data."""

    def completed(self, listing: Listing) -> "Instrument":
        """Return the terms with the defaults that depend on the underlying filled in."""
        return self

    def factors(self, links: Links) -> tuple[Factor, ...]:
        """Return the risk factors that move the instrument's value in its quote currency."""
        return links.factors


@dataclass(frozen=True)
class Contract(Instrument):
    """An instrument with a currency and a maturity: a bond or a derivative."""

    currency: str
    maturity: date

    def __post_init__(self) -> None:
        if not isinstance(self.currency, str) or not is_currency(self.currency):
            raise InputError(f"currency must be a code, such as USD; got {self.currency!r}.")
        if type(self.maturity) is not date:  # A book copies the terms of every option.
            object.__setattr__(self, "maturity", as_day(self.maturity, "maturity").date())

    def _number(self, term: str, meaning: str, above: float = 0, below: float = math.inf) -> None:
        """Check that a contract term is a number within bounds, and store it as a float."""
        value = getattr(self, term)
        if (
            isinstance(value, bool)
            or not isinstance(value, Real)
            or not above < float(value) < below
        ):
            got = "it is missing" if value is None else f"got {value!r}"
            raise InputError(f"{term} must be {meaning}; {got}.")
        object.__setattr__(self, term, float(value))

    def _name(self, term: str) -> None:
        if not isinstance(value := getattr(self, term), str) or not value:
            raise InputError(f"{term} must be a name; got {value!r}.")


class Marks(NamedTuple):
    """Instruments' prices in the holdings, and the spreads or volatilities that they imply."""

    #: The price in the holdings. NaN where there is none.
    price: Floats
    #: The spread or volatility that matches it. -inf or inf if even the lowest or highest fails.
    implied: Floats
    #: The spread or volatility of the day, as a fraction.
    own: Floats


class Note(NamedTuple):
    """A warning about an instrument, such as doubtful terms or a risk that is left out.

    The kinds "terms" and "curve" stop the forecast.
    """

    kind: Literal[
        "terms", "curve", "volatility", "spread", "no_curve", "not_modelled", "doubtful", "matured"
    ]
    #: Where it applies: flags that broadcast to instruments x days.
    where: Flags | bool
    #: The words that follow the instrument's name, or a function of instrument and day.
    words: str | Callable[[int, int], str]


Terms = TypeVar("Terms", bound=Instrument)


class Pricer(ABC, Generic[Terms]):
    """Values, all at once, instruments of one type that depend on the same market data.

    Results are instruments x days x scenarios, for one unit of quantity, in the instruments'
    currency. `own` is each instrument's spread or volatility before any move, as instruments x
    days. From its maturity on, an instrument's value is the cash that it settles for.
    """

    #: The spreads or volatilities within which a price is matched. None if it takes no price.
    match_between: ClassVar[tuple[float, float] | None] = None
    #: Whether a long position can lose no more than its value.
    limited_loss: ClassVar[bool] = False

    def __init__(self, links: Links, terms: Sequence[Terms]) -> None:
        self.links, self.terms = links, terms

    @abstractmethod
    def values(self, state: State, own: Floats) -> Floats: ...

    def payments(self, before: State, after: State) -> Floats | None:
        """Return the cash, such as coupons, that one unit pays between two market states.

        Settlement at maturity is left out. None means that the instrument makes no such payments.
        """
        return None

    def notionals(self, state: State, values: Floats) -> Floats:
        """Return the exposure of one unit of each instrument: by default, its market value."""
        return values

    def prices(self, state: State, own: Floats) -> Floats:
        """Return the instruments' prices as a market quotes them, such as per 100 for a bond."""
        return self.values(state, own) / self.point_values

    @property
    def point_values(self) -> Floats:
        """The gain in value of one unit of each instrument when its quoted price rises by 1."""
        return np.ones((len(self.terms), 1, 1))

    def own_terms(self, implied: Floats, then: Floats, now: Floats) -> Floats:
        """Return each bond's spread or option's volatility on each day, as a fraction.

        `implied` comes from the price in the holdings. `then` and `now` are the levels of the
        spread or volatility series on the day of that price and on the valuation day.
        """
        return np.zeros_like(implied)

    def notes(self, state: State, marks: Marks) -> Iterator[Note]:
        """Yield warnings on the instruments: omitted risks, and doubtful terms or prices."""
        return iter(())

    def details(self, state: State, own: Floats) -> dict[str, Floats]:
        """Return one day's extra columns for `Book.instruments`, such as yield and duration."""
        return {}

    def column(self, term: str) -> Floats:
        """Return a numeric term of each instrument, such as strike, as instruments x 1 x 1."""
        return np.array([getattr(each, term) for each in self.terms], np.float64)[:, None, None]

    @cached_property
    def maturities(self) -> Days:
        days = [getattr(each, "maturity", date.max).toordinal() for each in self.terms]
        return np.asarray(np.array(days) - _ORDINAL_OF_1970, "datetime64[D]")

    def years_left(self, state: State) -> Floats:
        """Return the time to maturity in years, as instruments x days."""
        return np.maximum(years_between(state.dates, self.maturities[:, None]), 0.0)


def without_curve(currency: str, curve: str | None) -> Note:
    """Return the warning that an instrument's currency has no curve, so rates of 0 are used."""
    whole = currency_unit(currency)[0]
    words = f"is valued with interest rates of zero in {whole}, which has no curve"
    return Note("no_curve", curve is None, words)
