"""Checking that a fitted volatility is plausible, using only what was known on the day."""

import numpy as np

from risk.arrays import Flags, Floats, Indices
from risk.compiled import kernel, vector_kernel
from risk.distributions import Normal
from risk.models.filtering import FilteredReturns, Parts
from risk.volatility.ewma import Ewma

#: On any day so far, a volatility is absurd below this share of the window's standard deviation,
MIN_SIGMA = 0.01
#: or above this multiple of the largest return.
MAX_SIGMA = 3.0
#: An estimated forecast is also absurd this many times below, or above, both that standard
#: deviation and the EWMA volatility: it then describes neither the long run nor the present.
MAX_GAP = 5.0


def is_sound(
    parts: Parts, paths: FilteredReturns, window: int, rows: Indices, last: Indices
) -> Flags:
    """For each forecast, whether its fit converged and its volatility is plausible so far."""
    assert paths.estimates.shape is not None
    fitted = paths.estimates.converged & np.isfinite(paths.estimates.shape).all(axis=1)
    fitted &= paths.estimates.has_admissible_mean
    sound = fitted[rows] & (_first_absurd(paths.returns, paths.sigma, window)[rows] > last + 1)
    if parts.scale is None and not parts.volatility.is_estimated:
        return sound
    ewma = Ewma()
    start = ewma.estimate(np.ascontiguousarray(paths.returns[:, :window]), Normal(), False)
    recent = ewma.sigma(start.parameters, paths.returns)[rows, last + 1]
    low, high = np.sort([recent, np.sqrt(start.parameters[rows, 0])], axis=0)
    sigma = paths.sigma[rows, last + 1]
    return np.asarray(sound & (sigma > low / MAX_GAP) & (sigma < high * MAX_GAP))


@vector_kernel
def _spread_and_largest(x: Floats) -> tuple[float, float]:
    total = squares = 0.0
    largest = np.int64(0)  # Positive floats order as their bits do, and integers vectorise.
    for t in range(x.size):
        gap = x[t] - x[0]
        total += gap
        squares += gap * gap
        largest = max(largest, np.float64(abs(x[t])).view(np.int64))
    variance = max(squares / x.size - (total / x.size) ** 2, 0.0)
    return variance**0.5, float(np.int64(largest).view(np.float64))


@kernel
def _first_absurd(x: Floats, sigma: Floats, window: int) -> Indices:
    """Return, for each fit, the index of the first day with an implausible volatility.

    It is 0 if that day is within the fitted window, and the number of days if there is none.
    """
    first = np.zeros(len(x), dtype=np.int64)
    for row in range(len(x)):
        spread, largest = _spread_and_largest(x[row, :window])
        low, sound = MIN_SIGMA * spread, 0
        for t in range(window):
            sound += (sigma[row, t] > low) & (sigma[row, t] <= MAX_SIGMA * largest)
        if sound == window:
            t = window
            while t < sigma.shape[1]:
                largest = max(largest, abs(x[row, t - 1]))
                if not low < sigma[row, t] <= MAX_SIGMA * largest:
                    break
                t += 1
            first[row] = t
    return first
