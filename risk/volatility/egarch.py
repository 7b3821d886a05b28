"""The exponential GARCH volatility, EGARCH (Nelson, 1991)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from risk.arrays import Floats
from risk.volatility.likelihood import recursion
from risk.volatility.simd_math import exp
from risk.volatility.through_arch import spread_over, univariate
from risk.volatility.through_kernel import MAX_PERSISTENCE, KernelVolatility, Search

_MEAN_SIZE = math.sqrt(2 / math.pi)
# (omega, alpha, gamma, beta)
_STARTS = [
    (0.0, 0.15, -0.05, 0.95),
    (0.0, 0.01, -0.08, 0.999),
    (0.0, 0.3, 0.0, 0.3),
    (0.0, 0.25, 0.0, 0.8),
    (0.0, 0.01, -0.1, 0.7),
    (0.0, 0.03, 0.0, 0.995),
    (0.0, 0.01, 0.05, 0.98),
]
_BOUNDS = [(-math.log(1e4), math.log(1e4)), (0.0, 10.0), (-10.0, 10.0), (0.0, MAX_PERSISTENCE)]


@recursion
def _recursion(theta: Floats, e: Floats, days: int, out: Floats) -> float:
    """Write EGARCH's daily log variance and its parameter derivatives to `out`.

    The recursion starts from a variance of 1 and no shock.
    """
    omega, alpha, gamma, beta = theta[0], theta[1], theta[2], theta[3]
    level, by_omega, by_alpha, by_gamma, by_beta = omega, 1.0, 0.0, 0.0, 0.0
    for k in range(1, e.shape[0]):
        out[4 + k, 0] = 0.0
    for t in range(e.shape[1]):
        out[0, t], out[1, t], out[2, t] = level, by_omega, by_alpha
        out[3, t], out[4, t] = by_gamma, by_beta
        precision, response = exp(-0.5 * level), gamma + math.copysign(alpha, e[0, t])
        z, news = e[0, t] * precision, response * e[0, t] * precision
        carry = beta - 0.5 * news
        by_omega, by_alpha = carry * by_omega + 1, carry * by_alpha + abs(z) - _MEAN_SIZE
        by_gamma, by_beta = carry * by_gamma + z, carry * by_beta + level
        if t + 1 < e.shape[1]:
            for k in range(1, e.shape[0]):
                out[4 + k, t + 1] = carry * out[4 + k, t] + response * precision * e[k, t]
        level = news + (beta * level + (omega - alpha * _MEAN_SIZE))
    return 0.0


@dataclass(frozen=True)
class Egarch(KernelVolatility):
    """EGARCH: ln s_t^2 = omega + alpha (|z| - sqrt(2 / pi)) + gamma z + beta ln s_{t-1}^2.

    On a few years of data the likelihood often peaks at a negative alpha, where the recursion
    magnifies its own errors and soon explodes or collapses (Wintenberger, 2013). So alpha is kept
    at 0 or more, and a fit counts only if the recursion forgets its past.
    """

    title = "EGARCH"
    may_be_unstable = True

    def search(self) -> Search:
        return Search(_recursion, _STARTS, _BOUNDS, has_kinks=True, agreeing=3)

    @property
    def parameter_count(self) -> int:
        return 1 + 2 * self.order[0] + self.order[1]

    def process(self) -> Any:
        p, q = self.order
        return univariate().EGARCH(p, p, q)

    def calm_start(self) -> list[float]:
        p, q = self.order
        return [0.0, *spread_over(0.15, p), *[0.0] * p, *spread_over(0.9, q)]

    def attempts(self) -> Iterator[tuple[Any, list[float] | None]]:
        yield self.process(), None
        p, q = self.order
        for start in (self.calm_start(), None):
            process = self.process()
            limits = [(-5.0, 5.0), *[(0.0, 2.0)] * p, *[(-1.0, 1.0)] * p, *[(0.0, 0.9999)] * q]
            process.bounds = lambda residuals, limits=limits: limits
            yield process, start

    def is_stable(self, theta: Floats, z: Floats) -> bool:
        p = self.order[0]
        alpha, gamma, beta = (part.sum() for part in np.split(theta[1:], [p, 2 * p]))
        growth = np.log(np.abs(beta - 0.5 * (alpha * np.abs(z) + gamma * z))).mean()
        return bool(alpha >= 0 and growth < 0)

    def omega_in_units(self, named: dict[str, float], unit: float) -> float:
        beta = sum(value for name, value in named.items() if name.startswith("beta"))
        return named["omega"] + (1 - beta) * math.log(unit**2)
