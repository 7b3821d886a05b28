"""A book: holdings joined to their market, with its value and its loss on each day."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from risk import checks
from risk.arrays import Floats, Indices
from risk.books import notices
from risk.books.fingerprints import instrument_fingerprints
from risk.books.holdings import Holdings
from risk.books.lags import lag_correlations
from risk.books.late import late_lines, late_table
from risk.books.market import Market, Member
from risk.books.missing import Missing
from risk.books.moves import realised_moves
from risk.books.positions import Positions, known
from risk.books.quantities import positions_on
from risk.books.revaluation import book_pnl
from risk.books.sums import total
from risk.books.terms_table import terms_table
from risk.dates import Day, as_day
from risk.errors import InputError

#: Instruments come and go, so a book with any is valued so many days at a time.
_DAYS_AT_ONCE = 256


@dataclass(frozen=True, eq=False, repr=False)
class Book:
    """Holdings with their prices, rates and curves. `risk.book` makes one.

    `market`, `holdings`, `members`, `place`, `on_day` and `on_days` serve the package and may
    change. The rest is public. The default of every `as_of` is the last day.
    """

    market: Market
    holdings: Holdings

    def __repr__(self) -> str:
        count, last = len(self.holdings.names), self.market.days[-1]
        return f"<Book of {count} members{self.currency and ' in '}{self.currency}, to {last}>"

    @property
    def currency(self) -> str:
        """The currency in which the book reports money. Empty if it was given none."""
        return self.market.currency

    @cached_property
    def days(self) -> pd.DatetimeIndex:
        """The book's dates. They begin with its market data, which may be before any holding."""
        return pd.DatetimeIndex(self.market.days).as_unit("us")

    def positions(self, as_of: Day = None) -> pd.DataFrame:
        """Return what is held at a close: `position`, `group`, `currency`, `quantity`, `value`.

        Examples
        --------
        >>> import risk
        >>> risk.example_book().positions("2018-01-02")["position"].tolist()
        ['NASDAQ', 'SP500', 'USD', 'WTI']
        """
        return self.on_day(self.place(as_of)).frame()

    def instruments(self, as_of: Day = None) -> pd.DataFrame:
        """Return the terms and prices of the bonds and derivatives that are held at a close.

        The columns are `as_of`, `position`, `type`, `underlying`, `maturity`, `strike`, `price` as
        a market quotes it, a bond's `yield` in percent, modified `duration` and `spread` in basis
        points, and an option's `volatility` in points.
        """
        return terms_table(self.on_day(self.place(as_of)))

    def notices(self, as_of: Day = None) -> pd.DataFrame:
        """Return warnings on the bonds and derivatives held at a close, such as doubtful terms.

        Each row has a `position`, its `share` of the exposure, a `message`, and a `kind`. Risk is
        left out for `volatility`, `spread`, `no_curve` and `not_modelled`. `doubtful` and `matured`
        ask for a look. `terms` and `curve` stop the forecast.
        """
        return notices.notices(self.on_day(self.place(as_of)))

    def valuations(self) -> pd.DataFrame:
        """Return the net `value`, `exposure`, `long` and `short` on each `date` with holdings.

        Cash in the book's currency counts in the value alone. `short` is negative. A derivative
        counts with its notional, but for in the value.
        """
        columns: dict[str, Callable[[Positions], Floats]] = {
            "value": lambda each: total(known(each.net.values)),
            "exposure": lambda each: each.exposure,
            "long": lambda each: total(np.maximum(each.net_at_risk, 0)),
            "short": lambda each: total(np.minimum(each.net_at_risk, 0)),
        }
        frame = pd.DataFrame({"date": self.days} | {k: self._daily(v) for k, v in columns.items()})
        unvalued = self._daily(lambda each: np.isnan(each.net.at_risk).any(axis=0))
        return pd.DataFrame(frame[self._has_holdings & ~unvalued].reset_index(drop=True))

    def losses(self, horizon: int = 1) -> "pd.Series[float]":
        """Return what each day's holdings lost over the next `horizon` days, in money.

        It is NaN until those days have passed.

        Examples
        --------
        >>> import risk
        >>> int(risk.example_book().losses(10).isna().sum())
        10
        """
        horizon = checks.whole_number(horizon, "horizon", 1)
        loss = self._daily(lambda each: realised_losses(each, horizon))
        return pd.Series(loss, self.days, name="loss")

    @property
    def values(self) -> pd.DataFrame:
        """Signed exposures in the book's currency, by date and holding.

        Cash in the book's currency has an exposure of 0.
        """
        place = {name: k for k, name in enumerate(self.holdings.names)}
        values = np.zeros((len(place), self.days.size))
        for each in self._history:
            rows = list(dict.fromkeys(place[line.name] for line in each.net.lines))
            values[rows, each.days[0] : each.days[-1] + 1] = each.net_at_risk
        return pd.DataFrame(values.T, self.days, list(place), copy=False)

    @property
    def returns(self) -> pd.DataFrame:
        """The daily simple returns of the book's shares and cash, in the book's currency.

        There is a column for each holding. An unknown return is 0.
        """
        linear = [member for member in self.members if member.linear]
        rows = np.array([self.market.returns(member) for member in linear])
        names = [member.name for member in linear]
        return pd.DataFrame(rows.reshape(-1, self.days.size).T, self.days, names, copy=False)

    def factors(self) -> dict[str, tuple[str, ...]]:
        """Return the series, curves and foreign currencies that each holding depends on."""
        home = self.market.home
        return {m.name: tuple(f.name for f in m.factors if f != home) for m in self.members}

    def doubts(self) -> pd.DataFrame:
        """Return a table by date and holding that marks proxied and stale prices.

        The mark is 1 where a proxy stands in, plus 2 where the price has stood still for ten days.
        """
        factors = list({member.factors: None for member in self.members})
        proxied, stale = (
            self.market.flagged(factors, flag, np.arange(self.days.size), 1)
            for flag in ("proxied", "stale")
        )
        rows = np.flatnonzero((proxied | stale).any(axis=1))
        marks = {factors[row]: proxied[row] + 2.0 * stale[row] for row in rows}
        columns = {each.name: marks[each.factors] for each in self.members if each.factors in marks}
        return pd.DataFrame(columns, self.days)

    def late(self, as_of: Day = None) -> pd.DataFrame:
        """Return the prices, rates and curves that were due on a day but are missing.

        Each row has a `name`, a `kind` (price, rate or curve), the day of the `last` quote, which
        is used instead, and the `share` of the exposure that rests on it. A holiday of a series'
        `trading_days` is not late. Without those, a missing close is late on the book's last day,
        and wherever another series of its currency has one.

        Examples
        --------
        >>> import risk
        >>> risk.example_book().late("2018-12-24")[["name", "kind"]].to_numpy().tolist()
        [['WTI', 'price']]
        """
        return late_table(self.on_day(self.place(as_of)))

    def late_share(self, only_certain: bool = False) -> "pd.Series[float]":
        """Return each day's share of the exposure that is valued with an overdue price or rate.

        `only_certain` leaves out the series without `trading_days`, as a forecast's status does.
        """
        shares = self._daily(lambda each: each.share(late_lines(each.net, only_certain)))
        return pd.Series(shares, self.days, name="late_share")

    def lag_correlations(self, window: int) -> "pd.Series[float]":
        """Return each day's lag-one autocorrelation of scenario P&L caused by time zones.

        Paths over several days allow for it. It is 0 for a book within one market.
        """
        return pd.Series(self._daily(lambda each: lag_correlations(each, window)), self.days)

    def instrument_fingerprints(self, window: int) -> "pd.Series[int]":
        """Return a hash for each day of the inputs to the bonds' and derivatives' scenarios.

        It is 0 on a day with only shares and cash, whose scenarios rest on `values` and `returns`.
        """
        return pd.Series(self._daily(lambda each: instrument_fingerprints(each, window)), self.days)

    def lacks(self, window: int) -> "pd.Series[bool]":
        """Flag the days on which holdings, a value or a move is missing for a forecast.

        Examples
        --------
        >>> import risk
        >>> risk.example_book().lacks(1000).idxmin()
        Timestamp('2016-01-04 00:00:00')
        """
        lacking = self._daily(lambda each: notices.lacking(each, window))
        return pd.Series(lacking | ~self._has_holdings, self.days)

    def missing(self, as_of: Day, window: int) -> Missing | None:
        """Return what is missing for a forecast as of a day, or None if nothing is.

        Examples
        --------
        >>> import risk
        >>> risk.example_book().missing("2015-06-01", 1000)
        Missing(reason='holdings', message='The holdings begin on 2016-01-04, after 2015-06-01.')
        """
        try:
            day = self.place(as_of)
        except InputError as error:
            return Missing("day", str(error))
        return self._before_holdings(day) or notices.missing(self.on_day(day), window)

    def why_not(self, as_of: Day, window: int) -> str | None:
        """Return a sentence on why the book has no forecast as of a day, or None if it has one."""
        missing = self.missing(as_of, window)
        return missing.message if missing else None

    def only(self, group: str) -> "Book":
        """Return the book of one group's positions, on the same days."""
        held = self.holdings
        kept = np.array([name == group for name in held.groups])[held.group]
        kept_rows = replace(held, quantity=held.quantity * kept, value=held.value * kept)
        return Book(self.market, kept_rows)

    def place(self, as_of: Day) -> int:
        """Return the index in `days` of the book's last day on or before a date."""
        if as_of is None:
            return self.days.size - 1
        day = as_day(as_of, "as_of")
        if not self.days[0] <= day < self.days[-1] + pd.offsets.BDay():
            raise InputError(
                f"The book has no day {day:%Y-%m-%d}: its prices run from "
                f"{self.days[0]:%Y-%m-%d} to {self.days[-1]:%Y-%m-%d}."
            )
        return int(self.days.searchsorted(day, side="right")) - 1

    def on_day(self, day: int) -> Positions:
        """Return the book's positions on the day with this index. Raises if none are held yet."""
        if early := self._before_holdings(day):
            raise InputError(early.message)
        return positions_on(self.market, self.holdings, np.array([day]))

    def on_days(self, days: Indices, size: int) -> Iterator[Positions]:
        """Yield the positions on ascending days, at most `size` days at a time."""
        if not all(member.linear for member in self.members):
            size = min(size, _DAYS_AT_ONCE)
        for start in range(0, days.size, size):
            yield positions_on(self.market, self.holdings, days[start : start + size])

    @cached_property
    def members(self) -> list[Member]:
        return [self.market.member(name) for name in self.holdings.names]

    @cached_property
    def _history(self) -> list[Positions]:
        return list(self.on_days(np.arange(self.days.size), self.days.size))

    def _daily(self, figure: Callable[[Positions], Any]) -> NDArray[Any]:
        return np.concatenate([figure(positions) for positions in self._history])

    @cached_property
    def _has_holdings(self) -> NDArray[np.bool_]:
        return self.holdings.in_force(self.market.days) >= 0

    def _before_holdings(self, day: int) -> Missing | None:
        if self._has_holdings[day] or self.holdings.dates is None:
            return None
        begin, asked = self.holdings.dates[0], self.market.days[day]
        return Missing("holdings", f"The holdings begin on {begin}, after {asked}.")


def realised_losses(positions: Positions, horizon: int) -> Floats:
    """Return the positions' actual loss in money over the `horizon` days after each day.

    It is NaN where those days have not yet passed.
    """
    losses = np.full(positions.days.size, np.nan)
    if count := int((positions.days + horizon < positions.market.days.size).sum()):
        losses[:count] = 0.0 - book_pnl(positions, realised_moves(horizon))[:count, 0]
    return losses
