"""Volatilities that arch estimates."""

import threading
import warnings
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from risk.arrays import Floats
from risk.laws import Law
from risk.volatility.base import (
    OBSERVATIONS_PER_PARAMETER,
    Estimates,
    OrderedVolatility,
    rounded,
    standardised,
)

# A fit swaps the process's warning filters, and holds the GIL anyway.
_ONE_FIT_AT_A_TIME = threading.Lock()
# arch derives its own limits from the whole sample, which would let later days reach earlier ones.
_NO_LIMITS = (1e-100, 1e100)


def univariate() -> ModuleType:
    """arch's models, which take two seconds to import."""
    import arch.univariate

    return arch.univariate


@dataclass(frozen=True)
class ArchVolatility(OrderedVolatility):
    """Fitted to data with a mean square of 1, with the recursion starting from 1.

    A row of parameters is the unit of the data, then arch's parameters.
    """

    @abstractmethod
    def process(self) -> Any:
        """arch's volatility process."""

    @abstractmethod
    def calm_start(self) -> list[float]:
        """Parameters from which to search again, where arch's own choice leads nowhere."""

    @abstractmethod
    def omega_in_units(self, named: dict[str, float], unit: float) -> float:
        """The constant of the recursion, for data that are `unit` times as large."""

    @property
    @abstractmethod
    def parameter_count(self) -> int: ...

    @property
    def least_observations(self) -> int:
        return OBSERVATIONS_PER_PARAMETER * self.parameter_count

    def attempts(self) -> Iterator[tuple[Any, list[float] | None]]:
        """Each process and start to try, until one gives a usable fit."""
        yield self.process(), None
        yield self.process(), self.calm_start()

    def is_stable(self, theta: Floats, z: Floats) -> bool:
        """Whether the fitted recursion forgets its past, given its standardised residuals."""
        return True

    def estimate(self, windows: Floats, law: Law, with_mean: bool) -> Estimates:
        rows, centre, unit = standardised(windows, with_mean)
        fits = np.array([self._fit(rounded(row), law, with_mean) for row in rows])
        mean, theta, shape = np.split(fits, [1, 1 + self.parameter_count], axis=1)
        return Estimates(
            parameters=np.column_stack([unit, theta]),
            mean=centre + unit * mean[:, 0],
            converged=np.isfinite(fits).all(axis=1),
            shape=shape,
        )

    def _fit(self, x: Floats, law: Law, with_mean: bool) -> Floats:
        """The mean, the volatility's parameters and the law's; all NaN if no attempt is usable."""
        arch, count, shapes = univariate(), self.parameter_count, len(law.shape_names)
        for process, start in self.attempts() if np.isfinite(x).all() else ():
            model = (arch.ConstantMean if with_mean else arch.ZeroMean)(
                x, volatility=process, distribution=getattr(arch, law.in_arch)(), rescale=False
            )
            first = None if start is None else [0.0] * with_mean + start + [8.0, 0.0][:shapes]
            with _ONE_FIT_AT_A_TIME, warnings.catch_warnings():
                # arch takes its own start where ours is out of bounds. The result is judged below.
                warnings.filterwarnings("ignore", "Starting values do not satisfy")
                result = model.fit(
                    disp="off",
                    show_warning=False,
                    backcast=1.0,
                    starting_values=first,
                    options={"maxiter": 300},
                )
            fit = np.array([0.0] * (not with_mean) + list(result.params))
            # arch can report convergence at a point that a constant variance beats by far.
            flat = law.log_density(x, fit[1 + count :]).sum()
            if (
                result.convergence_flag == 0
                and result.loglikelihood > flat - 1
                and abs(fit[0]) < 1
                and self.is_stable(fit[1 : 1 + count], np.asarray(result.std_resid))
            ):
                return fit
        return np.full(1 + count + shapes, np.nan)

    def sigma(self, parameters: Floats, residuals: Floats) -> Floats:
        process, days = self.process(), residuals.shape[1] + 1
        variance, limits = np.full((len(residuals), days), np.nan), np.tile(_NO_LIMITS, (days, 1))
        for row in np.flatnonzero(np.isfinite(parameters).all(axis=1)):
            x = np.append(residuals[row] / parameters[row, 0], 0.0)
            start = process.backcast_transform(1.0)
            process.compute_variance(parameters[row, 1:], x, variance[row], start, limits)
        return np.sqrt(variance) * parameters[:, :1]

    def describe(self, parameters: Floats) -> dict[str, float]:
        named = dict(zip(self.process().parameter_names(), parameters[1:].tolist(), strict=True))
        return named | {"omega": self.omega_in_units(named, float(parameters[0]))}


def spread_over(total: float, lags: int) -> list[float]:
    """Equal coefficients that sum to `total`."""
    return [total / max(lags, 1)] * lags
