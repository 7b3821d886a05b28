"""What every tail takes and gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from risk.arrays import Floats, Indices, Texts
from risk.laws import Law, Normal

OK = "ok"
TIED = "tied losses: none is above VaR, so ES equals VaR"


@dataclass(frozen=True)
class Windows:
    """For each day, the `size` values that end at its position in `values`. They may overlap."""

    values: Floats
    ends: Indices
    size: int

    def rows(self) -> Floats:
        """A copy, with a row for each day."""
        view = np.lib.stride_tricks.sliding_window_view(self.values, self.size)
        return view[self.ends - self.size + 1]


@dataclass(frozen=True)
class Filtered:
    """What scale and volatility leave for the tail: one entry for each day forecast from."""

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
    """A row for each day; `var`, `es` and `status` have a column for each level."""

    var: Floats
    es: Floats
    status: Texts
    pit: Floats
    sigma: Floats


def all_ok(days: int, levels: int) -> Texts:
    """A status for each day and level."""
    status = np.empty((days, levels), dtype=object)
    status.fill(OK)
    return status


class Outlook(ABC):
    """The forecast distribution of the next day's loss, for each of some days."""

    @abstractmethod
    def measures(self, levels: Floats, loss: Floats) -> Measures:
        """VaR and ES at ascending levels, and the pit of each day's (finite) loss."""

    @abstractmethod
    def quantile(self, probability: Floats) -> Floats:
        """VaR, at a level of its own for each day."""


@dataclass(frozen=True)
class Tail(ABC):
    """A way to get the loss distribution. Its fields are the user's options."""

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
        """How many numbers it holds in memory for each day, beside the window."""
        return 1

    @abstractmethod
    def outlook(self, filtered: Filtered) -> Outlook: ...

    def describe(self, filtered: Filtered) -> dict[str, float]:
        """The tail's own estimates on the last day, by name."""
        return dict(zip(self.law.shape_names, filtered.shape[-1].tolist(), strict=True))
