"""Find late quotes: prices, rates and curves that were due on a day but are missing.

The book carries the last one forward, so that day's move is missing from its loss and its risk.
"""

from functools import cache

import numpy as np
import pandas as pd

from risk.arrays import Flags
from risk.books.histories import is_silent
from risk.books.market import Market, as_slice
from risk.books.positions import Positions
from risk.currencies import euro_conversion
from risk.dates import Days, as_days
from risk.instruments.factors import Factor

_COLUMNS = {"name": "str", "kind": "str", "last": "datetime64[us]", "share": "float64"}
_KINDS = {"series": "price", "currency": "rate", "curve": "curve"}


def late_lines(positions: Positions, only_certain: bool = False) -> Flags:
    """Flag, as positions x days, where a position is valued with an overdue price or rate.

    For a series without a trading calendar the gap may be a holiday, so `only_certain` leaves it
    out. Otherwise it counts on the book's last day, and wherever another series of its currency has
    a close.
    """
    late = _Lateness(positions, only_certain)
    flags = np.zeros(positions.quantities.shape, dtype=bool)
    found = {factor for factor in positions.factors if late.of(factor).any()}
    for line, member in enumerate(positions.members if found else ()):
        for factor in member.factors:
            if factor in found:
                counts = positions.held if factor == member.factors[-1] else positions.alive
                flags[line] |= late.of(factor) & counts[line]
    return flags


def late_table(positions: Positions) -> pd.DataFrame:
    """Return a table of one day's overdue prices, rates and curves, largest exposure first."""
    net, market, rows = positions.net, positions.market, []
    late, day = _Lateness(net, only_certain=False), market.days[net.days[0]]
    for factor in net.factors:
        if late.of(factor)[0]:
            last = min(days[days <= day][-1] for days in _quoted(market, factor, day))
            lines = np.array([factor in member.factors for member in net.members])
            rows.append((factor.name, _KINDS[factor.source], last, net.share(lines[:, None])[0]))
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    return table.sort_values("share", ascending=False, kind="stable", ignore_index=True)


class _Lateness:
    """Finds the days on which a risk factor's quote was due but is missing."""

    def __init__(self, positions: Positions, only_certain: bool) -> None:
        self.market, self.only_certain = positions.market, only_certain
        self.places = as_slice(positions.days)
        self.days = self.market.days[self.places]
        self.of, self._traded = cache(self._of), cache(self._any_close)

    def _of(self, factor: Factor) -> Flags:
        market, days = self.market, self.days
        if factor.source == "currency":
            if factor == market.home:
                return np.zeros(days.size, dtype=bool)
            return self._rate(factor.name) | self._rate(market.home.name)
        if not market.closed(factor)[self.places].any():
            return np.zeros(days.size, dtype=bool)
        if factor.source == "series" and factor.name in market.trading_days:
            return _is_overdue(market.quoted(factor), market.trading_days[factor.name], days)
        if self.only_certain:
            return np.zeros(days.size, dtype=bool)
        is_due = days == market.days[-1]
        if factor.source == "series" and market.risk_type(factor) == "price":
            is_due |= self._traded(market.listing.quoted_in.get(factor.name))
        return np.asarray(is_due & _is_overdue(market.quoted(factor), market.days, days))

    def _rate(self, code: str) -> Flags:
        market, days = self.market, self.days
        late = np.zeros(days.size, dtype=bool)
        if code != market.per and code in market.rates:
            years = market.days[[0, -1]].astype("datetime64[Y]").astype(int) + 1970
            late = _is_overdue(market.rates[code].days, _fixing_days(*years.tolist()), days)
        if code != market.per and (joined := euro_conversion(code)):
            return np.where(days >= np.datetime64(joined[0]), self._rate("EUR"), late)
        return late

    def _any_close(self, currency: str | None) -> Flags:
        market, found = self.market, np.zeros(self.market.days.size, dtype=bool)
        for name in market.closes:
            factor = Factor("series", name)
            if (
                market.listing.quoted_in.get(name) == currency
                and market.risk_type(factor) == "price"
            ):
                found |= ~market.closed(factor)
        return found[self.places]


def _is_overdue(quoted: Days, due: Days, days: Days) -> Flags:
    has_begun = days >= quoted[0] if quoted.size else np.zeros(days.size, dtype=bool)
    return np.asarray(has_begun & is_silent(quoted, due, days, allowed=0))


def _quoted(market: Market, factor: Factor, day: np.datetime64) -> list[Days]:
    """Return the dates on which a risk factor is quoted, as a list of arrays.

    A cross exchange rate has an array for each of its two currencies.
    """
    if factor.source != "currency":
        return [market.quoted(factor)]
    codes = {
        "EUR" if (joined := euro_conversion(code)) and day >= np.datetime64(joined[0]) else code
        for code in (factor.name, market.home.name)
    }
    found = [market.rates[code].days for code in codes - {market.per} if code in market.rates]
    return [days for days in found if (days <= day).any()]


@cache
def _fixing_days(first_year: int, last_year: int) -> Days:
    """Return the weekdays on which the European Central Bank fixes its rates."""
    days = pd.bdate_range(f"{first_year}-01-01", f"{last_year}-12-31")
    easter = pd.DatetimeIndex(
        [
            pd.Timestamp(year, 1, 1) + pd.offsets.Easter()
            for year in range(first_year, last_year + 1)
        ]
    )
    closed = days.isin(easter - pd.Timedelta(days=2)) | days.isin(easter + pd.Timedelta(days=1))
    return as_days(days[~closed & ~np.isin(days.month * 100 + days.day, (101, 501, 1225, 1226))])
