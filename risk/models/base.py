"""The base class of the risk models, and wrappers that combine or annotate their forecasts."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from risk.arrays import Flags, Floats, Indices
from risk.models.fitted_windows import NEXT_DAY, Reader
from risk.models.timeline import Timeline
from risk.tails.base import OK, Measures, Outlook

#: Arrays of about this many numbers stay in the processor's cache.
BLOCK = 2**17


@dataclass(frozen=True)
class Model(ABC):
    """A model that forecasts the distribution of the next day's loss. `risk.model` makes one.

    `name`, `description` and `settings` are public. The other methods serve the package.
    """

    name: str

    @property
    @abstractmethod
    def description(self) -> str:
        """A one-line description of the model."""

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """Return the name and the options. `risk.model(**settings)` gives the model back.

        Defaults are included, but for those of `arma` and the smoother's rarer options.
        """

    @property
    @abstractmethod
    def least_observations(self) -> int: ...

    @abstractmethod
    def first_used(self, timeline: Timeline) -> Indices:
        """Return, for each day with a full window, the index of the oldest return used."""

    @abstractmethod
    def days_at_once(self, timeline: Timeline) -> int:
        """Return how many days to forecast in one call, so that the arrays stay small."""

    @abstractmethod
    def disturbed(self, timeline: Timeline) -> Flags:
        """Flag the days whose window has stale prices, or a huge move after near-zero ones."""

    @abstractmethod
    def outlook(self, timeline: Timeline, days: Indices, read: Reader = NEXT_DAY) -> Outlook:
        """Forecast the loss distribution as of each of these ascending days."""

    def __repr__(self) -> str:
        options = [f"{key}={value!r}" for key, value in self.settings().items() if key != "name"]
        return f"model({', '.join([repr(self.name), *options])})"


@dataclass(frozen=True)
class Patchwork(Outlook):
    """A loss forecast joined from pieces, such as fallbacks, that each cover some days.

    A piece is its rows, its forecast, and a status that overrides the forecast's unless "ok".
    """

    pieces: Sequence[tuple[Indices, Outlook, str]]

    def measures(self, levels: Floats, loss: Floats) -> Measures:
        parts = []
        for rows, outlook, status in self.pieces:
            parts.append(outlook.measures(levels, loss[rows]))
            if status != OK:
                # A fallback that itself fell back tells what was done in the end.
                inner = parts[-1].status
                kept = np.char.startswith(inner.astype(str), "fallback")
                inner[~kept] = status
        return joined(parts, np.argsort(np.concatenate([piece[0] for piece in self.pieces])))

    def quantile(self, probability: Floats) -> Floats:
        result = np.empty(probability.size)
        for rows, outlook, _ in self.pieces:
            result[rows] = outlook.quantile(probability[rows])
        return result


@dataclass(frozen=True)
class WithSigma(Outlook):
    """A forecast whose reported volatility is replaced by `sigma`."""

    outlook: Outlook
    sigma: Floats

    def measures(self, levels: Floats, loss: Floats) -> Measures:
        return replace(self.outlook.measures(levels, loss), sigma=self.sigma)

    def quantile(self, probability: Floats) -> Floats:
        return self.outlook.quantile(probability)


@dataclass(frozen=True)
class WithNote(Outlook):
    """A forecast with a note added to its status on some days."""

    outlook: Outlook
    days: Flags
    note: str

    def measures(self, levels: Floats, loss: Floats) -> Measures:
        result = self.outlook.measures(levels, loss)
        before = result.status[self.days]
        result.status[self.days] = np.where(before == OK, self.note, before + f"; {self.note}")
        return result

    def quantile(self, probability: Floats) -> Floats:
        return self.outlook.quantile(probability)


def joined(parts: Sequence[Measures], order: Indices | slice = slice(None)) -> Measures:
    """Concatenate the VaR and ES results of several sets of days, and sort rows by `order`."""
    if len(parts) == 1 and isinstance(order, slice):
        return parts[0]
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return Measures(*(np.concatenate(column)[order] for column in columns))
