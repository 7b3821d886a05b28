"""The base classes of the tail models, with their input and their results."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from risk.arrays import Floats, Indices, Texts
from risk.distributions import Law, Normal

OK = "ok"
TIED = "tied losses: none is above VaR, so ES equals VaR"


@dataclass(frozen=True)
class Windows:
    """Windows of `size` consecutive values of one array, ending at the indices `ends`."""

    values: Floats
    ends: Indices
    size: int

    def rows(self) -> Floats:
        """Copy the windows into an array with a row for each."""
        view = np.lib.stride_tricks.sliding_window_view(self.values, self.size)
        return view[self.ends - self.size + 1]


@dataclass(frozen=True)
class Filtered:
    """A tail model's input: the standardised losses, mean and volatility as of each day."""

    #: Standardised losses, oldest first. None if the tail does not read them.
    losses: Windows | None
    #: The mean return that was taken out of them.
    mean: Floats
    #: Scale times volatility on the day itself, and on the next.
    sigma_today: Floats
    sigma: Floats
    #: The parameters of the tail's law.
    shape: Floats
    #: Gives a number that stands for each date, to seed random draws.
    keys: Callable[[], Indices]


@dataclass(frozen=True)
class Measures:
    """Forecast results: VaR, ES and status by day and level, and PIT and volatility by day.

    The PIT is the forecast probability of a loss no larger than the realised one.
    """

    var: Floats
    es: Floats
    status: Texts
    pit: Floats
    sigma: Floats


def all_ok(days: int, levels: int) -> Texts:
    """Return the status "ok" for each day and level."""
    status = np.empty((days, levels), dtype=object)
    status.fill(OK)
    return status


class Outlook(ABC):
    """The forecast distribution of the loss, as of each of some days."""

    @abstractmethod
    def measures(self, levels: Floats, loss: Floats) -> Measures:
        """Return VaR and ES at ascending levels, and the PIT of each day's realised `loss`.

        The PIT is the forecast probability of a loss no larger. `loss` must be finite.
        """

    @abstractmethod
    def quantile(self, probability: Floats) -> Floats:
        """Return each day's loss quantile (VaR), given one probability for each day."""


@dataclass(frozen=True)
class Tail(ABC):
    """A model of the distribution of standardised losses. Its fields are the user's options."""

    title: ClassVar[str]
    #: The law under which the volatility is fitted.
    law: ClassVar[Law] = Normal()
    #: Whether the volatility fits a mean. If not, the window's mean is taken out beforehand.
    fits_mean: ClassVar[bool] = True
    #: Which returns it reads, standardised: "raw", "demeaned", or None for neither.
    reads: ClassVar[str | None] = "raw"
    least_observations: ClassVar[int] = 2

    @property
    def numbers_per_day(self) -> int:
        """How many numbers the tail model keeps in memory for each day, beside the window."""
        return 1

    @abstractmethod
    def outlook(self, filtered: Filtered) -> Outlook: ...

    def describe(self, filtered: Filtered) -> dict[str, float]:
        """Return the tail's fitted parameters on the last day, by name."""
        return dict(zip(self.law.shape_names, filtered.shape[-1].tolist(), strict=True))
