"""A book's market data: its days, its risk factors' histories, and the assets it can hold."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from risk.arrays import Flags, Floats, Indices
from risk.books.histories import (
    History,
    Quotes,
    constant_history,
    curve_history,
    is_silent,
    series_history,
)
from risk.currencies import CODES, currency_unit, euro_conversion, is_currency
from risk.curves import Curve
from risk.dates import Days
from risk.errors import InputError
from risk.instruments.base import Instrument
from risk.instruments.factors import KINDS, Factor, Links, Listing, nearest
from risk.instruments.share import Cash, Share

#: The calendar reaches so many days past the book's last, which is further than any horizon.
_DAYS_AHEAD = 2600
_NEVER = np.int32(-(2**31))

Flag: TypeAlias = Literal["unknown", "proxied", "stale"]


@dataclass(frozen=True, eq=False)
class Member:
    """Something that a book may hold: a share, cash, a bond or a derivative."""

    name: str
    instrument: Instrument
    links: Links
    #: Its whole currency, and how many of the units that it is priced in make one of that.
    currency: str
    units: int
    #: Its risk factors. The last is its currency.
    factors: tuple[Factor, ...]
    #: Whether its P&L is its value times a return, as that of shares and cash is.
    linear: bool
    #: Members with the same name here are priced together.
    batch: str


@dataclass(frozen=True, eq=False)
class Market:
    """The market data of a book: prices, exchange rates, curves and instrument terms.

    Risk factor histories and members are computed when first needed, and cached.
    """

    days: Days
    #: The book's days after its last, as far as they were given.
    later_days: Days
    #: The book's currency. Empty where all prices are in one currency that has no name.
    currency: str
    listing: Listing
    closes: Mapping[str, Quotes]
    #: The prices that returns come from, where they are not the closes.
    adjusted: Mapping[str, Quotes]
    rates: Mapping[str, Quotes]
    per: str
    curves: Mapping[str, Curve]
    proxies: Mapping[str, tuple[str, ...]]
    trading_days: Mapping[str, Days]
    _members: dict[str, Member] = field(default_factory=dict)
    _batches: dict[tuple[str, Links, bool], str] = field(default_factory=dict)
    _histories: dict[Factor, History] = field(default_factory=dict, init=False)
    _closed: dict[Factor, Flags] = field(default_factory=dict, init=False)
    _latest: dict[Flag, dict[tuple[Factor, ...], NDArray[np.int32]]] = field(
        default_factory=dict, init=False
    )
    _returns: dict[str, Floats] = field(default_factory=dict, init=False)

    @cached_property
    def home(self) -> Factor:
        """The book's reporting currency, as a risk factor."""
        return Factor("currency", currency_unit(self.currency)[0])

    @cached_property
    def calendar(self) -> Days:
        """The book's days followed by future days: first any that were given, then weekdays."""
        known = np.concatenate([self.days, self.later_days])
        ahead = np.busday_offset(known[-1], np.arange(1, _DAYS_AHEAD), roll="backward")
        return np.concatenate([known, ahead])

    def last_day_by(self, dates: Days) -> Indices:
        """Return the index in `calendar` of the last day on or before each date; -1 if none."""
        return np.searchsorted(self.calendar, dates, side="right") - 1

    def is_cash(self, name: str) -> bool:
        """Tell whether a holding's name is a currency code, and so means cash.

        A name with prices or instrument terms is never cash: AMD may be a share or the Armenian
        dram.
        """
        named = name in self.closes or name in self.listing.instruments
        return not named and (name in self.rates or is_currency(name))

    def check_known(self, name: str, where: str) -> None:
        """Refuse a name that is no series, instrument or currency."""
        if not (name in self.closes or name in self.listing.instruments or self.is_cash(name)):
            hint = nearest(name, [*self.closes, *self.listing.instruments])
            hint = hint or nearest(name, CODES if len(name) == 3 else ())
            raise InputError(
                f"{where} {name!r}, which is neither a series nor a currency's code.{hint}"
            )

    def member(self, name: str) -> Member:
        if name not in self._members:
            self._members[name] = self._member(name)
        return self._members[name]

    def _member(self, name: str) -> Member:
        terms = self.listing.instruments.get(name)
        if not isinstance(terms, Instrument):
            terms = Cash(name) if self.is_cash(name) else Share(name)
        try:
            terms = terms.completed(self.listing)
            links = terms.links(self.listing)
        except InputError as error:
            if isinstance(terms, Share):
                raise
            raise InputError(f"The {terms.type} {name} cannot be valued. {error}") from None
        if links.currency and not self.currency:
            raise InputError(
                f"{name} is in {links.currency}, but the book has no currency. Give it one."
            )
        currency, units = currency_unit(links.currency)
        linear = isinstance(terms, Cash) or KINDS.get(self.listing.kinds.get(name, ""), False)
        key = terms.type, links, linear
        batch = self._batches.get(key) or self._batches.setdefault(key, repr(key))
        own = Factor("currency", currency)
        factors = (*(each for each in terms.factors(links) if each != own), own)
        return Member(name, terms, links, currency, units, factors, linear, batch)

    def risk_type(self, factor: Factor) -> str:
        """Return a factor's kind of risk: price, rates, credit, volatility or currency."""
        if factor.source != "series":
            return "rates" if factor.source == "curve" else "currency"
        if (kind := self.listing.kinds[factor.name]) == "rate":
            return "credit" if factor.name in self._spreads else "rates"
        return "volatility" if kind == "volatility" else "price"

    @cached_property
    def _spreads(self) -> set[object]:
        return {getattr(terms, "spread", None) for terms in self.listing.instruments.values()}

    def history(self, factor: Factor) -> History:
        if factor not in self._histories:
            if factor.source == "curve":
                self._histories[factor] = curve_history(self.curves[factor.name], self.days)
            else:
                make = self._series if factor.source == "series" else self._currency
                self._histories[factor] = make(factor.name)
        return self._histories[factor]

    def with_histories(self, histories: Mapping[Factor, History]) -> "Market":
        """Return a copy of the market with the histories of the given risk factors replaced."""
        market = replace(self)
        market._histories.update({**self._histories, **histories})
        return market

    def quoted(self, factor: Factor) -> Days:
        """Return the days on which a series or a curve has a quote."""
        return (self.curves if factor.source == "curve" else self.closes)[factor.name].days

    def closed(self, factor: Factor) -> Flags:
        """Flag the book's days on which a series or a curve has no quote.

        A currency is never flagged.
        """
        if factor not in self._closed:
            quoted = self.days if factor.source == "currency" else self.quoted(factor)
            self._closed[factor] = ~np.isin(
                self.days.view(np.int64), quoted.view(np.int64), kind="table"
            )
        return self._closed[factor]

    def returns(self, member: Member) -> Floats:
        """Return the daily simple returns of a share or of cash, in the book's currency."""
        if member.name not in self._returns:
            foreign = [factor for factor in member.factors if factor != self.home] or [self.home]
            moves = [self.history(factor).moves for factor in foreign]
            self._returns[member.name] = combined(moves)
        return self._returns[member.name]

    def flagged(
        self, members: Iterable[tuple[Factor, ...]], flag: Flag, days: Indices, window: int
    ) -> Flags:
        """Flag, as holdings x days, where a holding's window has unknown, proxied or stale data.

        `flag` chooses which of the three. `members` gives the risk factors of each holding.
        """
        columns, latest = as_slice(days), self._latest.setdefault(flag, {})
        rows = [
            (latest[each] if each in latest else self._latest_flagged(each, flag))[columns]
            for each in members
        ]
        return np.asarray(np.array(rows).reshape(-1, days.size) > (days - window).astype(np.int32))

    def _latest_flagged(self, factors: tuple[Factor, ...], flag: Flag) -> NDArray[np.int32]:
        """Return for each day the index of the latest day with `flag` set on any of `factors`.

        The flag marks unknown, proxied or stale data. Before the first such day the result is
        `_NEVER`.
        """
        flags = np.zeros(self.days.size, dtype=bool)
        for factor in factors:
            # Pegs, yields and spreads do stand still for weeks.
            if flag != "stale" or self.risk_type(factor) in ("price", "volatility"):
                flags |= getattr(self.history(factor), flag)
        latest = np.broadcast_to(_NEVER, flags.size)
        if flags.any():
            days = np.arange(flags.size, dtype=np.int32)
            latest = np.maximum.accumulate(np.where(flags, days, _NEVER))
        return self._latest[flag].setdefault(factors, latest)

    def _series(self, name: str) -> History:
        """Build a series' `History`, with proxy series' moves filling its gaps and stale days."""
        own = self._without_proxies(name)
        if not self.proxies.get(name):
            return own
        is_price = self.listing.kinds[name] == "price"
        moves, wanted = own.moves, own.unknown | (own.frozen & is_price)
        proxied = np.zeros_like(wanted)
        for proxy in self.proxies[name] if wanted[1:].any() else ():
            other = self._without_proxies(proxy)
            taken = wanted & ~proxied & ~other.unknown & (own.unknown | ~other.frozen)
            moves, proxied = np.where(taken, other.moves, moves), proxied | taken
        trusted, unknown = (
            np.where(proxied & ~own.unknown, np.nan, own.trusted),
            own.unknown & ~proxied,
        )
        return replace(own, trusted=trusted, moves=moves, unknown=unknown, proxied=proxied)

    def _without_proxies(self, name: str) -> History:
        prices, level = self.adjusted.get(name, self.closes[name]), self.closes[name].on(self.days)
        silent = is_silent(prices.days, self.trading_days.get(name, self.days), self.days)
        trusted = prices.on(self.days) if name in self.adjusted else level
        return series_history(level, trusted, silent, KINDS[self.listing.kinds[name]])

    def _currency(self, currency: str) -> History:
        """Build the `History` of a currency's exchange rate into the book's currency.

        The rate is crossed through the base currency of the given rates.
        """
        home, units = currency_unit(self.currency)
        if currency == home:
            return constant_history(self.days.size, float(units))
        (ours, quiet), (theirs, silent) = self.base_rate(home), self.base_rate(currency)
        level = units * ours / theirs
        return series_history(level, level, quiet | silent)

    def base_rate(self, currency: str) -> tuple[Floats, Flags]:
        """Return a currency's daily rate per unit of the base currency, and flags for old rates."""
        if currency == self.per:
            return np.ones(self.days.size), np.zeros(self.days.size, dtype=bool)
        rates = self.rates.get(currency, Quotes(self.days[:0], np.empty(0)))
        level, silent = rates.on(self.days), is_silent(rates.days, self.days, self.days)
        if joined := euro_conversion(currency):
            (euro, quiet), since = self.base_rate("EUR"), self.days >= np.datetime64(joined[0])
            return np.where(since, joined[1] * euro, level), np.where(since, quiet, silent)
        return level, silent


def combined(returns: Iterable[Floats]) -> Floats:
    """Compound simple returns: (1 + a)(1 + b)... - 1, as for a share and its currency."""
    return reduce(lambda whole, other: whole + other + whole * other, returns)


def as_slice(days: Indices) -> slice | Indices:
    """Return ascending day indices as a slice if they are consecutive, to avoid a copy."""
    return slice(int(days[0]), int(days[-1]) + 1) if (np.diff(days) == 1).all() else days
