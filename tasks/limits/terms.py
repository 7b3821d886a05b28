"""The limits of a book, a portfolio or a series, and the state of their benchmarks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from tasks.calendars import trading_days
from tasks.horizons.stage import horizon_recipes
from tasks.jobs.recipes import Recipe
from tasks.lake import RunSettings, SeriesState
from tasks.settings.limits import LimitSettings


@dataclass(frozen=True)
class BenchmarkState:
    """A benchmark's last day, whether it has stopped, and any doubt about its figures."""

    last_date: date | None = None
    has_stopped: bool = False
    doubt: str | None = None
    calendar: str | None = None

    @classmethod
    def of(cls, state: SeriesState, calendar: str | None) -> Self:
        gaps = "has gaps in a member" if state.state == "gaps" else None
        has_stopped = state.state in ("held", "stale", "failed")
        doubt = "is outdated" if state.is_outdated else gaps
        return cls(state.last_date, has_stopped, doubt, calendar)

    def late_notes(self, days: pd.Index) -> dict[pd.Timestamp, str]:
        """Return a warning for each of `days` on which the benchmark's latest close is overdue."""
        if not (self.calendar and self.last_date and len(days)):
            return {}
        due = trading_days(self.calendar, self.last_date, max(self.last_date, days.max().date()))
        due = due[due > np.datetime64(self.last_date)]
        late = days[days >= due[0]] if len(due) else []
        return dict.fromkeys(late, f"its last close is that of {self.last_date}")


@dataclass(frozen=True)
class LimitTerms:
    """The limits of one book, portfolio or series, with the settings needed to measure them."""

    limits: Mapping[str, LimitSettings]
    lead: str
    #: The lead model's, by horizon.
    recipes: Mapping[int, Recipe]
    currency: str | None
    #: The net value of the subject and of each benchmark. None for a book, which has one each day.
    positions: Mapping[str, float | None]
    benchmarks: Mapping[str, BenchmarkState]

    @classmethod
    def of(
        cls,
        name: str,
        settings: RunSettings,
        recipe: Recipe,
        state_of: Callable[[str], SeriesState | None],
    ) -> Self:
        """Take a subject's limits from a run's settings. `recipe` is the lead model's."""
        lead, stored = settings.lead_model, settings.limits.items()
        limits = {key: LimitSettings(**one.settings) for key, one in stored if one.of == name}
        names = sorted({one for limit in limits.values() for one in limit.subjects})
        longer = horizon_recipes(settings, name, {lead: recipe})
        return cls(
            limits,
            lead,
            {1: recipe} | {days: one for (_, days), one in longer.items()},
            settings.origin(name).currency,
            {n: None if n in settings.books else settings.origin(n).position or 1.0 for n in names},
            {
                one: BenchmarkState.of(state, settings.origin(one).calendar)
                for one in names
                if one != name and (state := state_of(one))
            },
        )
