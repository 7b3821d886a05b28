"""The volatilities GARCH (Bollerslev, 1986) and GJR (Glosten, Jagannathan and Runkle, 1993)."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from risk.arrays import Floats
from risk.compiled import kernel
from risk.distributions import MAX_DF, MIN_DF, Law, Normal, StudentT
from risk.volatility.base import Estimates, standardised
from risk.volatility.garch_kernel import fused_likelihood
from risk.volatility.likelihood import recursion
from risk.volatility.optimiser import Region, maximise
from risk.volatility.simd_math import take_logs
from risk.volatility.through_arch import spread_over, univariate
from risk.volatility.through_kernel import (
    MAX_PERSISTENCE,
    MIN_OMEGA,
    KernelVolatility,
    Search,
)

# (alpha, beta) from which to climb. A window with a few large jumps can have one maximum with a
# long memory, one with a short memory, and one where the variance only drifts.
_STARTS = [(0.09, 0.88), (0.01, 0.988), (0.25, 0.05), (0.0, 0.9995), (0.2, 0.55), (0.04, 0.93)]


@recursion
def _recursion(theta: Floats, e: Floats, days: int, out: Floats) -> float:
    """Write GARCH(1,1)'s or GJR's daily log variance and parameter derivatives to `out`.

    The recursion starts from the mean squared residual.
    """
    omega, alpha, gamma, beta = theta[0], theta[1], theta[2], theta[3]
    variance = by_omega = by_alpha = by_gamma = by_beta = 0.0
    for t in range(days):
        variance += e[0, t] * e[0, t]
    variance /= days
    for t in range(e.shape[1]):
        square, fall = e[0, t] * e[0, t], min(e[0, t], 0.0) ** 2
        out[1, t], by_omega = by_omega, beta * by_omega + 1
        out[2, t], by_alpha = by_alpha, beta * by_alpha + square
        out[3, t], by_gamma = by_gamma, beta * by_gamma + fall
        out[4, t], by_beta = by_beta, beta * by_beta + variance
        out[0, t], variance = variance, beta * variance + (omega + alpha * square + gamma * fall)
    for k in range(1, e.shape[0]):
        slope = 0.0
        for t in range(days):
            slope += e[0, t] * e[k, t]
        slope *= 2 / days
        for t in range(e.shape[1]):
            response = alpha * e[0, t] + gamma * min(e[0, t], 0.0)
            out[4 + k, t], slope = slope, beta * slope + 2 * response * e[k, t]
    take_logs(out, 1.0)
    return 0.0


@kernel
def _sigmas(e: Floats, parameters: Floats, p: int, o: int, q: int) -> Floats:
    """Return GARCH or GJR volatilities of any order, as windows x (days + 1).

    The recursion starts from the mean squared residual.
    """
    count, n = e.shape
    sigma = np.empty((count, n + 1))
    for row in range(count):
        h, x, theta = sigma[row], e[row], parameters[row]
        h[0] = before = theta[0] ** 2
        omega = theta[1] * before
        if p == q == 1:
            alpha, gamma, beta, variance = theta[2], theta[3] * o, theta[3 + o], before
            for t in range(n):
                shock = omega + alpha * x[t] ** 2 + gamma * min(x[t], 0.0) ** 2
                h[t + 1] = variance = beta * variance + shock
        else:
            for t in range(n):
                total = omega
                for j in range(p):
                    total += theta[2 + j] * (x[t - j] ** 2 if j <= t else before)
                for j in range(o):
                    total += theta[2 + p + j] * (min(x[t - j], 0.0) ** 2 if j <= t else before / 2)
                for j in range(q):
                    total += theta[2 + p + o + j] * (h[t - j] if j <= t else before)
                h[t + 1] = total
        for t in range(n + 1):
            h[t] = math.sqrt(h[t])
    return sigma


@dataclass(frozen=True)
class Garch(KernelVolatility):
    """GARCH: s_t^2 = omega + alpha e^2 + beta s_{t-1}^2, with a persistence below 1."""

    title = "GARCH"
    asymmetric: ClassVar[bool] = False

    @property
    def _lags(self) -> tuple[int, int, int]:
        p, q = self.order
        return p, p * self.asymmetric, q

    @property
    def parameter_count(self) -> int:
        return 1 + sum(self._lags)

    def process(self) -> Any:
        return univariate().GARCH(*self._lags)

    def calm_start(self) -> list[float]:
        p, o, q = self._lags
        return [0.1 if q else 0.9, *spread_over(0.1, p), *[0.0] * o, *spread_over(0.8, q)]

    def omega_in_units(self, named: dict[str, float], unit: float) -> float:
        return named["omega"] * unit**2

    def is_compiled(self, law: Law) -> bool:
        return self.order == (1, 1) and law in (Normal(), StudentT())

    def search(self) -> Search:
        lean = float(self.asymmetric)
        starts = [(1 - a - b, a * (1 - lean / 2), a * lean, b) for a, b in _STARTS]
        gamma = (-np.inf, np.inf) if self.asymmetric else (0.0, 0.0)
        bounds = [(MIN_OMEGA, np.inf), (0.0, np.inf), gamma, (0.0, np.inf)]
        constraints = [(0, -1, -0.5, -1, -MAX_PERSISTENCE), *[(0, 1, 1, 0, 0)] * self.asymmetric]
        return Search(_recursion, starts, bounds, constraints, agreeing=3)

    def estimate(self, windows: Floats, law: Law, with_mean: bool) -> Estimates:
        if self.is_compiled(law) and not self.has_arma:
            return self._estimate_fused(windows, law == StudentT(), with_mean)
        fits = super().estimate(windows, law, with_mean)
        unit, omega, dynamics = np.split(fits.parameters, [1, 2], axis=1)
        if self.order == (1, 1):
            # The recursion starts at the mean squared residual, which becomes the unit.
            mean_square = np.square(fits.residuals(windows) / unit).mean(axis=1, keepdims=True)
            unit *= np.sqrt(mean_square)
            omega /= mean_square
        else:
            # arch lets persistence reach 1, and pass it by its tolerance.
            persistence = dynamics @ np.repeat([1.0, 0.5, 1.0], self._lags)
            dynamics /= np.maximum(persistence / MAX_PERSISTENCE, 1)[:, None]
        return fits

    def _estimate_fused(self, windows: Floats, student: bool, with_mean: bool) -> Estimates:
        rows, centre, unit = standardised(windows, with_mean)
        low, high, extra = (1 / MAX_DF, 1 / MIN_DF, 1 / 7) if student else (-1.0, 1.0, 0.0)
        limits = [
            [1, 0, 0, 0, 0, MIN_OMEGA],
            [0, 1, 0, 0, 0, 0],
            [0, 1, 1, 0, 0, 0],
            [0, 0, 0, 1, 0, 0],
            [0, -1, -0.5, -1, 0, -MAX_PERSISTENCE],
            [0, 0, 0, 0, 1, low],
            [0, 0, 0, 0, -1, -high],
        ]
        free = np.array([True, True, self.asymmetric, True, student or with_mean])
        search = self.search()
        fits, objective = maximise(
            fused_likelihood(rows, student),
            Region(np.array(limits), floors=4, free=free, smooth=free, same_maximum=0.5),
            np.array([[*start, extra] for start in search.starts]),
            search.quorum(rows),
        )
        mean = np.zeros(len(fits)) if student else fits[:, 4]
        # The recursion starts at the mean squared residual, which becomes the unit.
        mean_square = 1 + mean**2
        fits[:, 0] /= mean_square
        return Estimates(
            parameters=np.column_stack([unit * np.sqrt(mean_square), fits[:, :4][:, free[:4]]]),
            mean=centre + unit * mean,
            converged=np.isfinite(objective),
            shape=1 / fits[:, 4:] if student else fits[:, :0],
        )

    def sigma(self, parameters: Floats, residuals: Floats) -> Floats:
        return _sigmas(residuals, np.ascontiguousarray(parameters), *self._lags)


@dataclass(frozen=True)
class Gjr(Garch):
    """GARCH with a further term for each lag of a negative shock."""

    title = "GJR"
    asymmetric = True
