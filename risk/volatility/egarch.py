"""EGARCH (Nelson, 1991)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from risk.arrays import Floats
from risk.volatility.through_arch import ArchVolatility, spread_over, univariate


@dataclass(frozen=True)
class Egarch(ArchVolatility):
    """ln s_t^2 = omega + alpha (|z| - sqrt(2 / pi)) + gamma z + beta ln s_{t-1}^2.

    On a few years of data the likelihood often peaks at a negative alpha, where the recursion
    magnifies its own errors and soon explodes or collapses (Wintenberger, 2013). Such a window is
    fitted again with alpha >= 0.
    """

    title = "EGARCH"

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
