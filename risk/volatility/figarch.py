"""FIGARCH (Baillie, Bollerslev and Mikkelsen, 1996)."""

from dataclasses import dataclass
from typing import Any

from risk.volatility.through_arch import ArchVolatility, univariate


@dataclass(frozen=True)
class Figarch(ArchVolatility):
    """Fractionally integrated GARCH, in its ARCH form with 1,000 lags."""

    title = "FIGARCH"
    long_memory = True
    order_rule = "p and q each 0 or 1"

    def takes(self, p: int, q: int) -> bool:
        return p <= 1 and q <= 1

    @property
    def parameter_count(self) -> int:
        return 2 + sum(self.order)

    def process(self) -> Any:
        return univariate().FIGARCH(*self.order, truncation=1000)

    def calm_start(self) -> list[float]:
        p, q = self.order
        return [0.1, *[0.1] * p, 0.3, *[0.2] * q]

    def omega_in_units(self, named: dict[str, float], unit: float) -> float:
        return named["omega"] * unit**2
