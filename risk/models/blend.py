"""The `blend` model: the mean of several models' forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from risk.arrays import Flags, Floats, Indices
from risk.models.base import BLOCK, Model
from risk.models.fitted_windows import NEXT_DAY, Reader
from risk.models.suspensions import MARK
from risk.models.timeline import Timeline
from risk.tails.base import OK, Measures, Outlook, all_ok

_BISECTIONS = 42


@dataclass(frozen=True)
class BlendOutlook(Outlook):
    """A loss distribution whose quantiles, and so VaR and ES, are the mean of its members'."""

    names: Sequence[str]
    members: Sequence[Outlook]

    def quantile(self, probability: Floats) -> Floats:
        total = sum(member.quantile(probability) for member in self.members)
        return np.asarray(total / len(self.members))

    def measures(self, levels: Floats, loss: Floats) -> Measures:
        parts = [member.measures(levels, loss) for member in self.members]
        # The pit lies between those of the members.
        pits = np.array([part.pit for part in parts])
        low, high = pits.min(axis=0), pits.max(axis=0)
        high = np.where(self.quantile(low) >= loss, low, high)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            reached = self.quantile(middle) >= loss
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)

        status = all_ok(loss.size, levels.size)
        for name, part in zip(self.names, parts, strict=True):
            noted = part.status != OK
            status[noted] = [
                f"{note} ({name})" if before == OK else f"{before}; {note} ({name})"
                for before, note in zip(status[noted], part.status[noted], strict=True)
            ]
        # What all the members say of their window is said once.
        first = parts[0].status
        shared = (first != OK) & np.all([part.status == first for part in parts], axis=0)
        shared[shared] = [MARK in note for note in first[shared]]
        status[shared] = first[shared]
        return Measures(
            var=np.mean([part.var for part in parts], axis=0),
            es=np.mean([part.es for part in parts], axis=0),
            status=status,
            pit=high,
            sigma=np.mean([part.sigma for part in parts], axis=0),
        )


@dataclass(frozen=True, repr=False)
class Blend(Model):
    """A model that averages other models. Each member keeps its own refits and fallbacks."""

    members: tuple[Model, ...]

    @property
    def description(self) -> str:
        return f"The mean of {' and '.join(member.name for member in self.members)}"

    def settings(self) -> dict[str, Any]:
        return {"name": self.name, "members": [member.settings() for member in self.members]}

    @property
    def least_observations(self) -> int:
        return max(member.least_observations for member in self.members)

    def first_used(self, timeline: Timeline) -> Indices:
        return np.asarray(np.min([member.first_used(timeline) for member in self.members], axis=0))

    def days_at_once(self, timeline: Timeline) -> int:
        own = max(BLOCK // timeline.window, 1)  # Its quantiles sort every day's window.
        return min(own, *(member.days_at_once(timeline) for member in self.members))

    def disturbed(self, timeline: Timeline) -> Flags:
        return np.asarray(np.any([member.disturbed(timeline) for member in self.members], axis=0))

    def outlook(self, timeline: Timeline, days: Indices, read: Reader = NEXT_DAY) -> Outlook:
        outlooks = [member.outlook(timeline, days, read) for member in self.members]
        return BlendOutlook([member.name for member in self.members], outlooks)
