"""Maximum likelihood for GARCH(1,1) and GJR(1,1), compiled.

The parameters are (omega, alpha, gamma, beta, extra), for data with a mean square of 1. `extra`
is the mean under normal errors, and one over the degrees of freedom under Student's t. The
objective is minus the log-likelihood, less a constant.

The window is cut into eight stretches, which run side by side in vector registers.

Each step solves a quadratic programme under the linear constraints. Its curvature is Fisher's
information far from the optimum, and is refined by BFGS near it.
"""

import math
from typing import Any

import numpy as np

from risk.arrays import Flags, Floats
from risk.compiled import kernel
from risk.volatility.lanes import WIDTH, add_up, fma, lane, load, minimum

OMEGA, ALPHA, GAMMA, BETA, EXTRA = range(5)
MAX_PERSISTENCE = 1 - 1e-6
MIN_OMEGA = 1e-8

GRADIENT = _VARIANCE = 5  # What follows the five parameters in `out`, and in a state.
_CONVERGED = 1e-9
_NEAR_MAXIMUM = 1.0
_SAME_MAXIMUM = 0.5
_MAX_STEPS = 200


@kernel
def _gamma_gaps(df: float) -> tuple[float, float]:
    """Digamma and trigamma at (df + 1) / 2, each less its value at df / 2."""
    first = second = 0.0
    for sign, x in ((1.0, (df + 1) / 2), (-1.0, df / 2)):
        while x < 12:
            first -= sign / x
            second += sign / (x * x)
            x += 1
        r = 1 / (x * x)
        first += sign * (
            math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))
        )
        second += sign * (1 + 0.5 / x + r * (1 / 6 - r * (1 / 30 - r * (1 / 42 - r / 30)))) / x
    return first, second


@kernel
def _total(lanes: Any) -> float:
    total: float = add_up(lanes, 0.0)
    return total


@kernel
def _total_log(lanes: Any) -> float:
    total = 0.0
    for k in range(WIDTH):
        total += math.log(lane(lanes, k))
    return total


@kernel
def _advance(state: Any, e: Any, theta: Any) -> Any:
    """From one day's variance and its five derivatives to the next day's."""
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


