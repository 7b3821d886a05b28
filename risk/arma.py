"""ARMA(p, q) processes, in R's signs: y_t = sum a_i y_(t-i) + sum b_j e_(t-j) + e_t."""

import math

import numpy as np

from risk.arrays import Flags, Floats

#: A root this near the unit circle is on it: a shock would take 7,000 days to fade by half.
_MAX_INVERSE_ROOT = 1 - 1e-4


def innovations(y: Floats, ar: Floats, ma: Floats) -> Floats:
    """Return the one-step ARMA prediction errors of a series or rows, starting from zeros."""
    from scipy.signal import lfilter

    if not ar.size + ma.size:
        return y
    # The last zero keeps SciPy to the recursion, in which no day's bits depend on the length.
    return np.asarray(lfilter([1.0, *-ar], [1.0, *ma, 0.0], y))


def predictions(rows: Floats, ar: Floats, ma: Floats) -> Floats:
    """Return each row's one-step ARMA predictions: one for each value, then the next day's."""
    longer = np.pad(rows, [(0, 0), (0, 1)])
    errors = [innovations(*each) for each in zip(longer, ar, ma, strict=True)]
    return np.asarray(longer - errors)


def ahead(e: Floats, ar: Floats, ma: Floats, count: int) -> Floats:
    """Forecast the next `count` values of an ARMA process from its past innovations `e`."""
    return innovations(np.pad(e, (0, count)), -ma, -ar)[e.size :]


def is_admissible(ar: Floats, ma: Floats) -> Flags:
    """For each row of coefficients, whether the process is stationary and invertible."""
    admissible = np.ones(len(ar), dtype=bool)
    for terms in (ar, -ma):
        if order := terms.shape[1]:
            companion = np.tile(np.eye(order, k=-1), (len(terms), 1, 1))
            companion[:, 0] = np.where(np.isfinite(terms), terms, 1.0)
            largest = np.abs(np.linalg.eigvals(companion)).max(axis=1)
            admissible &= (largest < _MAX_INVERSE_ROOT) & np.isfinite(terms).all(axis=1)
    return admissible


def limits(p: int, q: int) -> Floats:
    """Return linear constraints that a stationary, invertible ARMA(p, q) process meets.

    A row (a, c) means a . (ar, ma) >= c.

    Each lag polynomial is positive at 1 and at -1, and its last term is under 1 in size. Up to
    order 2 that is also sufficient.
    """
    rows = np.empty((0, p + q + 1))
    for first, order, sign in ((0, p, -1.0), (p, q, 1.0)):
        if order:
            last = np.eye(order)[-1]
            sides = np.array([np.ones(order), (-1.0) ** np.arange(1, order + 1), -last, last])
            sides = sides[: min(order + 1, 4)]
            placed = np.pad(sign * sides, [(0, 0), (first, p + q - first - order)])
            rows = np.vstack([rows, np.column_stack([placed, -np.ones(len(sides))])])
    return rows


def starts(p: int, q: int) -> Floats:
    """Return starting values for an ARMA fit, a row for each, whose AR and MA parts cancel.

    Returns are nearly white, so the likelihood has maxima all along that ridge.
    """
    factors: list[list[float]] = [[]]
    if min(p, q) >= 1:
        factors += [[root] for root in (0.6, -0.6, 0.9, -0.9, 0.98, -0.98)]
    if min(p, q) >= 2:
        factors += [[1.8 * math.cos(k * math.pi / 6), -0.81] for k in range(1, 6)]
    rows = np.zeros((len(factors), p + q))
    for row, factor in zip(rows, factors, strict=True):
        row[: len(factor)], row[p : p + len(factor)] = factor, np.negative(factor)
    return rows


def least_squares(y: Floats, p: int, q: int, given: int = 0) -> tuple[Floats, Floats, float]:
    """Fit an ARMA model by least squares. Return its AR terms, MA terms and error variance.

    The search begins at white noise. The first `given` values count only as lags of later ones.
    """
    from scipy.optimize import leastsq

    none = np.empty(0)
    lagged = [np.pad(y, (lag, 0))[given : y.size] for lag in range(1, p + 1)]

    def errors(terms: Floats) -> Floats:
        e = innovations(innovations(y, terms[:p], none)[given:], none, terms[p:])
        # Outside the invertible region they explode, and the search turns back.
        return np.fmax(np.fmin(e, 1e50), -1e50)

    def slopes(terms: Floats) -> Floats:
        e = np.append(np.zeros(q), errors(terms))
        rows = np.array([*lagged, *(e[q - lag : -lag] for lag in range(1, q + 1))])
        return -innovations(rows, none, terms[p:])

    terms = np.zeros(p + q)
    if p + q:
        terms, *_ = leastsq(
            errors, terms, Dfun=slopes, col_deriv=True, full_output=True, ftol=1e-8, maxfev=60
        )
    return terms[:p], terms[p:], float(np.mean(errors(terms) ** 2))
