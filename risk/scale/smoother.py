"""Local polynomial regression on equally spaced points, in O(n log n)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from risk import checks
from risk.arrays import Floats
from risk.errors import InputError
from risk.long_memory import convolve
from risk.stored_options import unstored_default

MAX_DEGREE, MAX_KERNEL_EXPONENT = 5, 3
BOUNDARIES = ("shift", "cut", "flat")
METHODS = ("polynomial", "kernel")


def local_polynomial(
    values: checks.Values,
    bandwidth: float = 0.15,
    *,
    degree: int = 1,
    derivative: int = 0,
    kernel_exponent: int = 1,
    boundary: str = "shift",
    method: str = "polynomial",
) -> Any:
    """Estimate the trend of a series, or a derivative of it (Feng, Gries and Fritz, 2020).

    Parameters
    ----------
    values : Series or array
        Finite and equally spaced.
    bandwidth : float
        Each point uses the h observations on either side, where h is this share of the series,
        rounded.
    degree : int
        Of the polynomial, 0 to 5.
    derivative : int
        With respect to t / n; at most `degree`.
    kernel_exponent : int
        Weights are (1 - u^2) to this power: 0 uniform, 1 Epanechnikov, 2 bisquare, 3 triweight.
    boundary : {"shift", "cut", "flat"}
        What a point within h of an end does. "shift" uses the first or the last 2h + 1
        observations, and "cut" only those within h of itself. "flat" repeats the estimate of the
        nearest point that has h on either side.
    method : {"polynomial", "kernel"}
        "kernel" takes the weighted mean. It has no derivatives, and does not use `degree`.

    Examples
    --------
    >>> line = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0]
    >>> local_polynomial(line, 0.3)[1:].round(2)
    array([1., 2., 3., 4., 5., 6.])
    >>> local_polynomial(line, 0.3, boundary="flat").round(2)
    array([2., 2., 2., 3., 4., 4., 4.])
    """
    past = checks.history(values, "values")
    smoother = Smoother(degree, kernel_exponent, boundary=boundary, method=method)
    if method == "kernel" and derivative != 0:
        raise InputError("method='kernel' has no derivatives. Use method='polynomial'.")
    used = smoother.degree_used
    least = max(used + 3, 2 * used + 1 if boundary == "cut" else 0)
    if past.values.size < least:
        raise InputError(f"Degree {used} needs at least {least} values; got {past.values.size}.")
    trend = smoother.smooth(
        past.values,
        checks.fraction(bandwidth, "bandwidth", example=0.15, below=0.5),
        checks.whole_number(derivative, "derivative", 0, used),
    )
    return pd.Series(trend, past.index) if isinstance(values, pd.Series) else trend


@dataclass(frozen=True)
class Smoother:
    """A local polynomial smoother, with the checked options of `local_polynomial`."""

    degree: int
    kernel_exponent: int = 1
    boundary: str = unstored_default("shift")
    method: str = unstored_default("polynomial")

    def __post_init__(self) -> None:
        for name, most in (("degree", MAX_DEGREE), ("kernel_exponent", MAX_KERNEL_EXPONENT)):
            object.__setattr__(self, name, checks.whole_number(getattr(self, name), name, 0, most))
        checks.one_of(self.boundary, "boundary", BOUNDARIES)
        checks.one_of(self.method, "method", METHODS)

    @property
    def degree_used(self) -> int:
        return 0 if self.method == "kernel" else self.degree

    def smooth(self, y: Floats, bandwidth: float, derivative: int = 0) -> Floats:
        """Estimate the trend of `y`, or a derivative of it."""
        n, degree = y.size, self.degree_used
        fewest = max(degree, 1) if self.boundary == "cut" else degree // 2 + 1
        h = min(max(math.floor(n * bandwidth + 0.5), fewest), (n - 1) // 2)
        # The weights would reach zero this far past the last observation in use.
        margin = 0.5 if self.method == "kernel" else 1.0
        ends = _cut if self.boundary == "cut" else _shifted
        trend = ends(y, h, degree, self.kernel_exponent, derivative, margin)
        return np.pad(trend[h:-h], h, mode="edge") if self.boundary == "flat" else trend


def _cut(y: Floats, h: int, degree: int, exponent: int, derivative: int, margin: float) -> Floats:
    """Return a local polynomial trend of `y`, with windows cut short at the series' ends."""
    n, offsets, terms = y.size, np.arange(-h, h + 1), np.arange(degree + 1)
    weights = (1 - (offsets / (h + margin)) ** 2) ** exponent
    powers = weights[:, None] * np.vander(offsets / h, 2 * degree + 1, increasing=True)
    # A row for each of the first h points, and a last one for all the interior.
    moments = np.cumsum(powers[::-1], axis=0)[h:]
    wanted = math.factorial(derivative) * (n / h) ** derivative * (terms == derivative)
    left = np.linalg.solve(moments[:, np.add.outer(terms, terms)], wanted)
    right = left[h - 1 :: -1] * (-1.0) ** (terms + derivative)
    filters = np.vstack([left[:h], np.tile(left[h], (n - 2 * h, 1)), right])
    sums = np.column_stack([convolve(y, powers[::-1, term])[h : n + h] for term in terms])
    return np.asarray((filters * sums).sum(axis=1))


def _shifted(
    y: Floats, h: int, degree: int, exponent: int, derivative: int, margin: float
) -> Floats:
    """Return a local polynomial trend of `y`, with windows shifted inwards at the ends.

    Every window has 2h + 1 observations.

    Each point's weights are a polynomial in the position v in [-1, 1], so all normal equations are
    combinations of the same few moments.
    """
    n = y.size
    v = np.arange(-h, h + 1) / h
    powers = np.vander(v, 2 * (degree + exponent) + 1, increasing=True)
    moments = powers.sum(axis=0)

    # One row for each of the first h points, and a last one for the centre.
    point = v[: h + 1]
    reach = (1 + margin / h - point) ** 2
    parabola = np.column_stack([1 - point**2 / reach, 2 * point / reach, -1 / reach])
    weights = np.ones((h + 1, 1))
    for _ in range(exponent):
        weights = _multiply(weights, parabola)

    terms = np.arange(degree + 1)
    weighted = np.einsum(
        "tk,km->tm",
        weights,
        moments[np.add.outer(np.arange(2 * exponent + 1), np.arange(2 * degree + 1))],
    )
    wanted = np.zeros((h + 1, degree + 1))
    for term in range(derivative, degree + 1):
        wanted[:, term] = math.perm(term, derivative) * powers[: h + 1, term - derivative]
    solved = np.linalg.solve(weighted[:, np.add.outer(terms, terms)], wanted[..., None])[..., 0]
    filters = _multiply(solved, weights) * (n / h) ** derivative
    basis = powers[:, : filters.shape[1]]

    def edge(stretch: Floats) -> Floats:
        return np.asarray(np.einsum("tk,k->t", filters[:h], np.einsum("i,ik->k", stretch, basis)))

    centre = np.einsum("ik,k->i", basis, filters[h])
    inside = convolve(y, centre[::-1])[2 * h : n]
    right = (-1) ** derivative * edge(y[::-1][: 2 * h + 1])[::-1]
    return np.concatenate([edge(y[: 2 * h + 1]), inside, right])


def _multiply(a: Floats, b: Floats) -> Floats:
    """Multiply the polynomials whose coefficients are the rows of `a` and `b`, row by row."""
    product = np.zeros((len(a), a.shape[1] + b.shape[1] - 1))
    for k in range(b.shape[1]):
        product[:, k : k + a.shape[1]] += a * b[:, k : k + 1]
    return product
