"""The likelihood of GARCH(1,1) and GJR(1,1) under normal or t errors, in one pass.

The default models spend most of their time here, so the recursion and the law are fused, and the
window is cut into eight stretches, which run side by side in vector registers.

The parameters are (omega, alpha, gamma, beta, extra), for data with a mean square of 1. `extra`
is the mean under normal errors, and one over the degrees of freedom under Student's t. The
objective is minus the log-likelihood, less a constant.
"""

import math
from typing import Any

import numpy as np

from risk.arrays import Floats, Indices
from risk.compiled import subroutine
from risk.volatility.optimiser import Objective, objective
from risk.volatility.simd import WIDTH, add_up, fma, lane, load, minimum
from risk.volatility.simd_math import gamma_gaps

OMEGA, ALPHA, GAMMA, BETA, EXTRA = range(5)
GRADIENT = _VARIANCE = 5  # What follows the five parameters in `out`, and in a state.


@subroutine
def _total(lanes: Any) -> float:
    total: float = add_up(lanes, 0.0)
    return total


@subroutine
def _total_log(lanes: Any) -> float:
    total = 0.0
    for k in range(WIDTH):
        total += math.log(lane(lanes, k))
    return total


@subroutine
def _advance(state: Any, e: Any, theta: Any) -> Any:
    """Advance the variance and its five derivatives by one day."""
    d_omega, d_alpha, d_gamma, d_beta, d_mean, h = state
    omega, alpha, gamma, beta = theta
    fall = minimum(e, 0.0)
    response = fma(alpha, e, gamma * fall)
    return (
        fma(beta, d_omega, 1.0),
        fma(beta, d_alpha, e * e),
        fma(beta, d_gamma, fall * fall),
        fma(beta, d_beta, h),
        fma(beta, d_mean, -2.0 * response),
        fma(beta, h, fma(response, e, omega)),
    )


@subroutine
def _opening_state(x: Floats, theta: Any, mean: float, rows: Floats) -> Any:
    """Return the GARCH variance and derivatives at the start of each of a window's 8 parts.

    The parts, or stretches, are computed side by side in vector registers.

    The recursion is linear. So a stretch ends in what it would reach from nothing, plus what is
    left of the state in which it began.
    """
    steps, beta = x.shape[0], theta[BETA]
    zero = 0.0 * load(x, 0)
    state = (zero, zero, zero, zero, zero, zero)
    for t in range(steps):
        state = _advance(state, load(x, t) - mean, theta)
    almost = beta ** (steps - 1)
    for i in range(4):
        rows[i, 0] = 0.0
    rows[EXTRA, 0], rows[_VARIANCE, 0] = 2.0 * mean, 1.0 + mean * mean
    for k in range(WIDTH - 1):
        for i in range(6):
            rows[i, k + 1] = lane(state[i], k) + almost * beta * rows[i, k]
        rows[BETA, k + 1] += steps * almost * rows[_VARIANCE, k]
    return load(rows, 0), load(rows, 1), load(rows, 2), load(rows, 3), load(rows, 4), load(rows, 5)


