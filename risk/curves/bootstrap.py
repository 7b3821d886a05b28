"""Zero rates from par yields.

Each quote is a bond that is issued at par on the day, with its real coupon dates. One of ten years
runs a few days over 10 x 365, so it also depends a little on the next tenor's rate. The tenors are
therefore solved in turn, again and again, until none changes.
"""

import math

import numpy as np

from risk.arrays import Floats, Indices
from risk.compiled import kernel
from risk.dates import Days, add_months, years_between

_SWEEPS, _TOLERANCE = 60, 1e-13


def zero_rates_from_par(days: Days, tenors: Floats, par: Floats) -> Floats:
    """Bootstrap zero rates from par yields. Both are fractions, as days x tenors.

    A day with no solution is NaN.
    """
    months = [np.arange(round(12 * tenor, 2), 0, -6) for tenor in tenors]
    distinct, column = np.unique(np.concatenate(months), return_inverse=True)
    whole = np.floor(distinct).astype(np.int64)
    dates = add_months(days[:, None], whole) + np.round(30.4 * (distinct - whole)).astype(np.int64)
    starts = np.cumsum([0, *map(len, months)])
    #: The years of interest that a bond has accrued on the day, if its first period is short.
    accrued = np.array([(6 - own[-1]) / 12 for own in months])
    times = np.maximum(years_between(days[:, None], dates), 1 / 365)
    return _solve(tenors, np.array(par, order="C"), times, column, starts, accrued)


@kernel
def _solve(
    tenors: Floats, par: Floats, times: Floats, column: Indices, starts: Indices, accrued: Floats
) -> Floats:
    """Solve for the zero rates that price each day's par bonds at par, by Newton's method.

    The result is days x tenors. A bond's payments are listed from the last one back.
    """
    zeros = np.full(par.shape, np.nan)
    for day in range(len(par)):
        quoted = np.flatnonzero(~np.isnan(par[day]))
        nodes, z, largest = tenors[quoted], par[day][quoted], 0.0
        for _ in range(_SWEEPS):
            largest = 0.0
            for own, tenor in enumerate(quoted):
                coupon, first, stop = par[day, tenor], starts[tenor], starts[tenor + 1]
                once = stop - first == 1
                gap, slope, high = (
                    -1.0 - (0.0 if once else coupon * accrued[tenor]),
                    0.0,
                    len(z) - 1,
                )
                for payment in range(first, stop):
                    t = times[day, column[payment]]
                    while high > 0 and nodes[high - 1] >= t:
                        high -= 1
                    low = max(high - 1, 0)
                    w = min((t - nodes[low]) / (nodes[high] - nodes[low]), 1.0) if high else 1.0
                    amount = coupon * (t if once else 0.5) + (payment == first)
                    value = amount * math.exp(-t * ((1 - w) * z[low] + w * z[high]))
                    gap += value
                    slope += value * t * (w * (high == own) + (1 - w) * (low == own))
                z[own] += gap / slope
                largest += abs(gap / slope)
            if largest < _TOLERANCE:
                break
        if largest < 1e-9:
            for own, tenor in enumerate(quoted):
                zeros[day, tenor] = z[own]
    return zeros
