"""Fractional differencing, and the log squares to which long-memory models are fitted."""

import numpy as np
from scipy import fft, special

from risk.arrays import Floats

MAX_D = 0.499
_EXACT_LAGS = 100


def log_squares(deviations: Floats, unit: float) -> Floats:
    """Return ln (x / unit)^2 for each deviation x, where `unit` is their root mean square.

    A deviation of zero, or of mere rounding error, counts as a thousandth of the unit: about the
    smallest to expect in a thousand days. So it is no outlier, let alone minus infinity.
    """
    size = np.abs(deviations) / unit
    return 2 * np.log(np.where(size < 1e-8, 1e-3, size))


def difference_weights(d: float, count: int) -> Floats:
    """Return the first coefficients of the fractional difference (1 - B)^d."""
    lags = np.arange(1, count)
    return np.append(1.0, np.cumprod((lags - 1 - d) / lags))


def convolve(a: Floats, b: Floats) -> Floats:
    """Return the full convolution of two series, by FFT."""
    length = a.size + b.size - 1
    padded = fft.next_fast_len(length, real=True)
    return np.asarray(fft.irfft(fft.rfft(a, padded) * fft.rfft(b, padded), padded)[:length])


def fractional_innovations(x: Floats, d: float) -> Floats:
    """Return the one-step errors of FARIMA(0, d, 0), weighted for maximum likelihood.

    This is the likelihood of Haslett and Raftery (1989), which R's fracdiff also uses. The first
    100 predictions are exact, in Hosking's (1981) closed form. Later ones use 100 lags, and the
    mean of all that came before those. The series' mean is estimated by generalised least squares.
    """
    n, m = x.size, min(x.size, _EXACT_LAGS)
    lags, later = np.arange(1, m), np.arange(m + 2, n + 1)
    weights = difference_weights(d, m + 1)
    taper = np.append(1.0, np.cumprod((lags - d) / lags))
    first = special.gamma(1 - 2 * d) / special.gamma(1 - d) ** 2
    variances = first * np.append(1.0, np.cumprod(1 - (d / (lags - d)) ** 2))
    distant = m * weights[m] * -np.expm1(d * np.log(m / later)) / max(d, 1e-300)

    errors, of_constant = np.convolve(x, weights)[:n], np.full(n, weights.sum())
    errors[m + 1 :] += distant * np.cumsum(x[: later.size]) / (later - m - 1)
    of_constant[m + 1 :] += distant
    for row, head in ((errors, x[:m]), (of_constant, 1.0)):
        row[:m] = np.convolve(taper * head, weights)[:m] / (taper * np.sqrt(variances))
    mean = np.sum(errors * of_constant) / np.sum(of_constant**2)
    return np.asarray((errors - mean * of_constant) * np.exp(np.log(variances).sum() / (2 * n)))
