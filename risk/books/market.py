"""Prices and exchange rates, brought onto a book's days and into its currency."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from risk import checks
from risk.arrays import Flags, Floats
from risk.books.currencies import CODES, currency_unit, is_currency
from risk.errors import InputError

#: After so many of its trading days without a close, a price no longer counts as unchanged.
SILENT_DAYS = 5
#: A price that stands still on so many days in a row is stale.
STILL_DAYS = 10

Days: TypeAlias = NDArray[np.datetime64]
Columns: TypeAlias = "pd.DataFrame | Mapping[str, pd.Series[float]]"


@dataclass(frozen=True)
class Quotes:
    """Positive numbers on ascending days."""

    days: Days
    values: Floats

    def on(self, days: Days) -> Floats:
        """The last one on or before each day, or NaN."""
        return np.append(np.nan, self.values)[np.searchsorted(self.days, days, side="right")]


@dataclass(frozen=True)
class Path:
    """A price or a rate along a book's days."""

    #: The last one on or before each day. NaN where there is none, or it is too old to trust.
    level: Floats
    #: Simple returns. Where they are `unknown` they are 0.
    returns: Floats
    unknown: Flags
    proxied: Flags


@dataclass(frozen=True)
class Member:
    """Something that a book may hold: a series, or cash."""

    currency: str
    is_cash: bool
    #: In the quote's units, and in the book's currency.
    close: Floats
    worth: Floats
    #: In its own currency, and that currency in the book's.
    own: Path
    rate: Path
    #: Simple returns in the book's currency.
    returns: Floats

    @property
    def unknown(self) -> Flags:
        return self.own.unknown | self.rate.unknown

    @cached_property
    def doubts(self) -> Flags:
        """Two rows: the days with a proxy's return, and those that end a run of stale prices."""
        days = np.arange(self.close.size)
        moved = (self.own.returns != 0) | self.own.unknown | self.is_cash
        still = days - np.maximum.accumulate(days * moved) >= STILL_DAYS
        return np.array([self.own.proxied, still])


def as_days(index: "pd.Index[pd.Timestamp]") -> Days:
    return np.asarray(index.to_numpy(), dtype="datetime64[D]")


def quotes(column: "pd.Series[float]", what: str) -> Quotes:
    """A column's numbers. A missing one is a day without a close."""
    index, values = checks.ordered(column.index, what), checks.as_floats(column, what)
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError(f"{what} need dates as their index. Use .set_index('date').")
    known = ~np.isnan(values)
    if (bad := np.flatnonzero(known & ~((values > 0) & (values < np.inf)))).size:
        raise InputError(
            f"{what} must be positive, but {checks.label(index[bad[0]])} has {values[bad[0]]:g}, "
            "which gives no return. Drop or mend that row."
        )
    return Quotes(as_days(index)[known], values[known])


