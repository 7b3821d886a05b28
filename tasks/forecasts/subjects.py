"""What is forecast, as the stages that plan, compute and verify forecasts see it."""

from dataclasses import dataclass, field
from typing import Protocol

import pandas as pd

import risk
from tasks.forecasts.planning import Basis, Recipe, basis_of, compute
from tasks.forecasts.stale import with_notes


class Subject(Protocol):
    """A series, a portfolio or a book."""

    def basis(self, recipe: Recipe) -> Basis: ...

    def compute(self, recipe: Recipe, as_of: pd.DatetimeIndex) -> pd.DataFrame: ...


@dataclass(frozen=True)
class Returns:
    """A series, or a portfolio with its `member_notes`."""

    returns: pd.Series
    notes: pd.Series | None = None
    fits: risk.FitCache = field(default_factory=risk.FitCache)

    def basis(self, recipe: Recipe) -> Basis:
        return basis_of(self.returns, recipe, self.notes)

    def compute(self, recipe: Recipe, as_of: pd.DatetimeIndex) -> pd.DataFrame:
        rows = compute(self.returns, recipe, as_of, self.fits)
        return rows if self.notes is None or self.notes.empty else with_notes(rows, self.notes)
