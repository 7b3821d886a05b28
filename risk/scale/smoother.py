"""Local polynomial regression on equally spaced points, in O(n log n)."""

import math
from typing import Any

import numpy as np
import pandas as pd

from risk import checks
from risk.arrays import Floats
from risk.errors import InputError
from risk.long_memory import convolve

MAX_KERNEL_EXPONENT = 3


def local_polynomial(
    values: checks.Values,
    bandwidth: float = 0.15,
    *,
    degree: int = 1,
    derivative: int = 0,
    kernel_exponent: int = 1,
) -> Any:
    """The trend of a series, or one of its derivatives (Feng, Gries and Fritz, 2020).

    Parameters
    ----------
    values : Series or array
        Finite and equally spaced.
    bandwidth : float
        Each point uses 2h + 1 observations, where h is this share of the series, rounded. Near an
        end they are the first or the last 2h + 1.
    degree : int
        Of the polynomial, 0 to 5.
    derivative : int
        With respect to t / n; at most `degree`.
    kernel_exponent : int
        Weights are (1 - u^2) to this power: 0 uniform, 1 Epanechnikov, 2 bisquare, 3 triweight.

    Returns
    -------
    A Series for a Series, and otherwise an array.
    """
    past = checks.history(values, "values")
    degree = checks.whole_number(degree, "degree", 0, 5)
    if past.values.size < degree + 3:
        raise InputError(
            f"Degree {degree} needs at least {degree + 3} values; got {past.values.size}."
        )
    trend = smooth(
        past.values,
        checks.fraction(bandwidth, "bandwidth", example=0.15, below=0.5),
        degree,
        checks.whole_number(kernel_exponent, "kernel_exponent", 0, MAX_KERNEL_EXPONENT),
        checks.whole_number(derivative, "derivative", 0, degree),
    )
    return pd.Series(trend, past.index) if isinstance(values, pd.Series) else trend


def smooth(y: Floats, bandwidth: float, degree: int, exponent: int, derivative: int = 0) -> Floats:
    """`local_polynomial`, unchecked.

    Put the 2h + 1 observations at v in [-1, 1]. Every point's weights are a polynomial in v, so its
    normal equations, and its estimate, are combinations of the same few moments.
    """
    n = y.size
    h = min(max(math.floor(n * bandwidth + 0.5), degree // 2 + 1), (n - 1) // 2)
    v = np.arange(-h, h + 1) / h
    powers = np.vander(v, 2 * (degree + exponent) + 1, increasing=True)
    moments = powers.sum(axis=0)

    # One row for each of the first h points, and a last one for the centre.
    point = v[: h + 1]
    reach = (1 + 1 / h - point) ** 2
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
    """The product of two polynomials on each row."""
    product = np.zeros((len(a), a.shape[1] + b.shape[1] - 1))
    for k in range(b.shape[1]):
        product[:, k : k + a.shape[1]] += a * b[:, k : k + 1]
    return product
