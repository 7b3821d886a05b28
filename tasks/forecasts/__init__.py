"""The forecast stage: compute and store the VaR and ES forecasts that are missing or outdated.

Nothing remembers what is out of date. Each row carries a fingerprint of the returns it used,
beside its model's settings, so a run that follows a killed one finds the same work left to do.
"""

from tasks.forecasts.forecaster import Returns
from tasks.forecasts.merging import Merged, merge
from tasks.forecasts.planning import Plan, compute, outdated, plan
from tasks.forecasts.stale import member_notes
from tasks.jobs.recipes import Forecaster, ForecastInputs, Recipe, Span

Basis, Subject = ForecastInputs, Forecaster  # their released names

__all__ = [
    "Basis",
    "Merged",
    "Plan",
    "Recipe",
    "Returns",
    "Span",
    "Subject",
    "compute",
    "member_notes",
    "merge",
    "outdated",
    "plan",
]
