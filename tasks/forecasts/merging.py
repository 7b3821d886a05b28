"""Putting fresh forecasts among the stored ones, and finding the published ones they replace."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import risk
from tasks.forecasts.planning import Mask, Plan, Recipe

KEY = ["as_of", "level"]

# Differences this small are rounding, as when a split divides every price.
_ROUNDING = 1e-12
_PUBLISHED = ["var", "es", "sigma", "version", "run_id"]


@dataclass(frozen=True)
class Merged:
    forecasts: pd.DataFrame
    replaced: pd.DataFrame  # the old rows, with a `reason`


def merge(
    stored: pd.DataFrame,
    plan: Plan,
    computed: pd.DataFrame | None,
    recipe: Recipe,
    *,
    run_id: str,
    version: str,
) -> Merged:
    """A forecast that comes out as it was published keeps its digits, its version and its run."""
    kept, retired = stored, stored[:0]
    if plan.obsolete.any():
        kept, retired = stored[~plan.obsolete], stored[plan.obsolete]
        has_level = retired["level"].isin(recipe.levels)
        retired["reason"] = np.where(has_level, "day no longer forecast", "level removed")
    if computed is None:
        return Merged(kept, retired)

    fresh = computed.assign(
        window=recipe.window,
        settings=recipe.settings,
        version=version,
        run_id=run_id,
        inputs=plan.due.loc[computed["as_of"]].to_numpy(),
    ).reindex(columns=stored.columns)
    redone = kept["as_of"].isin(plan.as_of)
    old = kept[redone].reset_index(drop=True)
    place = pd.MultiIndex.from_frame(fresh[KEY]).get_indexer(pd.MultiIndex.from_frame(old[KEY]))
    new = fresh.iloc[place].reset_index(drop=True)

    same_recipe = (
        (old["settings"] == new["settings"]) & (old["window"] == new["window"])
    ).to_numpy()
    same_figures = _same_numbers(old, new, ["var", "es", "sigma"], _ROUNDING)
    same_figures &= (old["status"] == new["status"]).to_numpy()
    same_outcome = old["date"].isna().to_numpy() | (
        (old["date"] == new["date"]).to_numpy()
        & np.isclose(old["loss"], new["loss"], rtol=0, atol=_ROUNDING)
    )
    unchanged = same_recipe & same_figures
    for column in _PUBLISHED if unchanged.any() else ():
        values = fresh[column].to_numpy(copy=True)
        values[place[unchanged]] = old[column].to_numpy()[unchanged]
        fresh[column] = values

    now_stale = np.array([risk.STALE_MARK in status for status in new["status"]], dtype=bool)
    now_stale &= (old["status"] != new["status"]).to_numpy()
    reason = np.select(
        [~same_recipe, same_figures, (old["inputs"] != new["inputs"]).to_numpy(), now_stale],
        ["settings changed", "loss restated", "returns changed", "stale prices"],
        "recomputed",
    )
    revised = old.assign(reason=reason)[~(same_figures & same_outcome)]
    return Merged(
        pd.concat([kept[~redone], fresh]).sort_values(KEY, ignore_index=True),
        pd.concat([retired, revised], ignore_index=True) if len(retired) else revised,
    )


def _same_numbers(one: pd.DataFrame, other: pd.DataFrame, columns: list[str], rtol: float) -> Mask:
    """Row by row, whether the columns agree. Two nulls do."""
    ones, others = ([rows[column].to_numpy() for column in columns] for rows in (one, other))
    return np.asarray(np.isclose(ones, others, rtol=rtol, atol=0, equal_nan=True).all(axis=0))
