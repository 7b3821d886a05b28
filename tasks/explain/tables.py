"""Compute a book's contributions, change in risk, stress tests and sensitivities for one day."""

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

#: The tables of this stage, each with the columns that tell one day's rows apart.
TABLES = {
    "contributions": ["level", "position", "group"],
    "risk_contributions": ["level", "risk"],
    "book_contributions": ["level", "book"],
    "risk_changes": ["level", "measure"],
    "stress": ["scenario", "position", "group"],
    "stress_totals": ["scenario"],
    "stressed_horizons": ["scenario"],
    "sensitivities": ["position", "group", "factor", "tenor", "measure"],
    "instruments": ["position"],
    "pnl_grid": ["underlying", "move", "volatility_move"],
}
#: The tags of these tables' files. Version 1.1 wrote none, and had other contributions and stress.
METHODS = {"methods": "2"}


def explain(
    subject: Subject,
    lake: Lake,
    as_of: date,
    lead: str,
    recipe: Recipe,
    scenarios: Mapping[str, Mapping[str, Any]],
    period: tuple[date, date] | None,
) -> dict[str, pd.DataFrame]:
    """Compute a book's risk contributions, change in risk, stress tests and sensitivities.

    There is a frame for each of the `TABLES`. A book's first day has no change in risk.
    """
    book, how = subject.positions(lake), (recipe.model, recipe.window, recipe.levels)
    try:
        changes = subject.risk_change(lake, as_of, lead, recipe).assign(model=lead)
    except risk.InputError:
        changes = SCHEMAS["risk_changes"].empty_table().to_pandas()
    built = {name: ScenarioSettings(**keys).build() for name, keys in scenarios.items()}
    stress = risk.stress_test(
        book, built, *how[1:], as_of=as_of, strict=False, stressed_period=period
    )
    by_book = SCHEMAS["book_contributions"].empty_table().to_pandas()
    if "book" in book.positions(as_of):
        by_book = risk.contributions(book, *how, as_of=as_of, by="book")
    by_risk = risk.contributions(book, *how, as_of=as_of, by="risk", standalone=False)
    return {
        "contributions": risk.contributions(book, *how, as_of=as_of).assign(model=lead),
        "risk_contributions": by_risk.assign(model=lead),
        "risk_changes": changes,
        "book_contributions": by_book.assign(model=lead),
        "stress": _summed("stress", stress.positions, "loss"),
        "stress_totals": stress.totals,
        "stressed_horizons": risk.stressed_forecast(book, *how[1:], as_of=as_of, period=period),
        "sensitivities": _summed("sensitivities", risk.sensitivities(book, as_of), "amount"),
        "instruments": book.instruments(as_of),
        "pnl_grid": risk.pnl_grid(book, as_of),
    }


def _summed(table: str, rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Add up the rows of a position that several books within a book of books hold."""
    key = ["as_of", *TABLES[table]]
    return rows.groupby(key, as_index=False, sort=False, dropna=False)[[column]].sum(min_count=1)
