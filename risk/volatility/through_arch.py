"""Fitting volatility models with the `arch` package."""

import threading
import warnings
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from types import ModuleType
from typing import Any, ClassVar

import numpy as np

from risk import arma
from risk.arrays import Floats
from risk.distributions import MAX_DF, MAX_SKEW, MIN_DF, Law
from risk.volatility.base import (
    OBSERVATIONS_PER_PARAMETER,
    Estimates,
    OrderedVolatility,
    most_likely,
    rounded,
    standardised,
)

# A fit swaps the process's warning filters, and holds the GIL anyway.
_ONE_FIT_AT_A_TIME = threading.Lock()
# arch derives its own limits from the whole sample, which would let later days reach earlier ones.
_NO_LIMITS = (1e-100, 1e100)


def univariate() -> ModuleType:
    """Import `arch.univariate` on first use, as that takes two seconds."""
    import arch.univariate

    return arch.univariate


@dataclass(frozen=True)
class ArchVolatility(OrderedVolatility):
    """A volatility model that the `arch` package fits, on data scaled to a mean square of 1.

    A row of parameters is the unit of the data, then arch's parameters.
    """

    #: Whether `is_stable` can be false.
    may_be_unstable: ClassVar[bool] = False

    @abstractmethod
    def process(self) -> Any:
        """Return the matching volatility process of `arch`."""

    @abstractmethod
    def calm_start(self) -> list[float]:
        """Return safe starting parameters, for when the fit from arch's default start fails."""

    @abstractmethod
    def omega_in_units(self, named: dict[str, float], unit: float) -> float:
        """Convert the variance constant omega from standardised data back to the returns' unit."""

    @property
    @abstractmethod
    def parameter_count(self) -> int: ...

    @property
    def least_observations(self) -> int:
        return OBSERVATIONS_PER_PARAMETER * (self.parameter_count + sum(self.arma))

    @property
    def searched(self) -> slice:
        return slice(1, None)

    def attempts(self) -> Iterator[tuple[Any, list[float] | None]]:
        """Yield each process and starting values to try, until one gives a usable fit."""
        yield self.process(), None
        yield self.process(), self.calm_start()

    def is_stable(self, theta: Floats, z: Floats) -> bool:
        """Tell whether a fitted volatility is stable: the effect of past errors dies away."""
        return True

    def estimate(self, windows: Floats, law: Law, with_mean: bool) -> Estimates:
        rows, centre, unit = standardised(windows, with_mean)
        fits = self.fit_rows(rounded(rows), law, with_mean)
        edges = np.cumsum([1, *self.arma, self.parameter_count])
        mean, ar, ma, theta, shape = np.split(fits, edges, axis=1)
        return Estimates(
            parameters=np.column_stack([unit, theta]),
            mean=centre + unit * mean[:, 0],
            converged=np.asarray(np.isfinite(fits).all(axis=1)),
            shape=shape,
            ar=ar if self.has_arma else None,
            ma=ma if self.has_arma else None,
        )

    def fit_rows(self, rows: Floats, law: Law, with_mean: bool) -> Floats:
        """Fit each window, and return rows of mean, ARMA, volatility and shape parameters.

        A failed fit gives a row of NaN.
        """
        return np.array([self._fit(row, law, with_mean) for row in rows])

    def _fit(self, x: Floats, law: Law, with_mean: bool) -> Floats:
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
                and (abs(fit[0]) < 1 or self.has_arma)
                and self.is_stable(fit[1 : 1 + count], np.asarray(result.std_resid))
            ):
                if self.has_arma:
                    fit = self._with_arma(x, law, process, fit)
                if np.isfinite(fit).all():
                    return fit
        return np.full(1 + sum(self.arma) + count + shapes, np.nan)

    def _with_arma(self, x: Floats, law: Law, process: Any, constant: Floats) -> Floats:
        """Fit an ARMA mean and the volatility jointly, as arch itself has no MA terms."""
        from scipy.optimize import LinearConstraint, minimize

        lags, shapes = sum(self.arma), len(law.shape_names)
        edges = np.cumsum([1, *self.arma, self.parameter_count])
        limits, variance = np.tile(_NO_LIMITS, (x.size, 1)), np.empty(x.size)

        def standardised_residuals(point: Floats) -> Floats:
            mean, ar, ma, theta, _ = np.split(point, edges)
            e = np.fmax(np.fmin(arma.innovations(x - mean, ar, ma), 1e6), -1e6)
            process.compute_variance(theta, e, variance, process.backcast_transform(1.0), limits)
            return np.asarray(e / np.sqrt(variance))

        def objective(point: Floats) -> float:
            density = law.log_density(standardised_residuals(point), point[edges[-1] :])
            return float(np.fmin(np.mean(0.5 * np.log(variance) - density), 1e6))

        (own, least), of_mean = process.constraints(), arma.limits(*self.arma)
        constraints = [
            LinearConstraint(np.pad(own, [(0, 0), (1 + lags, shapes)]), least),
            LinearConstraint(np.pad(of_mean[:, :-1], [(0, 0), (1, constant.size - 1)]), -1.0),
        ]
        bounds = [(None, None)] * (1 + lags) + process.bounds(x)
        bounds += [(MIN_DF, MAX_DF), (-MAX_SKEW, MAX_SKEW)][:shapes]
        tries = []
        for terms in arma.starts(*self.arma):
            found = minimize(
                objective,
                np.insert(constant, 1, terms),
                method="SLSQP",
                bounds=bounds,
                constraints=constraints,
                options={"maxiter": 300, "ftol": 1e-9},
            )
            theta, z = found.x[edges[-2] : edges[-1]], standardised_residuals(found.x)
            usable = found.success and self.is_stable(theta, z)
            tries.append((found.x[None], np.array([x.size * found.fun if usable else np.inf])))
        fits, values = most_likely(tries, 1, self.arma)
        return np.where(np.isfinite(values), fits[0], np.nan)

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
    """Return `lags` equal coefficients that sum to `total`."""
    return [total / max(lags, 1)] * lags
