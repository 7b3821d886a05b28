"""Fixed coupons: their dates, amounts and accrued interest, and the yield to maturity.

Dates run back from maturity, unadjusted. The results are QuantLib's, which the tests check. They
are computed here on arrays, since a call of QuantLib for each bond and day takes far longer than
the valuation: see `benchmarks/coupons.py`.
"""

from collections.abc import Sequence

import numpy as np

from risk.arrays import Floats, Indices
from risk.curves.discounting import CashFlows
from risk.dates import Days, add_months

DAY_COUNTS = ("ACT/ACT", "30/360", "30E/360", "ACT/360", "ACT/365")
_ICMA, _BOND_BASIS, _EUROBOND, _ACTUAL_360, _ACTUAL_365 = range(5)


class Coupons:
    """The coupon schedules of several bonds, per 1 of face amount. Rates are fractions."""

    def __init__(
        self, maturities: Days, rates: Floats, frequencies: Floats, day_counts: Sequence[str]
    ) -> None:
        self.maturities, self.rates, self.frequencies = maturities, rates, frequencies
        self.months = (12 / frequencies).astype(np.int64)
        self.day_counts = np.array([DAY_COUNTS.index(name) for name in day_counts])
        self._bonds = np.arange(maturities.size)[:, None]
        self._listed: tuple[np.datetime64, CashFlows] | None = None

    def cash_flows(self, after: np.datetime64) -> CashFlows:
        """Return the coupons and redemptions after a date. Earlier, cached ones may be included."""
        if self._listed is None or after < self._listed[0]:
            bonds, back = self._payments(after)
            start, end = self._date(bonds, back + 1), self._date(bonds, back)
            amounts = self.rates[bonds] * self._year_fraction(bonds, start, end, end) + (back == 0)
            days = end.astype(np.int64)
            order = np.argsort(days, kind="stable")
            self._listed = after, CashFlows(days[order], bonds[order], amounts[order])
        return self._listed[1]

    def paid(self, after: Days, until: Days) -> Floats:
        """Return the coupons paid between pairs of dates, as bonds x pairs."""
        flows, paid = self.cash_flows(after.min()), np.zeros((self.rates.size, after.size))
        first, stop = np.searchsorted(flows.days, np.array([after, until], np.int64), side="right")
        pairs, offsets = _ranges(stop - first)
        due = first[pairs] + offsets
        face = flows.days[due] == self.maturities[flows.payers[due]].astype(np.int64)
        np.add.at(paid, (flows.payers[due], pairs), flows.amounts[due] - face)
        return paid

    def accrued(self, days: Days) -> Floats:
        """Return the accrued interest, as bonds x days."""
        left = self._left(days)
        start, end = self._date(self._bonds, left), self._date(self._bonds, left - 1)
        years = self._year_fraction(self._bonds, start, days, end)
        return np.where(left > 0, self.rates[:, None] * years, 0.0)

    def at_yields(self, day: np.datetime64, yields: Floats) -> tuple[Floats, Floats]:
        """Return each bond's dirty value per 1 of face, and modified duration, at a given yield.

        Yields are fractions, compounded at the coupon frequency.
        """
        flows = self.cash_flows(day)
        due = flows.days > day.astype(np.int64)
        bonds, dates = flows.payers[due], flows.days[due].astype("datetime64[D]")
        left = self._left(np.array([day]))[bonds, 0]
        start, end = self._date(bonds, left), self._date(bonds, left - 1)
        gone, whole = (self._year_fraction(bonds, start, to, end) for to in (np.array([day]), end))
        periods = 1 - gone / whole + _months_between(end, dates) / self.months[bonds]
        growth = 1 + yields / self.frequencies
        parts = flows.amounts[due] * growth[bonds] ** -periods
        sums, timed = (np.bincount(bonds, each, growth.size) for each in (parts, parts * periods))
        values: Floats = np.where(sums == 0, np.nan, sums)
        return values, timed / values / growth / self.frequencies

    def yields(self, day: np.datetime64, values: Floats) -> Floats:
        """Return the yields to maturity, as fractions, that give these dirty bond values."""
        yields = np.zeros(values.size)
        for _ in range(50):
            own, durations = self.at_yields(day, yields)
            step = np.log(own / values) / durations
            yields = np.maximum(yields + step, -0.99)
            if not (np.abs(step) > 1e-12).any():
                break
        return yields

    def _date(self, bonds: Indices, back: Indices) -> Days:
        """Return the bonds' coupon dates that lie `back` periods before maturity."""
        return add_months(self.maturities[bonds], -back * self.months[bonds])

    def _left(self, days: Days) -> Indices:
        """Return the number of coupons after each day, as bonds x days."""
        back = _months_between(days, self.maturities[:, None]) // self.months[:, None]
        return np.asarray(np.maximum(back + (self._date(self._bonds, back) > days), 0))

    def _payments(self, after: np.datetime64) -> tuple[Indices, Indices]:
        """List the payments after a date, as bond indices and periods before maturity."""
        return _ranges(self._left(np.array([after]))[:, 0])

    def _year_fraction(self, bonds: Indices, start: Days, day: Days, end: Days) -> Floats:
        """Return the year fraction from a coupon period's start to `day`, by day count."""
        rule, days = self.day_counts[bonds], (day - start).astype(np.int64)
        in_year = np.select(
            [rule == _ACTUAL_360, rule == _ACTUAL_365],
            [360.0, 365.0],
            self.frequencies[bonds] * (end - start).astype(np.int64),
        )
        if not (thirty := (rule == _BOND_BASIS) | (rule == _EUROBOND)).any():
            return np.asarray(days / in_year)
        first, last = np.minimum(_day_of_month(start), 30), _day_of_month(day)
        last = np.where((rule == _EUROBOND) | (first == 30), np.minimum(last, 30), last)
        in_months = 30 * _months_between(start, day) + last - first
        return np.asarray(np.where(thirty, in_months / 360, days / in_year))


def _months_between(start: Days, end: Days) -> Indices:
    return np.asarray(end.astype("datetime64[M]") - start.astype("datetime64[M]"), np.int64)


def _day_of_month(days: Days) -> Indices:
    return np.asarray(days - days.astype("datetime64[M]") + 1, np.int64)


def _ranges(counts: Indices) -> tuple[Indices, Indices]:
    """Return two arrays that list every index pair (k, j) with 0 <= j < `counts[k]`."""
    owners = np.repeat(np.arange(counts.size), counts)
    return owners, np.arange(owners.size) - (np.cumsum(counts) - counts)[owners]
