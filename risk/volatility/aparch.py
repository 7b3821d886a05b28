"""APARCH (Ding, Granger and Engle, 1993)."""

from dataclasses import dataclass
from typing import Any

from risk.volatility.through_arch import ArchVolatility, spread_over, univariate


@dataclass(frozen=True)
class Aparch(ArchVolatility):
    """s_t^delta = omega + alpha (|e| - gamma e)^delta + beta s_{t-1}^delta."""

    title = "APARCH"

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
