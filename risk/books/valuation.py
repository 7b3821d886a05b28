"""Holdings joined to their market: what a book is worth on each day, and what it then lost."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from risk import checks
from risk.arrays import Flags, Floats, Indices
from risk.books.currencies import currency_unit
from risk.books.holdings import Holdings, netted
from risk.books.market import Market, Member
from risk.books.missing import Missing, MissingError
from risk.books.positions import Snapshot
from risk.books.scenarios import total
from risk.errors import InputError

Day: TypeAlias = str | date | np.datetime64 | None


@dataclass(frozen=True, eq=False, repr=False)
class Book:
    """Holdings with their prices and rates. `risk.book` makes one.

    `currency`, `days`, `positions`, `valuations`, `losses`, `values`, `returns`, `doubts`,
    `lacks` and `why_not` are public. The rest serves the package.
    """

    market: Market
    holdings: Holdings
    #: For each row of the holdings, as `holdings.counted` gives them.
    quantity: Floats
    value: Floats

    def __repr__(self) -> str:
        count, last = len(self.holdings.names), self.market.days[-1]
        return f"<Book of {count} members{self.currency and ' in '}{self.currency}, to {last}>"

    @property
    def currency(self) -> str:
        """The currency of all its money. Empty if it was given none."""
        return self.market.currency

    @cached_property
    def days(self) -> pd.DatetimeIndex:
        """The book's days, from the first of its market, which may be before any holding."""
        return pd.DatetimeIndex(self.market.days).as_unit("us")

    def positions(self, as_of: Day = None) -> pd.DataFrame:
        """What is held at a close: `position`, `group`, `currency`, `quantity` and `value`.

        Parameters
        ----------
        as_of : date, optional
            The default is the last day.

        Examples
        --------
        >>> import risk
        >>> risk.example_book().positions("2018-01-02")["position"].tolist()
        ['NASDAQ', 'SP500', 'USD', 'WTI']
        """
        return self.snapshot(self.place(as_of)).frame()

    def valuations(self) -> pd.DataFrame:
        """By `date`, from the first holdings on: the net `value`, `exposure`, `long` and `short`.

        Cash in the book's currency counts in the value alone. `short` is negative.

        Examples
        --------
        >>> import risk
        >>> risk.example_book().valuations().columns.tolist()
        ['date', 'value', 'exposure', 'long', 'short']
        """
        frame = pd.DataFrame(
            {
                "date": self.days,
                "value": total(self.worth),
                "exposure": self.exposure,
                "long": total(np.maximum(self.at_risk, 0)),
                "short": total(np.minimum(self.at_risk, 0)),
            }
        )
        return frame[(self.in_force >= 0) & ~self.unvalued.any(axis=0)].reset_index(drop=True)

    def losses(self, horizon: int = 1) -> "pd.Series[float]":
        """What each day's holdings lost over the next days, in money. NaN until that is known.

        Parameters
        ----------
        horizon : int
            The number of the book's days for which they are held.

        Examples
        --------
        >>> import risk
        >>> int(risk.example_book().losses(10).isna().sum())
        10
        """
        count = max(self.days.size - checks.whole_number(horizon, "horizon", 1), 0)
        growth = self.member_returns[:, 1 : count + 1]
        for step in range(2, horizon + 1):
            later = self.member_returns[:, step : count + step]
            growth = growth + later + growth * later
        loss = np.full(self.days.size, np.nan)
        loss[:count] = 0.0 - total(self.at_risk[:, :count] * growth)
        return pd.Series(loss, self.days, name="loss")

    @property
    def values(self) -> pd.DataFrame:
        """Each member's value at risk at each close: cash in the book's currency has none."""
        return pd.DataFrame(self.at_risk.T, self.days, list(self.holdings.names), copy=False)

    @property
    def returns(self) -> pd.DataFrame:
        """Each member's simple returns in the book's currency, proxies' included; 0 if unknown."""
        return pd.DataFrame(self.member_returns.T, self.days, list(self.holdings.names), copy=False)

    def doubts(self) -> pd.DataFrame:
        """By day, for the members that have any: 1 where a proxy stands in, plus 2 where the price
        has stood still for ten days.

        Examples
        --------
        >>> import risk
        >>> risk.example_book().doubts().columns.tolist()
        []
        """
        pairs = zip(self.holdings.names, self.members, strict=True)
        marks = {name: [1.0, 2.0] @ member.doubts for name, member in pairs if member.doubts.any()}
        return pd.DataFrame(marks, self.days)

    def lacks(self, window: int) -> "pd.Series[bool]":
        """For each day, whether holdings, a value or a return is missing for a forecast.

        Parameters
        ----------
        window : int

        Examples
        --------
        >>> import risk
        >>> risk.example_book().lacks(1000).idxmin()
        Timestamp('2016-01-04 00:00:00')
        """
        unknown = within(np.array([member.unknown for member in self.members]), window)
        lacking = (self.unvalued | (unknown & (self.quantities != 0))).any(axis=0)
        early = (self.in_force < 0) | (np.arange(self.days.size) < window)
        return pd.Series(lacking | early, self.days)

    def why_not(self, as_of: Day, window: int) -> str | None:
        """What is missing for a forecast as of a day, in a sentence; None if nothing is.

        Parameters
        ----------
        as_of : date
        window : int

        Examples
        --------
        >>> import risk
        >>> risk.example_book().why_not("2015-06-01", 1000)
        'The holdings begin on 2016-01-04, after 2015-06-01.'
        """
        missing = self.missing(as_of, window)
        return missing.message if missing else None

    def missing(self, as_of: Day, window: int) -> Missing | None:
        """Return what is missing for a forecast as of a day, or None if nothing is."""
        try:
            self.snapshot(self.place(as_of)).returns(window)
        except MissingError as error:
            return error.missing
        except InputError as error:
            return Missing("day", str(error))
        return None

    def place(self, as_of: Day) -> int:
        """The position of the last day on or before a date."""
        if as_of is None:
            return self.days.size - 1
        day = as_day(as_of, "as_of")
        if not self.days[0] <= day < self.days[-1] + pd.offsets.BDay():
            raise InputError(
                f"The book has no day {day:%Y-%m-%d}: its prices run from "
                f"{self.days[0]:%Y-%m-%d} to {self.days[-1]:%Y-%m-%d}."
            )
        return int(self.days.searchsorted(day, side="right")) - 1

    def snapshot(self, day: int) -> Snapshot:
        held = self.holdings
        (date,) = held.in_force(self.market.days[day : day + 1])
        if date < 0 and held.dates is not None:
            raise MissingError(
                "holdings", f"The holdings begin on {held.dates[0]}, after {self.market.days[day]}."
            )
        rows = held.rows(date)
        names = [held.names[place] for place in held.name[rows]]
        quantities = self.quantity[rows].copy()
        for row in np.flatnonzero(self.value[rows]):
            quantities[row] += self.value[rows][row] / self.market.member(names[row]).close[day]
        groups = [held.groups[place] for place in held.group[rows]]
        return Snapshot.of(self.market, day, names, groups, quantities)

    @cached_property
    def members(self) -> list[Member]:
        return [self.market.member(name) for name in self.holdings.names]

    @cached_property
    def in_force(self) -> Indices:
        return self.holdings.in_force(self.market.days)

    # What follows has a row for each member and a column for each day.

    @cached_property
    def member_returns(self) -> Floats:
        return np.array([member.returns for member in self.members])

    @cached_property
    def quantities(self) -> Floats:
        def by_day(amounts: Floats) -> Floats:
            held = self.holdings
            width = int(held.date[-1]) + 2  # The first column is for the days before any holding.
            net = netted(held.name * width + held.date + 1, amounts, len(held.names) * width)
            return net.reshape(-1, width).take(self.in_force + 1, axis=1)

        quantities = by_day(self.quantity)
        if self.value.any():
            values = by_day(self.value)
            closes = np.array([member.close for member in self.members])
            quantities += np.where(values == 0, 0.0, values / closes)
        return quantities

    @cached_property
    def _priced(self) -> tuple[Floats, Flags]:
        worth = self.quantities * np.array([member.worth for member in self.members])
        missing = np.isnan(worth)
        worth[missing] = 0.0
        return worth, missing & (self.quantities != 0)

    @property
    def worth(self) -> Floats:
        return self._priced[0]

    @property
    def unvalued(self) -> Flags:
        return self._priced[1]

    @cached_property
    def at_risk(self) -> Floats:
        home = currency_unit(self.currency)[0]
        safe = np.array([m.is_cash and m.currency == home for m in self.members])
        return np.where(safe[:, None], 0.0, self.worth) if safe.any() else self.worth

    @cached_property
    def exposure(self) -> Floats:
        return total(np.abs(self.at_risk))


def as_day(day: object, what: str) -> pd.Timestamp:
    with suppress(ValueError):
        if isinstance(day, str | date | np.datetime64) and not pd.isna(found := pd.Timestamp(day)):
            return found.tz_localize(None).normalize()
    raise InputError(f"{what} must be a date, such as 2020-03-16; got {day!r}.")


def within(flags: Flags, window: int) -> Flags:
    """For each row and day, whether one of the `window` days up to it is flagged."""
    days = np.arange(flags.shape[1], dtype=np.int32)
    latest = np.maximum.accumulate(np.where(flags, days, np.int32(-window)), axis=1)
    return np.asarray(days - latest < window)
