"""The compiled log-likelihood of a volatility model, with any error distribution and ARMA mean.

The parameters are the volatility's, then the mean's (level, AR terms, MA terms), then the
distribution's (one over the degrees of freedom, and the skew). A table here has a row for each
quantity and a column for each day, with some spare days at the end.
"""

import math

import numba
import numpy as np

from risk.arrays import Floats, Indices
from risk.compiled import Callback, callbacks, kernel, subroutine
from risk.volatility.optimiser import Objective, objective
from risk.volatility.simd import WIDTH, add_up, fma, load, signed, store
from risk.volatility.simd_math import exp, gamma_gaps, log

_TABLE = numba.float64[:, ::1]
#: Marks `f(theta, residuals, days, out)`, which is all that a volatility brings. `residuals` holds
#: e, then its derivative by each parameter of the mean. `out` receives the log variance, then its
#: derivative by each of `theta`, then by each parameter of the mean. It returns 0.
recursion, _call_recursion = callbacks(numba.float64[::1], _TABLE, numba.int64, _TABLE)

# The last rows of the work table: 1 on real days, the objective's slopes by the log variance, by
# the standardised residual and by each shape, and one over the volatility.
_LIVE, _BY_VARIANCE, _BY_Z, _BY_DF, _BY_SKEW, _PRECISION = range(6)
_LAW_ROWS = 6


@subroutine
def _dot(a: Floats, i: int, b: Floats, j: int) -> float:
    """Return the dot product of row i of `a` and row j of `b`."""
    groups = a.shape[1] // WIDTH
    even, odd = (
        load(a, i * groups) * load(b, j * groups),
        load(a, i * groups + 1) * load(b, j * groups + 1),
    )
    for g in range(2, groups, 2):
        even = fma(load(a, i * groups + g), load(b, j * groups + g), even)
        odd = fma(load(a, i * groups + g + 1), load(b, j * groups + g + 1), odd)
    total: float = add_up(even + odd, 0.0)
    return total


@subroutine
def _residuals(x: Floats, mean: Floats, p: int, n: int, e: Floats) -> None:
    """Write the ARMA residuals and their derivatives. Days before the first are at the mean."""
    level, q = mean[0] if mean.size else 0.0, mean.size - 1 - p
    for t in range(n):
        e[0, t] = x[0, t] - level
    if mean.size:
        for t in range(n):
            e[1, t] = -1.0
    for lag in range(1, p + 1):
        for t in range(lag, n):
            e[0, t] -= mean[lag] * (x[0, t - lag] - level)
            e[1, t] += mean[lag]
            e[1 + lag, t] = level - x[0, t - lag]
    for t in range(n if q > 0 else 0):
        for lag in range(1, min(q, t) + 1):
            e[1 + p + lag, t] = -e[0, t - lag]
        for lag in range(1, min(q, t) + 1):
            for k in range(e.shape[0]):
                e[k, t] -= mean[p + lag] * e[k, t - lag]


@subroutine
def _law(e: Floats, variance: Floats, shape: Floats, n: int, out: Floats) -> float:
    """Return minus the log-likelihood, and write each day's derivatives to `out`.

    The skewed t is Hansen's (1994), with his a, b and c. Student's t is that with no skew.
    """
    groups = e.shape[1] // WIDTH
    df = 1 / shape[0] if shape.size else 3.0
    skew, excess = shape[1] if shape.size == 2 else 0.0, df - 2
    log_c = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - 0.5 * log(math.pi * excess)
    log_c_df = 0.5 * (gamma_gaps(df)[0] - 1 / excess)
    a_skew = 4 * exp(log_c) * excess / (df - 1)
    a = skew * a_skew
    a_df, b = a * (log_c_df + 1 / excess - 1 / (df - 1)), math.sqrt(1 + 3 * skew * skew - a * a)
    b_df, b_skew = -a * a_df / b, (3 * skew - a * a_skew) / b
    # One over the stretch of a half is `middle`, less `half` on the right and plus it on the left.
    middle, half = 1 / (1 - skew * skew), skew / (1 - skew * skew)

    total = 0.0 * load(out, 0)
    for g in range(groups):
        live, log_variance = load(out, g), load(variance, g)
        precision = exp(-0.5 * log_variance)
        z = load(e, g) * precision
        if shape.size:
            w = fma(b, z, a)
            shrink = middle - signed(w, half)
            y = w * shrink
            spread = fma(y * y, 1 / excess, 1.0)
            log_spread, by_y = log(spread), (df + 1) / excess * live * y / spread
            by_w = by_y * shrink
            term, by_z = (df + 1) * log_spread, b * by_w
            by_df = live * fma(0.5, log_spread, -log_c_df - b_df / b)
            by_df = fma(by_w, fma(b_df, z, a_df), fma(-0.5 / excess, by_y * y, by_df))
            by_skew = by_w * (fma(b_skew, z, a_skew) - signed(y, y))
            store(out, _BY_DF * groups + g, -df * df * by_df)
            store(out, _BY_SKEW * groups + g, fma(-b_skew / b, live, by_skew))
        else:
            term, by_z = z * z, z
        total = fma(live, log_variance + term, total)
        store(out, _BY_VARIANCE * groups + g, 0.5 * (live - by_z * z))
        store(out, _BY_Z * groups + g, by_z)
        store(out, _PRECISION * groups + g, precision)
    constant = log_c + log(b) if shape.size else -0.5 * log(2 * math.pi)
    value: float = 0.5 * add_up(total, 0.0) - n * constant
    return value


