"""The compiled simulation of paths of returns.

Every volatility is linear in some function g of it: the variance, another power, or the log of the
variance. So on a path, g is what it would be if no further shock came, plus the response to the
path's own shocks: the sum over lags j of size_j u(e) + fall_j v(e) + memory_j (the response then).

Paths advance a day at a time in batches, which lets the compiler use vector instructions.
"""

import math

import numpy as np
from numpy.typing import NDArray

from risk.arrays import Floats
from risk.compiled import kernel

#: g, u and v are: s^2, e^2 and e^2 on a fall; the same with another power; ln s^2, |z| and z;
#: ln s^2, the log of e^2 over that of the least residual, and nothing.
SQUARE, POWER, EXPONENTIAL, LOG_SQUARE = range(4)
_BATCH = 256


@kernel
def _draw(seed: np.uint64, counter: int, table: Floats, z: Floats) -> None:
    """Fill `z` with random draws from `table`, using the SplitMix64 generator.

    Asking for more days or paths leaves the earlier draws unchanged.
    """
    size = np.uint64(table.size)
    for i in range(z.size // 2):
        word = seed + np.uint64(counter + i) * np.uint64(0x9E3779B97F4A7C15)
        word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        word ^= word >> np.uint64(31)
        z[2 * i] = table[((word >> np.uint64(32)) * size) >> np.uint64(32)]
        z[2 * i + 1] = table[((word & np.uint64(0xFFFFFFFF)) * size) >> np.uint64(32)]


@kernel
def _shock(
    family: int, constant: float, calm: float, response: Floats, z: Floats, past: Floats, s: Floats
) -> None:
    """Advance a batch of simulated paths by one day, given the innovations `z`.

    It fills `s` with the volatilities, and `past` with what later days need: the shock terms u and
    v of the module's formula, the response and the residual.
    """
    u, v, kept, e = past[0], past[1], past[2], past[3]
    if family == SQUARE:
        for i in range(z.size):
            s[i] = math.sqrt(calm + response[i])
    elif family == POWER:
        for i in range(z.size):
            s[i] = (calm + response[i]) ** (1 / constant)
    else:
        for i in range(z.size):
            s[i] = math.exp(0.5 * (calm + response[i]))
    for i in range(z.size):
        e[i], kept[i] = s[i] * z[i], response[i]
    if family == SQUARE:
        for i in range(z.size):
            u[i], v[i] = e[i] * e[i], min(e[i], 0.0) * e[i]
    elif family == POWER:
        for i in range(z.size):
            u[i] = abs(e[i]) ** constant
            v[i] = u[i] * (e[i] < 0)
    elif family == EXPONENTIAL:
        for i in range(z.size):
            u[i], v[i] = abs(z[i]), z[i]
    else:
        for i in range(z.size):
            u[i], v[i] = 2 * math.log(abs(e[i]) / constant) if e[i] else 0.0, 0.0


@kernel
def simulate(
    seeds: NDArray[np.uint64],
    tables: Floats,
    family: int,
    constants: Floats,
    calm: Floats,
    weights: Floats,
    echo: Floats,
    drift: Floats,
    scale: Floats,
    net: Floats,
    losses: Floats,
    variance: Floats,
) -> None:
    """Simulate paths of returns, and fill `losses` (forecasts x paths) with their total losses.

    `variance` gets the mean of the paths' summed variances. Every array has a row for each
    forecast.

    `tables` holds equally likely innovations, `calm` each day's g without further shocks, and
    `weights` the size, fall and memory of each lag. A return is `scale` times the sum of that day's
    `drift`, its residual, and the `echo` of earlier residuals. Returns compound on the share `net`.
    """
    days, lags, echoes = calm.shape[1], weights.shape[2], echo.shape[1]
    slots = max(lags, echoes + 1)
    past, work = np.empty((slots, 4, _BATCH)), np.empty((6, _BATCH))
    z, s, response, total, squares, move = work[0], work[1], work[2], work[3], work[4], work[5]
    for row in range(len(losses)):
        variance[row], unit, share = 0.0, scale[row], net[row]
        for first in range(0, losses.shape[1], _BATCH):
            for i in range(_BATCH):
                total[i] = squares[i] = 0.0
            for day in range(days):
                _draw(seeds[row], (day << 32) + first, tables[row], z)
                for i in range(_BATCH):
                    response[i], move[i] = 0.0, drift[row, day]
                for j in range(min(day, lags)):
                    then = past[(day - 1 - j) % slots]
                    size, fall, memory = weights[row, 0, j], weights[row, 1, j], weights[row, 2, j]
                    for i in range(_BATCH):
                        response[i] += size * then[0, i] + fall * then[1, i] + memory * then[2, i]
                for j in range(min(day, echoes)):
                    earlier, weight = past[(day - 1 - j) % slots, 3], echo[row, j]
                    for i in range(_BATCH):
                        move[i] += weight * earlier[i]
                _shock(family, constants[row], calm[row, day], response, z, past[day % slots], s)
                e = past[day % slots, 3]
                for i in range(_BATCH):
                    total[i] += unit * (move[i] + e[i]) * max(1 + share * total[i], 0.0)
                    squares[i] += s[i] * s[i]
            for i in range(min(_BATCH, losses.shape[1] - first)):
                losses[row, first + i] = 0.0 - total[i]
                variance[row] += squares[i]
        variance[row] *= unit * unit / losses.shape[1]
