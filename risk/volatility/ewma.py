"""The exponentially weighted moving average (EWMA) volatility of RiskMetrics (1996)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from risk import checks, doubts
from risk.arrays import Floats
from risk.compiled import kernel, vector_kernel
from risk.distributions import Law
from risk.errors import InputError
from risk.volatility.base import Estimates, Volatility


@vector_kernel
def _sample_variances(windows: Floats) -> Floats:
    count, n = windows.shape
    variances = np.empty((count, 1))
    for row in range(count):
        total = squares = 0.0
        for t in range(n):
            total += windows[row, t]
        mean = total / n
        for t in range(n):
            squares += (windows[row, t] - mean) ** 2
        variances[row, 0] = squares / (n - 1)
    return variances


@kernel
def _sigmas(x: Floats, first: Floats, decay: float) -> Floats:
    count, n = x.shape
    sigma = np.empty((count, n + 1))
    for row in range(count):
        path, returns = sigma[row], x[row]
        path[0] = variance = first[row, 0]
        # Two days to a step, as each step must wait for the one before.
        for pair in range(n // 2):
            one, two = (
                (1 - decay) * returns[2 * pair] ** 2,
                (1 - decay) * returns[2 * pair + 1] ** 2,
            )
            path[2 * pair + 1] = decay * variance + one
            path[2 * pair + 2] = variance = decay * decay * variance + (decay * one + two)
        if n % 2:
            path[n] = decay * variance + (1 - decay) * returns[n - 1] ** 2
        for t in range(n + 1):
            path[t] = math.sqrt(path[t])
    return sigma


@dataclass(frozen=True)
class Ewma(Volatility):
    """EWMA: s_t^2 = decay s_{t-1}^2 + (1 - decay) x_{t-1}^2, from the window's sample variance."""

    decay: float = 0.94

    title = "EWMA"
    is_estimated = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "decay", checks.fraction(self.decay, "decay", example=0.94))

    @property
    def least_observations(self) -> int:
        return 2

    def is_compiled(self, law: Law) -> bool:
        return not law.shape_names

    def estimate(self, windows: Floats, law: Law, with_mean: bool) -> Estimates:
        count = len(windows)
        return Estimates(_sample_variances(windows), np.zeros(count), np.ones(count, dtype=bool))

    def sigma(self, parameters: Floats, residuals: Floats) -> Floats:
        return _sigmas(residuals, parameters, self.decay)

    def describe(self, parameters: Floats) -> dict[str, float]:
        return {"decay": self.decay}


def ewma_variance(returns: checks.Values, decay: float = 0.94) -> Any:
    """Return the EWMA variance of each day, from the log returns before it.

    The first value is the sample variance of all of `returns`, as in quarks.

    Examples
    --------
    >>> ewma_variance([2.0, -2.0, 0.0, 0.0], decay=0.5).round(2)
    array([2.67, 3.33, 3.67, 1.83])
    """
    past, ewma = checks.history(returns), Ewma(decay)
    if past.values.size < ewma.least_observations:
        raise InputError(f"A variance needs at least 2 returns; got {past.values.size}.")
    doubts.warn(doubts.about_returns(past.values))
    window = past.values[None, :]
    variance = ewma.sigma(_sample_variances(window), window)[0, :-1] ** 2
    return pd.Series(variance, past.index) if isinstance(returns, pd.Series) else variance