@objective
def _objective(x: Floats, at: Floats, setup: Indices, work: Floats, out: Floats) -> float:
    """Return minus the log-likelihood, and write its gradient and Fisher information to `out`.

    The information takes the mean as orthogonal to the rest, as under a symmetric distribution.
    """
    address, n, own, means, p = setup[0], setup[1], setup[2], setup[3], setup[4]
    size, moving, groups = at.size, own + means, x.shape[1] // WIDTH
    e, variance, law = work[: 1 + means], work[1 + means : -_LAW_ROWS], work[-_LAW_ROWS:]
    for k in range(2, 1 + means):  # The first days have no lags to fill them.
        for t in range(means):
            e[k, t] = 0.0
    _residuals(x, at[own:moving], p, n, e)
    _call_recursion(address, (at[:own], e, n, variance))
    for k in range(1 + moving):
        for t in range(n, x.shape[1]):
            variance[k, t] = 0.0
    value = _law(e, variance, at[moving:], n, law)

    of_variance, of_z = 0.5, 1.0
    if size > moving:
        of_variance = _dot(law, _BY_VARIANCE, law, _BY_VARIANCE) / n
        of_z = _dot(law, _BY_Z, law, _BY_Z) / n
    for i in range(moving):
        out[size, i] = _dot(variance, 1 + i, law, _BY_VARIANCE)
        for j in range(i + 1):
            out[i, j] = out[j, i] = of_variance * _dot(variance, 1 + i, variance, 1 + j)
    for i in range(means):
        for g in range(groups):
            place = (1 + i) * groups + g
            store(e, place, load(e, place) * load(law, _PRECISION * groups + g))
        out[size, own + i] += _dot(e, 1 + i, law, _BY_Z)
        for j in range(i + 1):
            out[own + i, own + j] += of_z * _dot(e, 1 + i, e, 1 + j)
            out[own + j, own + i] = out[own + i, own + j]
    for i in range(moving, size):
        row = _BY_DF + i - moving
        out[size, i], cross = _dot(law, row, law, _LIVE), _dot(law, row, law, _BY_VARIANCE) / n
        for j in range(moving):
            out[i, j] = out[j, i] = cross * _dot(variance, 1 + j, law, _LIVE)
        for j in range(moving, i + 1):
            out[i, j] = out[j, i] = _dot(law, row, law, _BY_DF + j - moving)
    return value


def _padded(rows: Floats, days: int) -> Floats:
    """Copy each row into a zero-padded array of at least `days` columns, for vector loads."""
    tables = np.zeros((len(rows), 1, days + -days % (2 * WIDTH)))
    tables[:, 0, : rows.shape[1]] = rows
    return tables


def likelihood(
    rows: Floats, volatility: Callback, size: int, arma: tuple[int, int] | None
) -> Objective:
    """Build the compiled negative log-likelihood that fits a volatility to each window.

    `volatility` is the model's variance recursion, and `size` its number of parameters.

    With no `arma` the mean is 0. The number of parameters left over decides the distribution.
    """
    n, means = rows.shape[1], 0 if arma is None else 1 + sum(arma)
    windows = _padded(rows, n)
    work = np.zeros((2 + size + 2 * means + _LAW_ROWS, windows.shape[2]))
    work[-_LAW_ROWS + _LIVE, :n] = 1.0
    setup = np.array([volatility.address, n, size, means, 0 if arma is None else arma[0]])
    return Objective(_objective.address, windows, setup, work)


@kernel
def _sigmas(address: int, thetas: Floats, residuals: Floats, days: int, work: Floats) -> None:
    for row in range(thetas.shape[0]):
        e = residuals[row]
        _call_recursion(address, (thetas[row], e, days, work))
        for g in range(e.size // WIDTH):
            store(e, g, exp(0.5 * load(work, g)))


def sigmas(volatility: Callback, thetas: Floats, residuals: Floats) -> Floats:
    """Return each row's daily volatilities, and the next day's, from a variance recursion."""
    days = residuals.shape[1]
    tables = _padded(residuals, days + 1)
    work = np.zeros((1 + thetas.shape[1], tables.shape[2]))
    _sigmas(volatility.address, np.array(thetas, order="C"), tables, days, work)
    return tables[:, 0, : days + 1]
