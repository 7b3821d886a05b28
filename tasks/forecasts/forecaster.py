"""Forecast a series or a portfolio from its returns."""

from dataclasses import dataclass, field

import pandas as pd

import risk
from tasks.forecasts.planning import basis_of, compute
from tasks.forecasts.stale import with_notes
from tasks.jobs.recipes import ForecastInputs, Recipe


@dataclass(frozen=True)
class Returns:
    """Computes the VaR and ES of a series or a portfolio from its log returns."""

    returns: pd.Series
    notes: pd.Series | None = None
    fits: risk.FitCache = field(default_factory=risk.FitCache)

    def basis(self, recipe: Recipe) -> ForecastInputs:
        return basis_of(self.returns, recipe, self.notes)

    def compute(self, recipe: Recipe, as_of: pd.DatetimeIndex) -> pd.DataFrame:
        rows = compute(self.returns, recipe, as_of, self.fits)
        return rows if self.notes is None or self.notes.empty else with_notes(rows, self.notes)
