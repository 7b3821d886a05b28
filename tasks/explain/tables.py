"""One day's rows of the tables that say where a book's risk comes from."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd

import risk
from tasks.forecasts import Recipe
from tasks.lake.schemas import SCHEMAS
from tasks.settings.books import ScenarioSettings

TABLES = ("contributions", "risk_changes", "stress", "stress_totals")


def explain(
    book: risk.Book,
    as_of: date,
    lead: str,
    recipe: Recipe,
    scenarios: Mapping[str, Mapping[str, Any]],
) -> dict[str, pd.DataFrame]:
    """A frame for each of the `TABLES`. A book's first day has no change since the day before.

    Parameters
    ----------
    book : Book
    as_of : date
    lead, recipe
        The lead model's name, and how it forecasts.
    scenarios : mapping
        The keys of each `[scenarios.NAME]`.

    Examples
    --------
    >>> recipe = Recipe(risk.model("hs"), 500, (0.99,))
    >>> tables = explain(risk.example_book(), date(2018, 12, 28), "hs", recipe, {})
    >>> {name: len(rows) for name, rows in tables.items()}
    {'contributions': 3, 'risk_changes': 2, 'stress': 30, 'stress_totals': 12}
    """
    how = (recipe.model, recipe.window, recipe.levels)
    try:
        changes = risk.risk_change(book, *how, as_of=as_of).assign(model=lead)
    except risk.InputError:
        changes = SCHEMAS["risk_changes"].empty_table().to_pandas()
    built = {name: ScenarioSettings(**keys).build() for name, keys in scenarios.items()}
    stress = risk.stress_test(book, built, *how[1:], as_of=as_of, strict=False)
    return {
        "contributions": risk.contributions(book, *how, as_of=as_of).assign(model=lead),
        "risk_changes": changes,
        "stress": stress.positions,
        "stress_totals": stress.totals,
    }
