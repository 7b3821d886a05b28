"""The error distributions ("laws"): normal, t and skewed t, each with mean 0 and variance 1.

A `shape` holds the parameters on its last axis, and its other axes broadcast with the values.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from risk.arrays import Flags, Floats

MIN_DF, MAX_DF = 2.05, 500.0
MAX_SKEW = 0.99
#: A shape that was fitted with a standard deviation above this says little about one of 1.
_MAX_FREE_SIGMA = 1.5


@dataclass(frozen=True)
class Law(ABC):
    """A family of distributions for the standardised residuals."""

    shape_names: ClassVar[tuple[str, ...]]
    #: The class in `arch.univariate` that is the same law.
    in_arch: ClassVar[str]

    @abstractmethod
    def log_density(self, z: Floats, shape: Floats) -> Floats: ...

    @abstractmethod
    def cdf(self, z: Floats, shape: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, probability: Floats, shape: Floats) -> Floats: ...

    @abstractmethod
    def lower_mean(self, probability: Floats, shape: Floats) -> Floats:
        """Return the mean of the distribution below its quantile at this probability."""

    @abstractmethod
    def estimate(self, z: Floats) -> Floats:
        """Fit the distribution's shape parameters to residuals `z` by maximum likelihood.

        Location and scale are free in the fit, as in ufRisk.
        """

    def is_at_limit(self, shape: Floats) -> Flags:
        """For each fit, whether the tail is so heavy that the variance barely exists."""
        return np.zeros(len(shape), dtype=bool)


class Normal(Law):
    """The standard normal distribution."""

    shape_names = ()
    in_arch = "Normal"

    def log_density(self, z: Floats, shape: Floats) -> Floats:
        return np.asarray(-0.5 * (z * z + np.log(2 * np.pi)))

    def cdf(self, z: Floats, shape: Floats) -> Floats:
        return np.asarray(special.ndtr(z))

    def quantile(self, probability: Floats, shape: Floats) -> Floats:
        return np.asarray(special.ndtri(probability))

    def lower_mean(self, probability: Floats, shape: Floats) -> Floats:
        return -np.exp(self.log_density(self.quantile(probability, shape), shape)) / probability

    def estimate(self, z: Floats) -> Floats:
        return np.empty(0)


def _t_log_density(t: Floats, df: Floats) -> Floats:
    constant = -special.betaln(df / 2, 0.5) - 0.5 * np.log(df)
    return np.asarray(constant - (df + 1) / 2 * np.log1p(t * t / df))


def _t_partial_mean(t: Floats, df: Floats) -> Floats:
    """Return the integral of u f(u) up to t, where f is the density of Student's t."""
    return -np.exp(_t_log_density(t, df)) * (df + t * t) / (df - 1)


class SkewedT(Law):
    """Hansen's (1994) skewed t: the halves of a t, stretched by 1 - skew and 1 + skew."""

    shape_names: ClassVar[tuple[str, ...]] = ("df", "skew")
    in_arch = "SkewStudent"

    def _terms(self, shape: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the skewed t's df, skew, and unstandardised mean and standard deviation."""
        df = shape[..., 0]
        skew = shape[..., 1:].sum(axis=-1)  # 0 for Student's t, which has no such column
        centre = -4 * skew * _t_partial_mean(np.zeros(()), df)
        return df, skew, centre, np.sqrt((1 + 3 * skew**2) * df / (df - 2) - centre**2)

    def log_density(self, z: Floats, shape: Floats) -> Floats:
        df, skew, centre, spread = self._terms(shape)
        w = centre + spread * z
        return np.asarray(np.log(spread) + _t_log_density(w / (1 + np.sign(w) * skew), df))

    def cdf(self, z: Floats, shape: Floats) -> Floats:
        df, skew, centre, spread = self._terms(shape)
        w = centre + spread * z
        stretch = 1 + np.sign(w) * skew
        beyond = stretch * special.stdtr(df, -np.abs(w) / stretch)
        return np.asarray(np.where(w < 0, beyond, 1 - beyond))

    def _t_at(self, probability: Floats, df: Floats, skew: Floats) -> tuple[Floats, Floats]:
        """Map a skewed t probability to a Student t quantile, and its side's stretch, 1 +- skew."""
        side = np.where(probability < (1 - skew) / 2, -1.0, 1.0)
        stretch = 1 + side * skew
        beyond = np.where(side < 0, probability, 1 - probability) / stretch
        return side * np.abs(special.stdtrit(df, beyond)), stretch

    def quantile(self, probability: Floats, shape: Floats) -> Floats:
        df, skew, centre, spread = self._terms(shape)
        t, stretch = self._t_at(probability, df, skew)
        return np.asarray((stretch * t - centre) / spread)

    def lower_mean(self, probability: Floats, shape: Floats) -> Floats:
        df, skew, centre, spread = self._terms(shape)
        t, stretch = self._t_at(probability, df, skew)
        partial = stretch**2 * _t_partial_mean(t, df) + np.where(t > 0, centre, 0.0)
        return (partial / probability - centre) / spread

    def estimate(self, z: Floats) -> Floats:
        from scipy.optimize import minimize

        def shape_at(point: Floats) -> Floats:
            return np.array([1 / point[2], *point[3:]])

        def sigma_at(point: Floats) -> float:
            # The search is over the t's scale, which unlike sigma stays finite as df nears 2.
            return float(np.exp(point[1]) / np.sqrt(1 - 2 * point[2]))

        def objective(point: Floats) -> float:
            sigma = sigma_at(point)
            return float(
                np.log(sigma) - self.log_density((z - point[0]) / sigma, shape_at(point)).mean()
            )

        def search(function: Callable[[Floats], float]) -> Floats:
            count = 2 + len(self.shape_names)
            best = minimize(
                function,
                [0.0, -0.1, 1 / 8, 0.0][:count],
                method="L-BFGS-B",
                jac="3-point",
                bounds=[(-1, 1), (-3, 3), (1 / MAX_DF, 1 / MIN_DF), (-MAX_SKEW, MAX_SKEW)][:count],
                options={"ftol": 1e-14, "gtol": 1e-8},
            )
            return np.asarray(best.x)

        best = search(objective)
        # Many zero returns draw the free fit to a narrow peak with hardly a variance. Scaled to a
        # variance of 1, that shape would put the 99% VaR at one standard deviation.
        if sigma_at(best) > _MAX_FREE_SIGMA:
            best = search(lambda point: -float(self.log_density(z, shape_at(point)).mean()))
        return shape_at(best)

    def is_at_limit(self, shape: Floats) -> Flags:
        return shape[:, 0] < MIN_DF + 1e-3


class StudentT(SkewedT):
    """Student's t, scaled to a variance of 1."""

    shape_names = ("df",)
    in_arch = "StudentsT"
