"""The asymmetric power ARCH volatility, APARCH (Ding, Granger and Engle, 1993)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from risk.arrays import Flags, Floats
from risk.volatility.likelihood import recursion
from risk.volatility.simd import WIDTH, fma, load, maximum, signed, store
from risk.volatility.simd_math import exp, log, take_logs
from risk.volatility.through_arch import spread_over, univariate
from risk.volatility.through_kernel import MIN_OMEGA, KernelVolatility, Search

_OMEGA, _ALPHA, _GAMMA, _BETA, _DELTA = range(1, 6)  # Their rows among the derivatives.
_TINY = 1e-300  # Stands in for a residual of 0, which has no logarithm.
# (omega, alpha, gamma, beta, delta)
_STARTS = [
    (0.04, 0.09, 0.3, 0.89, 1.3),
    (0.0013, 0.003, 0.8, 0.996, 0.3),
    (0.8, 0.15, 0.8, 0.05, 1.2),
    (0.04, 0.06, 0.5, 0.91, 0.5),
    (0.02, 0.02, 0.0, 0.92, 3.5),
    (0.003, 0.01, 0.0, 0.988, 2.0),
    (0.25, 0.2, -0.3, 0.58, 0.8),
    (0.015, 0.015, -0.8, 0.97, 0.3),
]
_BOUNDS = [(MIN_OMEGA, 10.0), (0.0, 1.0), (-0.9997, 0.9997), (0.0, 1.0), (0.05, 4.0)]
_CONSTRAINTS = [(0, -1, 0, -1, 0, -1)]  # As in arch, alpha + beta <= 1.


@recursion
def _recursion(theta: Floats, e: Floats, days: int, out: Floats) -> float:
    """Write APARCH's daily log variance and its parameter derivatives to `out`.

    The recursion starts from a volatility and a shock of 1.
    """
    omega, alpha, gamma, beta, delta = theta[0], theta[1], theta[2], theta[3], theta[4]
    groups = e.shape[1] // WIDTH
    # Each day's news, and its derivatives, wait in the rows that they will move.
    for g in range(groups):
        x = load(e, g)
        base = maximum(signed(x, x) - gamma * x, _TINY)
        log_base = log(base)
        news = exp(delta * log_base)
        by_base = alpha * delta * news * (signed(x, x) / maximum(signed(x, x), _TINY)) / base
        store(out, _ALPHA * groups + g, news)
        store(out, _GAMMA * groups + g, -1.0 * x * by_base)
        store(out, _DELTA * groups + g, alpha * news * log_base)
        for k in range(1, e.shape[0]):
            by_mean = by_base * (signed(x, 1.0) - gamma) * load(e, k * groups + g)
            store(out, (_DELTA + k) * groups + g, by_mean)

    power = omega + alpha + beta
    by_omega, by_alpha, by_gamma, by_beta, by_delta = 1.0, 1.0, 0.0, 1.0, 0.0
    for t in range(e.shape[1]):
        shock = out[_ALPHA, t]
        out[_OMEGA, t], by_omega = by_omega, beta * by_omega + 1
        out[_ALPHA, t], by_alpha = by_alpha, beta * by_alpha + shock
        out[_GAMMA, t], by_gamma = by_gamma, beta * by_gamma + out[_GAMMA, t]
        out[_BETA, t], by_beta = by_beta, beta * by_beta + power
        out[_DELTA, t], by_delta = by_delta, beta * by_delta + out[_DELTA, t]
        out[0, t], power = power, beta * power + (omega + alpha * shock)
    for k in range(_DELTA + 1, out.shape[0]):
        slope = 0.0
        for t in range(e.shape[1]):
            out[k, t], slope = slope, beta * slope + out[k, t]

    take_logs(out, 2 / delta)
    for g in range(groups):
        place = _DELTA * groups + g
        store(out, place, fma(-1 / delta, load(out, g), load(out, place)))
    return 0.0


@dataclass(frozen=True)
class Aparch(KernelVolatility):
    """APARCH: s_t^delta = omega + alpha (|e| - gamma e)^delta + beta s_{t-1}^delta."""

    title = "APARCH"

    def search(self) -> Search:
        return Search(_recursion, _STARTS, _BOUNDS, _CONSTRAINTS, has_kinks=True)

    def has_cusps(self, thetas: Floats) -> Flags:
        return np.asarray(thetas[:, -1] < 1)

    @property
    def parameter_count(self) -> int:
        return 2 + 2 * self.order[0] + self.order[1]

    def process(self) -> Any:
        p, q = self.order
        return univariate().APARCH(p, p, q)

    def calm_start(self) -> list[float]:
        p, q = self.order
        return [0.1 if q else 0.9, *spread_over(0.1, p), *[0.3] * p, *spread_over(0.8, q), 1.5]

    def omega_in_units(self, named: dict[str, float], unit: float) -> float:
        return float(named["omega"] * unit ** named["delta"])
