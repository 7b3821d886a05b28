"""Compute a book's contributions, change in risk and stress tests for one day."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd

import risk
from tasks.jobs.recipes import Recipe
from tasks.jobs.subject import Subject
from tasks.lake import Lake
from tasks.lake.schemas import SCHEMAS
from tasks.settings.books import ScenarioSettings

TABLES = ("contributions", "risk_changes", "stress", "stress_totals", "book_contributions")
#: The tags of these tables' files. Version 1.1 wrote none, and had other contributions and stress.
METHODS = {"methods": "2"}


def explain(
    subject: Subject,
    lake: Lake,
    as_of: date,
    lead: str,
    recipe: Recipe,
    scenarios: Mapping[str, Mapping[str, Any]],
) -> dict[str, pd.DataFrame]:
    """Return a frame for each of the `TABLES`. A book's first day has no change in risk."""
    book, how = subject.positions(lake), (recipe.model, recipe.window, recipe.levels)
    try:
        changes = subject.risk_change(lake, as_of, lead, recipe).assign(model=lead)
    except risk.InputError:
        changes = SCHEMAS["risk_changes"].empty_table().to_pandas()
    built = {name: ScenarioSettings(**keys).build() for name, keys in scenarios.items()}
    stress = risk.stress_test(book, built, *how[1:], as_of=as_of, strict=False)
    losses, by_book = stress.positions, SCHEMAS["book_contributions"].empty_table().to_pandas()
    if "book" in book.positions(as_of):
        by_book = risk.contributions(book, *how, as_of=as_of, by="book")
        lines = losses.groupby(
            ["as_of", "scenario", "position", "group"], as_index=False, sort=False
        )
        losses = lines[["loss"]].sum()
    return {
        "contributions": risk.contributions(book, *how, as_of=as_of).assign(model=lead),
        "risk_changes": changes,
        "book_contributions": by_book.assign(model=lead),
        "stress": losses,
        "stress_totals": stress.totals,
    }
