"""The base classes of the volatility models, and helpers for fitting them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from risk import arma, checks
from risk.arrays import Flags, Floats
from risk.distributions import Law
from risk.errors import InputError
from risk.stored_options import unstored_default

#: Fewer observations than this for each parameter are refused.
OBSERVATIONS_PER_PARAMETER = 10
MAX_ARMA_ORDER = 5
#: A mean that is not stationary or invertible is the data's own, if its log-likelihood is this much
#: above that of any other. A smaller gain comes by chance, where AR and MA roots nearly cancel.
_DECISIVE = 10.0


@dataclass(frozen=True)
class Estimates:
    """The fitted parameters of a volatility model, with a row for each window."""

    #: Whatever the volatility needs to run its recursion.
    parameters: Floats
    mean: Floats
    converged: Flags
    #: The shape of the law. None leaves it to be fitted to the standardised residuals.
    shape: Floats | None = None
    #: The terms of an ARMA mean about `mean`. None where the mean is constant.
    ar: Floats | None = None
    ma: Floats | None = None

    @property
    def has_admissible_mean(self) -> Flags:
        """For each fit, whether its ARMA mean is stationary and invertible."""
        if self.ar is None or self.ma is None:
            return np.ones(len(self.mean), dtype=bool)
        return arma.is_admissible(self.ar, self.ma)

    def expected(self, values: Floats) -> Floats:
        """Return each row's fitted mean return for each day, and for the day after the last."""
        mean = self.mean[:, None]
        if self.ar is None or self.ma is None:
            return np.broadcast_to(mean, (len(values), values.shape[1] + 1))
        return mean + arma.predictions(values - mean, self.ar, self.ma)

    def residuals(self, values: Floats) -> Floats:
        """Return the values less their conditional mean."""
        if self.ar is None and not self.mean.any():
            return values
        return values - self.expected(values)[:, :-1]


@dataclass(frozen=True)
class Volatility(ABC):
    """A model of the conditional standard deviation. Its fields are the user's options."""

    title: ClassVar[str]
    #: Whether the data-driven scale should allow for long memory.
    long_memory: ClassVar[bool] = False
    #: Whether its parameters come from the data, and so can come out wrong.
    is_estimated: ClassVar[bool] = True

    @property
    @abstractmethod
    def least_observations(self) -> int: ...

    @property
    def has_arma(self) -> bool:
        """Whether the model fits an ARMA mean, and so needs returns with their mean left in."""
        return False

    def is_compiled(self, law: Law) -> bool:
        """Tell whether the model is quick enough to refit daily by default.

        Stored settings rely on the answer.
        """
        return False

    @abstractmethod
    def estimate(self, windows: Floats, law: Law, with_mean: bool) -> Estimates:
        """Fit the model to each row of `windows`. Without `with_mean`, the mean is 0."""

    @abstractmethod
    def sigma(self, parameters: Floats, residuals: Floats) -> Floats:
        """Return each row's one-step volatilities: one for each residual, then the next day's.

        A row begins with the window that was fitted, and may run on past it.
        """

    @property
    def searched(self) -> slice:
        """The slice of the parameters that is optimised, and so has standard errors."""
        return slice(0)

    def own_errors(self, parameters: Floats, residuals: Floats) -> Floats | None:
        """Return the errors that a least-squares volatility fit minimises.

        It is None for a model fitted by maximum likelihood.
        """
        return None

    @abstractmethod
    def describe(self, parameters: Floats) -> dict[str, float]:
        """Return one fit's volatility parameters by name, in the units of the returns."""


@dataclass(frozen=True)
class OrderedVolatility(Volatility):
    """A volatility model with p lags of the shock, q of the volatility, and an ARMA mean."""

    order: tuple[int, int] = (1, 1)
    arma: tuple[int, int] = unstored_default((0, 0))

    #: The orders that the model takes, as the user is told.
    order_rule: ClassVar[str] = "p >= 1 and q >= 0"

    def __post_init__(self) -> None:
        p, q = _pair(self.order, "order")
        if not self.takes(p, q):
            raise InputError(f"{self.title} needs an order with {self.order_rule}; got ({p}, {q}).")
        object.__setattr__(self, "order", (p, q))
        object.__setattr__(self, "arma", _pair(self.arma, "arma", MAX_ARMA_ORDER))

    @property
    def has_arma(self) -> bool:
        return self.arma != (0, 0)

    def takes(self, p: int, q: int) -> bool:
        return p >= 1


def _pair(given: object, what: str, most: int | None = None) -> tuple[int, int]:
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(f"{what} must be a pair (p, q), such as (1, 1); got {given!r}.")
    p, q = (checks.whole_number(lags, f"Each part of {what}", 0, most) for lags in given)
    return p, q


@dataclass(frozen=True)
class NoVolatility(Volatility):
    """A constant volatility of 1, for the models that take returns unfiltered."""

    title = "no"
    is_estimated = False

    @property
    def least_observations(self) -> int:
        return 2

    def estimate(self, windows: Floats, law: Law, with_mean: bool) -> Estimates:
        count = len(windows)
        return Estimates(np.empty((count, 0)), np.zeros(count), np.ones(count, dtype=bool))

    def sigma(self, parameters: Floats, residuals: Floats) -> Floats:
        return np.ones((residuals.shape[0], residuals.shape[1] + 1))

    def describe(self, parameters: Floats) -> dict[str, float]:
        return {}


def standardised(windows: Floats, with_mean: bool) -> tuple[Floats, Floats, Floats]:
    """Scale each window to a mean square of 1. Return the windows, means and divisors."""
    centre = windows.mean(axis=1) if with_mean else np.zeros(len(windows))
    rows = windows - centre[:, None]
    unit = np.sqrt(np.square(rows).mean(axis=1))
    rows *= 1 / unit[:, None]
    return rows, centre, unit


def rounded(values: Floats) -> Floats:
    """Round to seven digits, so that returns in percent or any other unit give the same fit."""
    return values.astype(np.float32).astype(np.float64)


def most_likely(
    tries: Sequence[tuple[Floats, Floats]], first: int = 0, orders: tuple[int, int] = (0, 0)
) -> tuple[Floats, Floats]:
    """Pick each window's best fit among several, and return its parameters and objective.

    The parameters from `first` on are ARMA terms. Stationary and invertible ones are preferred.
    """
    fits, values = (np.array(each) for each in zip(*tries, strict=True))
    middle, last = first + orders[0], first + sum(orders)
    admissible = np.array([arma.is_admissible(f[:, first:middle], f[:, middle:last]) for f in fits])
    ranked = values + _DECISIVE * ~admissible
    # The first of those that tie, so that rounding does not choose.
    best = np.argmax(ranked <= ranked.min(axis=0) + 1e-6, axis=0), np.arange(fits.shape[1])
    return fits[best], values[best]
