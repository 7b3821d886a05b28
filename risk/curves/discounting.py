"""Zero rates at any date, and present values, for many days and scenarios at once."""

from typing import NamedTuple

import numpy as np

from risk.arrays import Floats, Indices
from risk.compiled import kernel, subroutine
from risk.volatility.simd_math import exp


class ZeroRates(NamedTuple):
    """A yield curve's zero rates, by tenor, day and scenario."""

    tenors: Floats
    #: Fractions, tenors x days x scenarios. A tenor that a day lacks is NaN.
    rates: Floats

    def at(self, years: Floats) -> Floats:
        """Interpolate the zero rates at maturities in `years`, which is maturities x days.

        The result is maturities x days x scenarios, as fractions.
        """
        return _rates_at(self.tenors, self.rates, years)


class CashFlows(NamedTuple):
    """The payments of some instruments, in the order of their dates."""

    #: Days since 1970.
    days: Indices
    #: The place of the instrument that makes each payment.
    payers: Indices
    amounts: Floats


@subroutine
def _neighbours(tenors: Floats, rates: Floats, day: int, t: float) -> tuple[int, int, float]:
    """Return the indices of the tenors on either side of `t` years, and the longer's weight."""
    low = high = -1
    for k in range(tenors.size):
        if not np.isnan(rates[k, day, 0]):
            if tenors[k] >= t:
                high = k
                break
            low = k
    if low < 0 or high < 0:
        return max(low, high, 0), max(low, high, 0), 0.0
    return low, high, (t - tenors[low]) / (tenors[high] - tenors[low])


@kernel
def _rates_at(tenors: Floats, rates: Floats, years: Floats) -> Floats:
    found = np.empty((len(years), rates.shape[1], rates.shape[2]))
    for k in range(len(years)):
        for day in range(rates.shape[1]):
            low, high, w = _neighbours(tenors, rates, day, years[k, day])
            for s in range(rates.shape[2]):
                found[k, day, s] = (1 - w) * rates[low, day, s] + w * rates[high, day, s]
    return found


def fill_tenors(tenors: Floats, rows: Floats) -> Floats:
    """Fill a curve's missing tenors by linear interpolation, flat beyond the quoted ones.

    `rows` and the result are days x tenors.
    """
    curve = ZeroRates(tenors, np.array(rows.T[:, :, None], order="C"))
    return curve.at(np.repeat(tenors[:, None], len(rows), axis=1))[:, :, 0].T


@kernel
def present_values(
    curve: ZeroRates, flows: CashFlows, days: Indices, spreads: Floats, widening: Floats
) -> Floats:
    """Return the present value of later cash flows, as instruments x days x scenarios.

    The rate is the curve's, plus the instrument's spread (instruments x days), plus a widening
    (days x scenarios). Payments of one date share their discount factors, so a payment costs one
    multiplication for each scenario.
    """
    tenors, rates, count = curve.tenors, curve.rates, widening.shape[1]
    values, discount = np.zeros((len(spreads), days.size, count)), np.empty(count)
    for day in range(days.size):
        last = days[day]
        for k in range(np.searchsorted(flows.days, last, side="right"), flows.days.size):
            t, payer = (flows.days[k] - days[day]) / 365, flows.payers[k]
            if flows.days[k] != last:
                last = flows.days[k]
                low, high, w = _neighbours(tenors, rates, day, t)
                for s in range(count):
                    rate = (1 - w) * rates[low, day, s] + w * rates[high, day, s]
                    discount[s] = exp(-t * (rate + widening[day, s]))
            amount = flows.amounts[k] * exp(-t * spreads[payer, day])
            for s in range(count):
                values[payer, day, s] += amount * discount[s]
    return values