@kernel
def _opening_state(x: Floats, theta: Any, mean: float, rows: Floats) -> Any:
    """The state on the first day of each stretch.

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


@kernel
def objective(
    x: Floats, live: Floats, at: Floats, student: bool, rows: Floats, out: Floats
) -> float:
    """The objective at the parameters `at`.

    Each column of `x` is one stretch of the window, and `live` is 0 on the padding after its end.
    `out[:5]` receives Fisher's information and `out[5]` the gradient. Under normal errors the
    information takes the mean as orthogonal to the other parameters.
    """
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
        n, (digamma, trigamma) = _total(days), _gamma_gaps(df)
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


@kernel
def _pivot(table: Floats, k: int) -> None:
    """Exchange the variable of row k with that of column k."""
    inverse = 1.0 / table[k, k]
    for j in range(13):
        table[k, j] *= -inverse
    table[k, k] = inverse
    for i in range(12):
        factor = table[i, k]
        if i != k and factor != 0.0:
            table[i, k] = 0.0
            for j in range(13):
                table[i, j] += factor * table[k, j]


@kernel
def _step(theta: Floats, here: Floats, free: Flags, limits: Floats, table: Floats) -> None:
    """Minimise the quadratic model within `limits`, by Murty's principal pivoting.

    A row (a, c) of `limits` asks that a . theta >= c. The step is left in `table[:5, 12]`.
    """
    table.fill(0.0)
    for i in range(5):
        if free[i]:
            for j in range(5):
                table[i, j] = here[i, j]
            table[i, i] *= 1 + 1e-10  # With alpha at 0, omega and beta are collinear.
            table[i, i] += 1e-10
            table[i, 12] = here[GRADIENT, i]
        for k in range(7):
            table[5 + k, 12] += limits[k, i] * theta[i]
            if free[i]:
                table[5 + k, i], table[i, 5 + k] = limits[k, i], -limits[k, i]
    for k in range(7):
        table[5 + k, 12] -= limits[k, 5]
    for i in range(5):
        if free[i]:
            _pivot(table, i)
    for _ in range(50):
        k = 5
        while k < 12 and not (table[k, 12] < -1e-13 and table[k, k] > 0):
            k += 1
        if k == 12:
            return
        _pivot(table, k)


@kernel
def _refine(here: Floats, there: Floats, move: Floats, image: Floats) -> None:
    """Give `there` the BFGS update of the curvature `here`, if the objective curved upwards."""
    before, after = here[GRADIENT], there[GRADIENT]
    seen = expected = 0.0
    for i in range(5):
        image[i] = 0.0
        for j in range(5):
            image[i] += here[i, j] * move[j]
        seen += move[i] * (after[i] - before[i])
        expected += move[i] * image[i]
    if not seen > 0.01 * expected > 0:
        return
    for i in range(5):
        for j in range(5):
            change = (after[i] - before[i]) * (after[j] - before[j])
            there[i, j] = here[i, j] + change / seen - image[i] * image[j] / expected


@kernel
def _distance(a: Floats, b: Floats, curvature: Floats) -> float:
    total = 0.0
    for i in range(5):
        for j in range(5):
            total += (a[i] - b[i]) * curvature[i, j] * (a[j] - b[j])
    return total


@kernel
def _climb(
    x: Floats,
    live: Floats,
    theta: Floats,
    student: bool,
    free: Flags,
    limits: Floats,
    best: Floats,
    best_value: float,
) -> float:
    """Move `theta` to a maximum of the likelihood, and return the objective there.

    Infinity means that it did not converge, or that it was only arriving at `best` again.
    """
    trial, move, image = np.empty(5), np.empty(5), np.empty(5)
    here, there = np.empty((6, 5)), np.empty((6, 5))
    rows, table = np.empty((6, WIDTH)), np.empty((12, 13))
    value = objective(x, live, theta, student, rows, here)
    for _ in range(_MAX_STEPS):
        _step(theta, here, free, limits, table)
        gain = 0.0
        for i in range(5):
            move[i] = table[i, 12]
            gain -= here[GRADIENT, i] * move[i]
            trial[i] = theta[i] + move[i]
        if abs(gain) < _CONVERGED:
            return value
        if value > best_value and _distance(trial, best, here) < _SAME_MAXIMUM:
            return math.inf
        length = 1.0
        while True:
            for i in range(5):
                trial[i] = theta[i] + length * move[i]
            # Rounding may leave a parameter a hair outside its bound.
            trial[OMEGA], trial[ALPHA] = max(trial[OMEGA], MIN_OMEGA), max(trial[ALPHA], 0.0)
            trial[GAMMA], trial[BETA] = max(trial[GAMMA], -trial[ALPHA]), max(trial[BETA], 0.0)
            next_value = objective(x, live, trial, student, rows, there)
            if -math.inf < next_value <= value - 1e-4 * length * gain + 1e-10:
                break
            parabola = 0.5 * gain * length / (next_value - value + gain * length)
            length *= min(parabola, 0.5) if parabola > 0.1 else 0.1
            if length < 1e-9:
                return value if abs(gain) < 1e-4 else math.inf
        for i in range(5):
            move[i], theta[i] = trial[i] - theta[i], trial[i]
        if gain < _NEAR_MAXIMUM:
            _refine(here, there, move, image)
        value, here, there = next_value, there, here
    return math.inf


@kernel
def in_stretches(values: Floats) -> Floats:
    """A column for each of `WIDTH` consecutive stretches, with zeros after the end."""
    steps = -(-values.size // WIDTH)
    columns = np.empty((steps, WIDTH))
    for t in range(steps):
        for k in range(WIDTH):
            day = k * steps + t
            columns[t, k] = values[day] if day < values.size else 0.0
    return columns


@kernel
def fit_windows(
    windows: Floats, student: bool, free: Flags, limits: Floats, starts: Floats, quorum: int
) -> tuple[Floats, Floats]:
    """Fit each row afresh: the best parameters, and their objective.

    Every row of `starts` is tried, unless the first `quorum` all lead to the same maximum.
    """
    count, n = windows.shape
    fits, values, theta = np.empty((count, 5)), np.empty(count), np.empty(5)
    live = in_stretches(np.ones(n))
    for row in range(count):
        x, values[row] = in_stretches(windows[row]), math.inf
        maxima = 0
        for start in range(starts.shape[0]):
            if start == quorum and maxima == 1:
                break
            for i in range(5):
                theta[i] = starts[start, i]
            value = _climb(x, live, theta, student, free, limits, fits[row], values[row])
            maxima += value < math.inf
            if start == 0 or value < values[row] - 1e-6:
                values[row] = value
                for i in range(5):
                    fits[row, i] = theta[i]
    return fits, values
