"""Update the table `horizon_forecasts`, in the same way as the forecasts for one day."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from tasks.forecasts import merge, plan
from tasks.jobs.recipes import Forecaster, Recipe, Span

#: The model's name in the configuration, and the horizon.
Key = tuple[str, int]
ORDER = ["model", "horizon", "as_of", "level"]


@dataclass(frozen=True)
class Updated:
    forecasts: pd.DataFrame
    #: The stored rows that were replaced or dropped, with a `reason`.
    replaced: pd.DataFrame
    computed: int
    left_out_of_date: int


def rows_of(stored: pd.DataFrame, key: Key) -> pd.DataFrame:
    """Select one model's rows for one horizon."""
    chosen = (stored["model"] == key[0]) & (stored["horizon"] == key[1])
    return stored[chosen].reset_index(drop=True)


def update_horizons(
    forecaster: Forecaster,
    recipes: Mapping[Key, Recipe],
    stored: pd.DataFrame,
    span: Span,
    *,
    recompute: bool,
    run_id: str,
    version: str,
) -> Updated:
    """Compute the rows of `horizon_forecasts` that are missing or out of date.

    On a new day those are its own, and the one whose last day it is. A closed span, as of a
    backfill, leaves the rows of other models and horizons alone; an open one drops them.
    """
    others = stored[~pd.MultiIndex.from_frame(stored[ORDER[:2]]).isin(list(recipes))]
    kept = [others if span.closed else others[:0]]
    replaced = [others[: 0 if span.closed else None].assign(reason="no longer configured")]
    computed = left = 0
    for key, recipe in recipes.items():
        own = rows_of(stored, key)
        work = plan(forecaster.basis(recipe), recipe, own, span, recompute)
        fresh = None
        if not work.due.empty:
            fresh = forecaster.compute(recipe, work.as_of).assign(
                model=key[0], method=recipe.method
            )
            computed += len(fresh)
        merged = merge(own, work, fresh, recipe, run_id=run_id, version=version)
        kept.append(merged.forecasts)
        replaced.append(merged.replaced)
        left += work.left_out_of_date
    rows = pd.concat(kept).sort_values(ORDER, ignore_index=True)
    return Updated(rows, pd.concat(replaced, ignore_index=True), computed, left)
