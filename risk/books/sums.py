"""Sums over positions, in a fixed order, so that a daily run and a backfill agree to the bit."""

import numpy as np

from risk.arrays import Floats, Indices
from risk.compiled import kernel

#: So many days' windows stay in the processor's cache while four members are added to them.
_DAYS_AT_ONCE = 16


@kernel
def linear_pnl(values: Floats, returns: Floats, ends: Indices, window: int) -> Floats:
    """Return the historical scenario P&L of shares and cash, as days x `window` scenarios.

    `values` is days x members, and `ends` gives the column of `returns` at which each window ends.

    `returns` is members x days. A matrix product would order its sums by the shape of the call,
    and a fit magnifies last bits. Here members are always added one after the other.
    """
    count, members = values.shape
    gains = np.zeros((count, window))
    for block in range(0, count, _DAYS_AT_ONCE):
        for p in range(0, members, 4):
            for row in range(block, min(block + _DAYS_AT_ONCE, count)):
                out, first, stop = gains[row], ends[row] - window + 1, ends[row] + 1
                if p + 4 <= members:
                    a, b, c, d = values[row, p : p + 4]
                    w, x = returns[p, first:stop], returns[p + 1, first:stop]
                    y, z = returns[p + 2, first:stop], returns[p + 3, first:stop]
                    if a != 0 or b != 0 or c != 0 or d != 0:
                        for k in range(window):
                            out[k] = out[k] + a * w[k] + b * x[k] + c * y[k] + d * z[k]
                else:
                    for q in range(p, members):
                        a, w = values[row, q], returns[q, first:stop]
                        for k in range(window):
                            out[k] = out[k] + a * w[k]
    return gains


def total(amounts: Floats) -> Floats:
    """Sum an array's rows strictly in order, so that rounding does not depend on its shape."""
    result = np.zeros(amounts.shape[1:])
    for row in amounts:
        result += row
    return result


def over(amounts: Floats, exposure: Floats) -> Floats:
    """Return amounts as a fraction of the exposure, and 0 where the exposure is 0."""
    return np.asarray(amounts / np.where(exposure == 0, np.inf, exposure) + 0.0)
