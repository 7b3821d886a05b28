"""The long-memory volatility FIGARCH (Baillie, Bollerslev and Mikkelsen, 1996)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from risk.arrays import Floats
from risk.compiled import subroutine
from risk.volatility.likelihood import recursion
from risk.volatility.simd import WIDTH, fma, load, load_from, store
from risk.volatility.simd_math import take_logs
from risk.volatility.through_arch import univariate
from risk.volatility.through_kernel import MAX_PERSISTENCE, MIN_OMEGA, KernelVolatility, Search

LAGS = 1000
_BLOCK = 4 * WIDTH  # Days that one pass over the lags serves.
# (omega, phi, d, beta)
_STARTS = [
    (0.03, 0.17, 0.6, 0.72),
    (0.005, 0.01, 0.98, 0.96),
    (0.4, 0.05, 0.12, 0.05),
    (0.1, 0.35, 0.2, 0.45),
    (0.35, 0.48, 0.03, 0.42),
    (0.12, 0.01, 0.3, 0.25),
]
_BOUNDS = [(MIN_OMEGA, 10.0), (0.0, 0.5), (0.0, 1.0), (0.0, MAX_PERSISTENCE)]
_CONSTRAINTS = [(0, -2, -1, 0, -1), (0, 1, 1, -1, 0)]  # arch's, which keep every weight positive.


@subroutine
def _convolve(one: Floats, two: Floats, values: Floats, out: Floats) -> None:
    """Convolve `values` with the weights `one` into out[0], and with `two` into out[1].

    Two sums take no longer than one, as they load the same values. The first `LAGS` values are 0.
    """
    for first in range(0, out.shape[1], _BLOCK):
        a = b = c = d = e = f = g = h = load(values, 0)
        for i in range(min(first + _BLOCK, LAGS)):
            at = LAGS + first - i
            w, x = load_from(values, at), load_from(values, at + WIDTH)
            y, z = load_from(values, at + 2 * WIDTH), load_from(values, at + 3 * WIDTH)
            p, q = one[i], two[i]
            a, b, c, d = fma(p, w, a), fma(p, x, b), fma(p, y, c), fma(p, z, d)
            e, f, g, h = fma(q, w, e), fma(q, x, f), fma(q, y, g), fma(q, z, h)
        for k, lanes in enumerate((a, b, c, d, e, f, g, h)):
            store(out, (k // 4 * out.shape[1] + first) // WIDTH + k % 4, lanes)


@recursion
def _recursion(theta: Floats, e: Floats, days: int, out: Floats) -> float:
    """Write FIGARCH's daily log variance and its parameter derivatives to `out`.

    They are sums over u = e^2 - 1, which is 0 before the first day.

    The ARCH weights are lambda_i = beta lambda_(i-1) + delta_i - phi delta_(i-1), where
    1 - (1 - B)^d has the weights delta. Their sum over u follows the same recursion, less the lag
    that drops out. So the derivatives by phi and beta need no long sum of their own.
    """
    omega, phi, d, beta = theta[0], theta[1], theta[2], theta[3]
    length = -(-e.shape[1] // _BLOCK) * _BLOCK
    delta, delta_d, weights = np.empty(LAGS), np.empty(LAGS), np.empty(LAGS)
    delta[0], delta_d[0], weights[0] = d, 1.0, phi - beta + d
    # The derivatives of the latest weight, and the sums of all weights and of their derivatives.
    last_phi, last_d, last_beta = 1.0, 1.0, -1.0
    total, total_phi, total_d, total_beta = weights[0], 1.0, 1.0, -1.0
    for i in range(1, LAGS):
        share = 1 / (i + 1)
        delta[i] = (i - d) * share * delta[i - 1]
        delta_d[i] = (i - d) * share * delta_d[i - 1] - share * delta[i - 1]
        weights[i] = beta * weights[i - 1] + (delta[i] - phi * delta[i - 1])
        last_phi, last_beta = beta * last_phi - delta[i - 1], beta * last_beta + weights[i - 1]
        last_d = beta * last_d + (delta_d[i] - phi * delta_d[i - 1])
        total, total_phi = total + weights[i], total_phi + last_phi
        total_d, total_beta = total_d + last_d, total_beta + last_beta
    drop, drop_phi = beta * weights[-1] - phi * delta[-1], beta * last_phi - delta[-1]
    drop_d, drop_beta = beta * last_d - phi * delta_d[-1], beta * last_beta + weights[-1]

    u, both = np.empty(LAGS + length), np.empty((2, length))
    sums, sums_d = both[0], both[1]
    u.fill(0.0)
    for t in range(e.shape[1]):
        u[LAGS + t] = e[0, t] * e[0, t] - 1
    _convolve(delta, delta_d, u, both)
    by_omega = 1 / (1 - beta)
    level = by_phi = by_d = by_beta = before = before_d = 0.0
    for t in range(e.shape[1]):
        out[0, t], out[1, t] = omega * by_omega + total + level, by_omega
        out[2, t], out[3, t] = total_phi + by_phi, total_d + by_d
        out[4, t] = omega * by_omega * by_omega + total_beta + by_beta
        new, old = u[LAGS + t], u[t]
        by_phi = beta * by_phi + (new - before - drop_phi * old)
        by_d = beta * by_d + (sums_d[t] - phi * before_d - drop_d * old)
        by_beta = beta * by_beta + (level - new - drop_beta * old)
        level = beta * level + (sums[t] - phi * before + (phi - beta) * new - drop * old)
        before, before_d = sums[t], sums_d[t]

    for k in range(1, e.shape[0]):
        for t in range(e.shape[1]):
            u[LAGS + t] = 2 * e[0, t] * e[k, t]
        _convolve(weights, weights, u, both)
        for t in range(e.shape[1]):
            out[4 + k, t] = sums[t - 1] if t else 0.0
    take_logs(out, 1.0)
    return 0.0


@dataclass(frozen=True)
class Figarch(KernelVolatility):
    """Fractionally integrated GARCH, in its ARCH form with 1,000 lags."""

    title = "FIGARCH"
    long_memory = True
    order_rule = "p and q each 0 or 1"

    def search(self) -> Search:
        return Search(_recursion, _STARTS, _BOUNDS, _CONSTRAINTS)

    def takes(self, p: int, q: int) -> bool:
        return p <= 1 and q <= 1

    @property
    def parameter_count(self) -> int:
        return 2 + sum(self.order)

    def process(self) -> Any:
        return univariate().FIGARCH(*self.order, truncation=LAGS)

    def calm_start(self) -> list[float]:
        p, q = self.order
        return [0.1, *[0.1] * p, 0.3, *[0.2] * q]

    def omega_in_units(self, named: dict[str, float], unit: float) -> float:
        return named["omega"] * unit**2
