"""The long-run variance of a series, by Buehlmann's (1996) data-driven lag window."""

import math

import numpy as np

from risk.arrays import Floats
from risk.long_memory import convolve


def long_run_variance(x: Floats) -> float:
    """Estimate the sum of all autocovariances, with a Bartlett window of data-driven width."""
    n, centred = x.size, x - x.mean()
    g = convolve(centred, centred[::-1])[n - 1 :] / n
    energy = g[0] ** 2 + 2 * np.sum(g[1:] ** 2)

    def slopes(width: int) -> Floats:
        lags = np.arange(min(math.floor(width / n ** (2 / 21)) + 1, n))
        return np.asarray(lags * g[: lags.size] * (1 - lags / lags.size))

    width = math.floor(n / 2 + 0.5)
    for _ in range(20):
        before = width
        width = math.floor((12 * n * np.sum(slopes(width) ** 2) / energy) ** (1 / 3)) + 1
        if width == before:
            break

    local = slopes(width)
    m = local.size
    level = np.sum(g[:m] * (1 + np.cos(np.pi * np.arange(m) / m))) - g[0]
    width = math.floor(min((1.5 * n * (2 * local.sum() / level) ** 2) ** (1 / 3), n - 2)) + 1
    return float(2 * np.sum(g[: width + 1] * (1 - np.arange(width + 1) / (width + 1))) - g[0])
