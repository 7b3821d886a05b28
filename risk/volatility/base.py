"""What every volatility model provides."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from risk import arma, checks
from risk.arrays import Flags, Floats
from risk.errors import InputError
from risk.laws import Law
from risk.options import unstored_default

#: Fewer observations than this for each parameter are refused.
OBSERVATIONS_PER_PARAMETER = 10
MAX_ARMA_ORDER = 5
#: A mean that is not stationary or invertible is the data's own, if its log-likelihood is this much
#: above that of any other. A smaller gain comes by chance, where AR and MA roots nearly cancel.
_DECISIVE = 10.0


@dataclass(frozen=True)
class Estimates:
    """One row for each window that was fitted."""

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
        """Whether the mean is stationary and invertible."""
        if self.ar is None or self.ma is None:
            return np.ones(len(self.mean), dtype=bool)
        return arma.is_admissible(self.ar, self.ma)

    def expected(self, values: Floats) -> Floats:
        """For each row, the mean of each value given those before it, and of the next."""
        mean = self.mean[:, None]
        if self.ar is None or self.ma is None:
            return np.broadcast_to(mean, (len(values), values.shape[1] + 1))
        return mean + arma.predictions(values - mean, self.ar, self.ma)

    def residuals(self, values: Floats) -> Floats:
        """What the volatility runs on."""
        if self.ar is None and not self.mean.any():
            return values
        return values - self.expected(values)[:, :-1]


@dataclass(frozen=True)
class Volatility(ABC):
    """A recursion for the conditional standard deviation. Its fields are the user's options."""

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
        """Whether it fits an ARMA mean, and so must be given returns with their mean left in."""
        return False

    def is_compiled(self, law: Law) -> bool:
        """Whether it is fitted every day by default. Stored settings hold that, so it stays."""
        return False

    @abstractmethod
    def estimate(self, windows: Floats, law: Law, with_mean: bool) -> Estimates:
        """Fit each row on its own. Without `with_mean`, the mean is 0."""

    @abstractmethod
    def sigma(self, parameters: Floats, residuals: Floats) -> Floats:
        """One-step volatilities for each row: one for each residual, then one for the next day.

        A row begins with the window that was fitted, and may run on past it.
        """

    @property
    def searched(self) -> slice:
        """The part of a row of parameters that is at an optimum, and so has standard errors."""
        return slice(0)

    def own_errors(self, parameters: Floats, residuals: Floats) -> Floats | None:
        """For one row, the errors whose squares were minimised. None for maximum likelihood."""
        return None

    @abstractmethod
    def describe(self, parameters: Floats) -> dict[str, float]:
        """One row of parameters by name, in the units of the data."""


@dataclass(frozen=True)
class OrderedVolatility(Volatility):
    """A volatility with p lags of the shock and q lags of itself, about an ARMA mean."""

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
    """Leaves the returns as they are."""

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
    """Rows with a mean square of 1 about their centre, then each row's centre and unit."""
    centre = windows.mean(axis=1) if with_mean else np.zeros(len(windows))
    rows = windows - centre[:, None]
    unit = np.sqrt(np.square(rows).mean(axis=1))
    rows *= 1 / unit[:, None]
    return rows, centre, unit


def rounded(values: Floats) -> Floats:
    """The values to seven digits, for an optimiser that would magnify their last bits.

    The same returns in percent, or in any other unit, then give the very same fit.
    """
    return values.astype(np.float32).astype(np.float64)


def most_likely(
    tries: Sequence[tuple[Floats, Floats]], first: int = 0, orders: tuple[int, int] = (0, 0)
) -> tuple[Floats, Floats]:
    """For each window, the best of several tries: its parameters and its minus log-likelihood.

    The parameters from `first` on are the terms of an ARMA mean, which had better be admissible.
    """
    fits, values = (np.array(each) for each in zip(*tries, strict=True))
    middle, last = first + orders[0], first + sum(orders)
    admissible = np.array([arma.is_admissible(f[:, first:middle], f[:, middle:last]) for f in fits])
    ranked = values + _DECISIVE * ~admissible
    # The first of those that tie, so that rounding does not choose.
    best = np.argmax(ranked <= ranked.min(axis=0) + 1e-6, axis=0), np.arange(fits.shape[1])
    return fits[best], values[best]
