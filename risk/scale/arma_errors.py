"""Fitting an ARMA or FARIMA process to the errors about a trend, with orders chosen by BIC."""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple, TypeAlias

from risk import arma
from risk.arrays import Floats
from risk.long_memory import MAX_D, fractional_innovations

MAX_ORDER = 5
#: The least and the most p, then q.
Orders: TypeAlias = tuple[tuple[int, int], tuple[int, int]]


class _Fit(NamedTuple):
    ar: Floats
    ma: Floats
    #: Of the innovations.
    variance: float
    d: float = 0.0

    @property
    def variance_factor(self) -> float:
        """The sum of the ARMA part's autocovariances."""
        return float(self.variance * ((1 + self.ma.sum()) / (1 - self.ar.sum())) ** 2)


def fit_arma(errors: Floats, orders: Orders) -> float:
    """Fit an ARMA process to the errors, and return the sum of its autocovariances."""
    x = errors - errors.mean()
    return _best(lambda p, q: _Fit(*arma.least_squares(x, p, q)), orders, x.size).variance_factor


def fit_farima(errors: Floats, orders: Orders) -> tuple[float, float]:
    """Fit a FARIMA process. Return d, and the sum of its ARMA part's autocovariances."""
    from scipy.optimize import minimize_scalar

    def fit(p: int, q: int) -> _Fit:
        def at(d: float) -> _Fit:
            # As R's fracdiff does, take the first values as given.
            return _Fit(*arma.least_squares(fractional_innovations(errors, d), p, q, max(p, q)), d)

        best = minimize_scalar(
            lambda d: at(d).variance, bounds=(0, MAX_D), method="bounded", options={"xatol": 1e-6}
        )
        return at(float(best.x))

    best = _best(fit, orders, errors.size)
    return best.d, best.variance_factor


def _best(fit: Callable[[int, int], _Fit], orders: Orders, n: int) -> _Fit:
    """Select the stationary and invertible fit with the lowest BIC, or else white noise."""
    fits = [fit(p, q) for p, q in product(*(range(least, most + 1) for least, most in orders))]
    fits = [each for each in fits if arma.is_admissible(each.ar[None], each.ma[None])[0]]
    # BIC, as its n-th root of an exponential, which a variance of zero does not upset.
    return min(
        fits or [fit(0, 0)],
        key=lambda each: each.variance * math.pow(n, (each.ar.size + each.ma.size) / n),
    )
