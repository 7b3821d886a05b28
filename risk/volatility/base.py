"""What every volatility model provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from risk import checks
from risk.arrays import Flags, Floats
from risk.errors import InputError
from risk.laws import Law

#: Fewer observations than this for each parameter are refused.
OBSERVATIONS_PER_PARAMETER = 10


@dataclass(frozen=True)
class Estimates:
    """One row for each window that was fitted."""

    #: Whatever the volatility needs to run its recursion.
    parameters: Floats
    mean: Floats
    converged: Flags
    #: The shape of the law. None leaves it to be fitted to the standardised residuals.
    shape: Floats | None = None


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

    def is_compiled(self, law: Law) -> bool:
        """Whether a fit is cheap enough to be made every day by default."""
        return False

    @abstractmethod
    def estimate(self, windows: Floats, law: Law, with_mean: bool) -> Estimates:
        """Fit each row on its own. Without `with_mean`, the mean is 0."""

    @abstractmethod
    def sigma(self, parameters: Floats, residuals: Floats) -> Floats:
        """One-step volatilities for each row: one for each residual, then one for the next day.

        A row begins with the window that was fitted, and may run on past it.
        """

    @abstractmethod
    def describe(self, parameters: Floats) -> dict[str, float]:
        """One row of parameters by name, in the units of the data."""


@dataclass(frozen=True)
class OrderedVolatility(Volatility):
    """A volatility with p lags of the shock and q lags of itself."""

    order: tuple[int, int] = (1, 1)

    #: The orders that the model takes, as the user is told.
    order_rule: ClassVar[str] = "p >= 1 and q >= 0"

    def __post_init__(self) -> None:
        if not isinstance(self.order, tuple | list) or len(self.order) != 2:
            raise InputError(f"order must be a pair (p, q), such as (1, 1); got {self.order!r}.")
        p, q = (checks.whole_number(lags, "Each part of order", 0) for lags in self.order)
        if not self.takes(p, q):
            raise InputError(f"{self.title} needs an order with {self.order_rule}; got ({p}, {q}).")
        object.__setattr__(self, "order", (p, q))

    def takes(self, p: int, q: int) -> bool:
        return p >= 1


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