def nearest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, whatever its case, or nothing."""
    folded = {choice.casefold(): choice for choice in known}
    found = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    return f" Did you mean {folded[found[0]]!r}?" if found else ""


@dataclass(frozen=True, eq=False)
class Market:
    """All that a book could hold. Each member is worked out when it is first asked for."""

    days: Days
    #: The book's currency. Empty where all prices are in one currency that has no name.
    currency: str
    closes: Mapping[str, Quotes]
    #: The prices that returns come from, where they are not the closes.
    adjusted: Mapping[str, Quotes]
    quoted_in: Mapping[str, str]
    rates: Mapping[str, Quotes]
    per: str
    proxies: Mapping[str, tuple[str, ...]]
    trading_days: Mapping[str, Days]
    _members: dict[str, Member] = field(default_factory=dict)
    _paths: dict[str, Path] = field(default_factory=dict)
    _rates: dict[str, tuple[Floats, Path]] = field(default_factory=dict)

    def is_cash(self, name: str) -> bool:
        """A series comes first: AMD is a share wherever there are prices of it."""
        return name not in self.closes and (name in self.rates or is_currency(name))

    def check_known(self, name: str, where: str) -> None:
        if name not in self.closes and not self.is_cash(name):
            hint = nearest(name, self.closes) or nearest(name, CODES if len(name) == 3 else ())
            raise InputError(
                f"{where} {name!r}, which is neither a series nor a currency's code.{hint}"
            )

    def member(self, name: str) -> Member:
        if name not in self._members:
            self._members[name] = self._member(name)
        return self._members[name]

    def _member(self, name: str) -> Member:
        is_cash = self.is_cash(name)
        code = name if is_cash else self.quoted_in.get(name)
        if code is None:
            raise InputError(f"{name} has no currency. Say which currency its prices are in.")
        if code and not self.currency:
            raise InputError(f"{name} is in {code}, but the book has no currency. Give it one.")
        currency, units = currency_unit(code)
        close = np.ones(self.days.size) if is_cash else self.closes[name].on(self.days)
        own = self._still() if is_cash else self.path(name)
        level, rate = self.rate(currency)
        returns = own.returns + rate.returns + own.returns * rate.returns
        return Member(currency, is_cash, close, close / units * level, own, rate, returns)

    def path(self, name: str) -> Path:
        """A series in its own currency, with its proxies' returns where it has none."""
        if name not in self._paths:
            own = self._bare(name)
            returns, unknown = own.returns, own.unknown
            for proxy in self.proxies.get(name, ()) if unknown[1:].any() else ():
                other = self._bare(proxy)
                returns = np.where(unknown & ~other.unknown, other.returns, returns)
                unknown = unknown & other.unknown
            self._paths[name] = Path(own.level, returns, unknown, own.unknown & ~unknown)
        return self._paths[name]

    def rate(self, currency: str) -> tuple[Floats, Path]:
        """What one of a currency is worth in the book's, crossed through the base; and its path."""
        if currency not in self._rates:
            home, units = currency_unit(self.currency)
            if currency == home:
                self._rates[currency] = np.full(self.days.size, float(units)), self._still()
            else:
                (ours, quiet), (theirs, silent) = self._leg(home), self._leg(currency)
                level = units * ours / theirs
                self._rates[currency] = level, _path(level, quiet | silent)
        return self._rates[currency]

    def _leg(self, currency: str) -> tuple[Floats, Flags]:
        if currency == self.per:
            return np.ones(self.days.size), np.zeros(self.days.size, dtype=bool)
        rates = self.rates.get(currency, Quotes(self.days[:0], np.empty(0)))
        return rates.on(self.days), self._silent(rates, self.days)

    def _bare(self, name: str) -> Path:
        prices = self.adjusted.get(name, self.closes[name])
        trading_days = self.trading_days.get(name, self.days)
        return _path(prices.on(self.days), self._silent(prices, trading_days))

    def _silent(self, prices: Quotes, trading_days: Days) -> Flags:
        by_close = np.append(0, np.searchsorted(trading_days, prices.days, side="right"))
        by_day = np.searchsorted(trading_days, self.days, side="right")
        last = np.searchsorted(prices.days, self.days, side="right")
        return np.asarray(by_day - by_close[last] > SILENT_DAYS)

    def _still(self) -> Path:
        never = np.zeros(self.days.size, dtype=bool)
        return Path(np.ones(self.days.size), np.zeros(self.days.size), never, never)

    def lack(self, name: str, first: int, last: int) -> str | None:
        """Why the member has no value on day `last`, or no return on a day from `first` to it."""
        member, day = self.member(name), self.days[last]
        if np.isnan(member.close[last]):
            begin = self.closes[name].days[:1]
            since = f"its prices begin on {begin[0]}" if begin.size else "it has no prices"
            return f"{name} is held on {day}, but {since}. Add earlier prices, or mend the holdings"
        span = slice(max(first, 0), last + 1)
        if member.rate.unknown[span].any():
            return self.rate_lack(name, member.currency, span)
        return self.price_lack(name, span) if member.own.unknown[span].any() else None

    def price_lack(self, name: str, span: slice) -> str:
        day = self.days[span][self.path(name).unknown[span]][-1]
        cause = _gap(self.adjusted.get(name, self.closes[name]), day, "price")
        if proxies := self.proxies.get(name):
            return f"{name} {cause}, and its proxy {proxies[0]} has no return on {day} either"
        holidays = "trading days" in cause and name not in self.trading_days
        calendar = ", or its calendar if those were holidays" if holidays else ""
        return f"{name} {cause}. Give it a proxy{calendar}"

    def rate_lack(self, name: str, currency: str, span: slice) -> str:
        day = self.days[span][self.rate(currency)[1].unknown[span]][-1]
        home = currency_unit(self.currency)[0]
        needs = f"{name} needs the rate between {currency} and {home}"
        legs = [code for code in (currency, home) if code != self.per]
        for code in legs:
            if code not in self.rates:
                return f"{needs}, but there is no exchange rate for {code}. Add it to the rates"
        place = np.searchsorted(self.days, day)
        for code in legs:
            level, silent = self._leg(code)
            if silent[place] or np.isnan(level[max(place - 1, 0)]):
                break
        return f"{needs}, but {code} {_gap(self.rates[code], day, 'rate')}. Add the missing rates"


def _path(level: Floats, silent: Flags) -> Path:
    returns = np.append(np.nan, level[1:] / level[:-1] - 1)[: level.size]
    missing = np.isnan(returns)
    returns[missing] = 0.0
    return Path(np.where(silent, np.nan, level), returns, missing | silent, np.zeros_like(silent))


def _gap(prices: Quotes, day: np.datetime64, what: str) -> str:
    if not prices.days.size:
        return f"has no {what}s"
    if day <= prices.days[0] or (prices.days < day).sum() == (prices.days <= day).sum() - 1:
        return f"has no {what} before {prices.days[0]}, which is too short a history"
    last = prices.days[prices.days <= day][-1]
    return f"has no {what} for more than {SILENT_DAYS} trading days after {last}"