@objective
def _objective(x: Floats, at: Floats, setup: Indices, live: Floats, out: Floats) -> float:
    """Return minus the log-likelihood at `at`, and write its gradient and information to `out`.

    Each column of `x` is one stretch of the window, and `live` is 0 on the padding after its end.
    Its last six rows are room to work in. Under normal errors the information takes the mean as
    orthogonal to the other parameters.
    """
    student, rows = setup[0] == 1, live[x.shape[0] :]
    theta = (at[OMEGA], at[ALPHA], at[GAMMA], at[BETA])
    mean, df = (0.0, 1.0 / at[EXTRA]) if student else (at[EXTRA], math.inf)
    shrink = 1.0 / (df - 2.0)
    state = _opening_state(x, theta, mean, rows)
    zero = 0.0 * load(x, 0)
    aa = ab = ac = ad = bb = bc = bd = cc = cd = dd = mm = sa = sb = sc = sd = zero
    ga = gb = gc = gd = gm = weights = days = zero
    log_variances = log_spreads = 0.0
    # One logarithm serves 32 factors, whose product cannot underflow while omega keeps its bound.
    for first in range(0, x.shape[0], 32):
        variances = spreads = zero + 1.0
        for t in range(first, min(first + 32, x.shape[0])):
            e, counted, h = load(x, t) - mean, load(live, t), state[_VARIANCE]
            r = counted / h
            a, b, c, d = state[0] * r, state[1] * r, state[2] * r, state[3] * r
            w = e * e * r
            if student:
                spread = fma(w, shrink, 1.0)
                w = (df + 1.0) * shrink * w / spread
                spreads = spreads * spread
                sa, sb, sc, sd, days = sa + a, sb + b, sc + c, sd + d, days + counted
            else:
                m = state[EXTRA] * r
                gm, mm = gm + fma(1.0 - w, m, -2.0 * e * r), mm + fma(0.5 * m, m, r)
            slope = 1.0 - w
            ga, gb = fma(slope, a, ga), fma(slope, b, gb)
            gc, gd = fma(slope, c, gc), fma(slope, d, gd)
            aa, ab, ac, ad = fma(a, a, aa), fma(a, b, ab), fma(a, c, ac), fma(a, d, ad)
            bb, bc, bd = fma(b, b, bb), fma(b, c, bc), fma(b, d, bd)
            cc, cd, dd = fma(c, c, cc), fma(c, d, cd), fma(d, d, dd)
            weights, variances = weights + w, variances * fma(counted, h, 1.0 - counted)
            state = _advance(state, e, theta)
        log_variances += _total_log(variances)
        if student:
            log_spreads += _total_log(spreads)

    if student:
        n, (digamma, trigamma) = _total(days), gamma_gaps(df)
        constant = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - 0.5 * math.log(df - 2)
        value = 0.5 * (df + 1) * log_spreads - n * constant
        by_df = 0.5 * (log_spreads - _total(weights) * shrink - n * (digamma - shrink))
        own, mixed, link = df / (2 * (df + 3)), -1 / ((df + 1) * (df + 3)), 2 * shrink / df
        alone = -0.25 * trigamma + mixed * (df + 5) / (2 * df)
        chain = -df * df
        cross = chain * (own * link + mixed)
        out[EXTRA, EXTRA] = n * chain * chain * (alone + 2 * link * mixed + link * link * own)
        out[GRADIENT, EXTRA] = chain * by_df
    else:
        value, own, cross = 0.5 * _total(weights), 0.5, 0.0
        out[EXTRA, EXTRA], out[GRADIENT, EXTRA] = _total(mm), 0.5 * _total(gm)
    products = (
        _total(aa), _total(ab), _total(bb), _total(ac), _total(bc),
        _total(cc), _total(ad), _total(bd), _total(cd), _total(dd),
    )  # fmt: skip
    for i in range(4):
        for j in range(i + 1):
            out[i, j] = out[j, i] = own * products[i * (i + 1) // 2 + j]
        out[i, EXTRA] = out[EXTRA, i] = cross * _total((sa, sb, sc, sd)[i])
        out[GRADIENT, i] = 0.5 * _total((ga, gb, gc, gd)[i])
    return value + 0.5 * log_variances


def _in_stretches(rows: Floats) -> Floats:
    """Cut each window into `WIDTH` zero-padded parts, to be computed side by side.

    The result is windows x days of a part x `WIDTH`.
    """
    if spare := -rows.shape[1] % WIDTH:
        rows = np.pad(rows, [(0, 0), (0, spare)])
    return np.ascontiguousarray(rows.reshape(len(rows), WIDTH, -1).transpose(0, 2, 1))


def fused_likelihood(rows: Floats, student: bool) -> Objective:
    """Build the objective to fit GARCH(1,1) or GJR(1,1) to each window."""
    work = np.vstack([_in_stretches(np.ones((1, rows.shape[1])))[0], np.zeros((6, WIDTH))])
    return Objective(_objective.address, _in_stretches(rows), np.array([int(student)]), work)
