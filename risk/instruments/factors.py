"""Risk factors, and the market data that an instrument's value depends on."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

from risk.arrays import Floats
from risk.currencies import currency_unit, is_currency
from risk.curves.discounting import ZeroRates
from risk.dates import Days
from risk.errors import InputError

#: The kinds of series, and whether a day's move is relative. If not, it is absolute.
KINDS = {"price": True, "volatility": True, "rate": False, "level": False}


class Factor(NamedTuple):
    """A risk factor: a series, a currency in the book's currency, or a whole yield curve."""

    source: Literal["series", "currency", "curve"]
    name: str


class State(Protocol):
    """The market that a pricer reads: risk factor levels by day and scenario."""

    #: For each day, the date on which instruments are valued.
    dates: Days
    #: What is added in each scenario to every option's volatility and bond's spread, as fractions.
    added_volatility: Floats
    added_spread: Floats

    def level(self, factor: Factor) -> Floats:
        """Return a series' or currency's level after each scenario's move, as days x scenarios."""

    def close(self, factor: Factor) -> Floats:
        """Return a series' or currency's closing level before any scenario move, as days x 1."""

    def curve(self, name: str | None) -> ZeroRates:
        """Return a yield curve's zero rates in each scenario. The name None gives rates of 0."""


class Underlying(Protocol):
    """The price that a derivative is written on."""

    @property
    def factors(self) -> tuple[Factor, ...]: ...

    def price(self, state: State) -> Floats:
        """Return the underlying's price, as days x scenarios."""


@dataclass(frozen=True)
class SeriesPrice:
    """A price series as a derivative's underlying. `scale` converts between pence and pounds."""

    name: str
    scale: float = 1.0

    @property
    def factors(self) -> tuple[Factor, ...]:
        return (Factor("series", self.name),)

    def price(self, state: State) -> Floats:
        return state.level(self.factors[0]) * self.scale


@dataclass(frozen=True)
class ExchangeRate:
    """The price of one currency in another, as an underlying."""

    bought: str
    paid: str

    def __post_init__(self) -> None:
        if self.factors[0] == self.factors[1]:
            raise InputError(f"Its underlying is {self.bought}, which is its own currency.")

    @property
    def factors(self) -> tuple[Factor, ...]:
        return tuple(Factor("currency", currency_unit(c)[0]) for c in (self.bought, self.paid))

    def price(self, state: State) -> Floats:
        bought, paid = map(state.level, self.factors)
        return bought / paid * (currency_unit(self.paid)[1] / currency_unit(self.bought)[1])


class Links(NamedTuple):
    """The market data that an instrument depends on: its curve, underlying and so on.

    Instruments of one type with equal `Links` are priced together.
    """

    currency: str
    curve: str | None = None
    #: The series that a bond's spread, or an option's volatility, moves with.
    driver: Factor | None = None
    underlying: Underlying | None = None
    #: The curve of a currency that is the underlying.
    foreign_curve: str | None = None
    #: What a series that is the underlying pays. None for a future, which costs nothing to hold.
    dividend_yield: float | None = 0.0
    volatility_beta: float = 1.0

    @property
    def factors(self) -> tuple[Factor, ...]:
        """The risk factors of the instrument: its underlying, curves, and spread or volatility."""
        curves = [Factor("curve", name) for name in (self.curve, self.foreign_curve) if name]
        underlying = self.underlying.factors if self.underlying else ()
        return tuple(dict.fromkeys([*underlying, *curves, *([self.driver] if self.driver else [])]))


@dataclass(frozen=True)
class Listing:
    """The directory of a book's series, curves and instruments, for looking up contract terms."""

    #: The kind of every series, and the currency of every curve.
    kinds: Mapping[str, str]
    curves: Mapping[str, str]
    quoted_in: Mapping[str, str]
    instruments: Mapping[str, object] = field(default_factory=dict)
    #: What a series says about the options on it.
    volatility: Mapping[str, str | float] = field(default_factory=dict)
    dividend_yield: Mapping[str, float] = field(default_factory=dict)
    volatility_beta: Mapping[str, float] = field(default_factory=dict)

    def curve(self, currency: str, name: str | None = None) -> str | None:
        """Return the name of the yield curve to use: `name`, or else the currency's first curve.

        It is None if the currency has no curve.
        """
        whole = currency_unit(currency)[0]
        if name is None:
            return next((name for name, own in self.curves.items() if own == whole), None)
        if name not in self.curves:
            raise InputError(f"There is no curve {name!r}.{nearest(name, self.curves)}")
        if self.curves[name] != whole:
            raise InputError(f"It is in {whole}, but its curve {name} is in {self.curves[name]}.")
        return name

    def series(self, name: str, kind: str, role: str) -> Factor:
        """Return the risk factor of a named series, or raise if it is unknown or of another kind.

        `role` is what the error calls the series, such as "spread".
        """
        if name not in self.kinds:
            raise InputError(f"Its {role} {name!r} is not a series.{nearest(name, self.kinds)}")
        if self.kinds[name] != kind:
            raise InputError(
                f"Its {role} {name} is of the kind {self.kinds[name]}. Give that series the kind "
                f"{kind!r}."
            )
        return Factor("series", name)

    def is_currency(self, name: str) -> bool:
        return name not in self.kinds and name not in self.instruments and is_currency(name)

    def unknown_underlying(self, name: str, allowed: str) -> InputError:
        hint = nearest(name, {*self.kinds, *self.instruments} - {name})
        return InputError(f"Its underlying {name!r} is not {allowed} that the book knows.{hint}")


def nearest(name: str, known: Iterable[str]) -> str:
    """Return a "Did you mean ...?" hint with the closest known name, or an empty string."""
    folded = {choice.casefold(): choice for choice in known}
    found = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    return f" Did you mean {folded[found[0]]!r}?" if found else ""
