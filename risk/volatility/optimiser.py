"""The compiled optimiser that maximises the likelihoods of the volatility models.

Each step solves a quadratic programme under linear constraints. Its curvature is Fisher's
information far from the optimum, and is refined by BFGS near it.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from risk.arrays import Flags, Floats, Indices
from risk.compiled import callbacks, kernel, subroutine
from risk.volatility.simd import WIDTH, load, store

_CONVERGED = 1e-9
_NEAR_MAXIMUM = 1.0
_MAX_STEPS = 200
_SHORTEST, _SHORTEST_AMONG_KINKS = 1e-9, 1e-3

_TABLE = numba.float64[:, ::1]
#: Marks `f(window, at, setup, work, out)`, which returns minus the log-likelihood at the
#: parameters `at`. It leaves Fisher's information in `out`, with the gradient as a last row.
objective, call_objective = callbacks(_TABLE, numba.float64[::1], numba.int64[::1], _TABLE, _TABLE)


class Objective(NamedTuple):
    """A compiled function to minimise, with the data that it is called with."""

    address: int
    #: A table for each window, laid out as the objective likes.
    windows: Floats
    setup: Indices
    work: Floats


class Region(NamedTuple):
    """The constraints on the parameters, and which of them the optimiser may change."""

    #: A row (a, c) asks that a . theta >= c.
    limits: Floats
    #: Rounding may pass a limit by a hair, but not this many first ones. Each of them bounds its
    #: last parameter from below, with a coefficient of 1.
    floors: int
    #: Which parameters move.
    free: Flags
    #: Those of them in which the likelihood has no kinks. They go on alone where a climb sticks.
    smooth: Flags
    #: A climb is given up once it heads within this squared distance, in standard errors, of the
    #: best maximum so far. Along a flat ridge, distinct maxima can be that near.
    same_maximum: float = 0.02


@subroutine
def _pivot(table: Floats, k: int) -> None:
    """Pivot the table on element (k, k), exchanging the variables of that row and column."""
    groups, inverse = table.shape[1] // WIDTH, 1.0 / table[k, k]
    for g in range(k * groups, (k + 1) * groups):
        store(table, g, load(table, g) * -inverse)
    for i in range(table.shape[0]):
        factor = table[i, k]
        if i != k and factor != 0.0:
            for g in range(groups):
                change = factor * load(table, k * groups + g)
                store(table, i * groups + g, load(table, i * groups + g) + change)
            table[i, k] = factor * inverse
    table[k, k] = inverse


@subroutine
def _step(theta: Floats, here: Floats, free: Flags, limits: Floats, table: Floats) -> None:
    """Find the optimiser's next step: the minimum of a quadratic model within `limits`.

    It uses Murty's principal pivoting.

    The table has a row and a column for each parameter and each limit. The step is left in the
    column after those.
    """
    size, last = theta.size, table.shape[0]
    table.fill(0.0)
    for i in range(size):
        if free[i]:
            for j in range(size):
                table[i, j] = here[i, j]
            table[i, i] *= 1 + 1e-10  # With no response to shocks, others are collinear.
            table[i, i] += 1e-10
            table[i, last] = here[size, i]
            for k in range(size, last):
                table[k, i], table[i, k] = limits[k - size, i], -limits[k - size, i]
    for k in range(size, last):
        slack = 0.0
        for i in range(size):
            slack += limits[k - size, i] * theta[i]
        table[k, last] = slack - limits[k - size, size]
    for i in range(size):
        if free[i]:
            _pivot(table, i)
    for _ in range(50):
        k = size
        while k < last and not (table[k, last] < -1e-13 and table[k, k] > 0):
            k += 1
        if k == last:
            return
        _pivot(table, k)


@subroutine
def _refine(here: Floats, there: Floats, move: Floats, image: Floats) -> None:
    """Write the BFGS update of the curvature `here` to `there`, if the objective is convex."""
    size = move.size
    seen = expected = 0.0
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += here[i, j] * move[j]
        image[i] = total
        seen += move[i] * (there[size, i] - here[size, i])
        expected += move[i] * total
    if not seen > 0.01 * expected > 0:
        return
    for i in range(size):
        for j in range(size):
            change = (there[size, i] - here[size, i]) * (there[size, j] - here[size, j])
            there[i, j] = here[i, j] + change / seen - image[i] * image[j] / expected


@subroutine
def _distance(a: Floats, b: Floats, curvature: Floats) -> float:
    total = 0.0
    for i in range(a.size):
        for j in range(a.size):
            total += (a[i] - b[i]) * curvature[i, j] * (a[j] - b[j])
    return total


@subroutine
def _lift(theta: Floats, limits: Floats, floors: int) -> None:
    """Raise any parameter that rounding left below its lower bound."""
    for k in range(floors):
        last, least = theta.size - 1, limits[k, theta.size]
        while limits[k, last] == 0.0:
            last -= 1
        for i in range(last):
            least -= limits[k, i] * theta[i]
        theta[last] = max(theta[last], least)


@subroutine
def _climb(
    problem: Objective, x: Floats, region: Region, theta: Floats, best: Floats, best_value: float
) -> float:
    """Maximise one window's likelihood from `theta`, in place. Return minus its logarithm.

    Infinity means that it did not converge, or that it was only arriving at `best` again.
    """
    address, _, setup, work = problem
    limits, floors, free, smooth, same_maximum = region
    size, rows = theta.size, theta.size + limits.shape[0]
    trial, move, image = np.empty(size), np.empty(size), np.empty(size)
    here, there = np.empty((size + 1, size)), np.empty((size + 1, size))
    table = np.empty((rows, (rows // WIDTH + 1) * WIDTH))
    among_kinks = False
    for i in range(size):
        among_kinks |= free[i] != smooth[i]
    value: float = call_objective(address, (x, theta, setup, work, here))
    for _ in range(_MAX_STEPS):
        _step(theta, here, free, limits, table)
        gain = 0.0
        for i in range(size):
            move[i] = table[i, rows]
            gain -= here[size, i] * move[i]
            trial[i] = theta[i] + move[i]
        if abs(gain) < _CONVERGED:
            return value
        if value > best_value and _distance(trial, best, here) < same_maximum:
            return math.inf
        length, shortest = 1.0, _SHORTEST_AMONG_KINKS if among_kinks else _SHORTEST
        while length >= shortest:
            for i in range(size):
                trial[i] = theta[i] + length * move[i]
            _lift(trial, limits, floors)
            next_value = call_objective(address, (x, trial, setup, work, there))
            if -math.inf < next_value <= value - 1e-4 * length * gain + 1e-10:
                break
            parabola = 0.5 * gain * length / (next_value - value + gain * length)
            length *= min(parabola, 0.5) if parabola > 0.1 else 0.1
        if length < shortest:
            if not among_kinks:
                return value if abs(gain) < 1e-4 else math.inf
            among_kinks, free = False, smooth
            call_objective(address, (x, theta, setup, work, here))
            continue
        for i in range(size):
            move[i], theta[i] = trial[i] - theta[i], trial[i]
        if gain < _NEAR_MAXIMUM:
            _refine(here, there, move, image)
        value, here, there = next_value, there, here
    return math.inf


@kernel
def _maximise(
    problem: Objective, region: Region, starts: Floats, quorum: int, fits: Floats, values: Floats
) -> None:
    size = fits.shape[1]
    theta = np.empty(size)
    for row in range(fits.shape[0]):
        maxima = 0
        for start in range(starts.shape[1]):
            if start == quorum and maxima == 1:
                break
            for i in range(size):
                theta[i] = starts[row, start, i]
            value = _climb(problem, problem.windows[row], region, theta, fits[row], values[row])
            maxima += value < math.inf
            if start == 0 or value < values[row] - 1e-6:
                values[row] = value
                for i in range(size):
                    fits[row, i] = theta[i]


def maximise(
    problem: Objective, region: Region, starts: Floats, quorum: int | None = None
) -> tuple[Floats, Floats]:
    """Fit each window, and return the best parameters and objective (infinity if none converged).

    `starts` has a row for each start, or such a table for each window. Every start is tried,
    unless the first `quorum` all lead to the same maximum.
    """
    count, (tries, size) = len(problem.windows), starts.shape[-2:]
    fits, values = np.empty((count, size)), np.full(count, np.inf)
    each = np.array(np.broadcast_to(starts, (count, tries, size)), order="C")
    _maximise(problem, region, each, quorum or tries, fits, values)
    return fits, values
