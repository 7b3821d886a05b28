"""Merge new forecasts into the stored ones, and find the rows that they replace."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

import risk
from tasks.forecasts.planning import Plan
from tasks.jobs.recipes import Mask, Recipe
from tasks.lake.disk import arrow_column

KEY = ["as_of", "level"]

# Differences this small are rounding, as when a split divides every price.
_ROUNDING = 1e-12
_FIGURES = ["var", "es", "sigma", "exposure"]
_STANDING = [*_FIGURES, "version", "run_id"]
_NO_ROWS = pd.DataFrame()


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
    """Merge computed rows into the stored ones. An unchanged row keeps its version and run."""
    # In Arrow and NumPy: on a day's few rows, pandas would cost several times the forecasts.
    table = pa.table({name: arrow_column(column) for name, column in stored.items()})
    retired = table.filter(plan.obsolete)
    has_level = np.isin(retired["level"].to_numpy(), recipe.levels)
    replaced = [_because(retired, np.where(has_level, "day no longer forecast", "level removed"))]
    redone = ~plan.obsolete & np.isin(table["as_of"].to_numpy(), plan.as_of.to_numpy())
    if computed is None:
        return Merged(_frame(table.filter(~plan.obsolete)), _frame(replaced[0]))

    given: dict[str, Any] = {str(name): arrow_column(column) for name, column in computed.items()}
    day = plan.as_of.get_indexer(pd.Index(computed["as_of"]))
    given["inputs"] = pa.array(plan.due.to_numpy()[day])
    alike = {"window": recipe.window, "settings": recipe.settings}
    alike |= {"version": version, "run_id": run_id}
    columns = [
        given[field.name].cast(field.type)
        if field.name in given
        else pa.repeat(pa.scalar(alike.get(field.name), field.type), len(computed))
        for field in table.schema
    ]
    fresh = pa.Table.from_arrays(columns, schema=table.schema)
    if redone.any():
        fresh, revised = _compared(table.filter(redone), fresh)
        replaced.append(revised)
    whole = pa.concat_tables([table.filter(~plan.obsolete & ~redone), fresh])
    order = np.lexsort([whole[name].to_numpy() for name in reversed(KEY)])
    if (np.diff(order) < 0).any():
        whole = whole.take(order)
    lost = pa.concat_tables(replaced)
    return Merged(_frame(whole), _frame(lost) if len(lost) else _NO_ROWS)


def _compared(old: pa.Table, fresh: pa.Table) -> tuple[pa.Table, pa.Table]:
    """Compare recomputed rows with the old ones. Return the rows to store and those replaced."""
    places = {key: place for place, key in enumerate(_keys(fresh))}
    place = np.array([places[key] for key in _keys(old)])
    new = fresh.take(place)

    def same(name: str, rtol: float = 0, atol: float = 0) -> Mask:
        one, other = old[name].to_numpy(), new[name].to_numpy()
        is_close = np.isclose(one, other, rtol, atol, equal_nan=True) if rtol or atol else False
        return np.asarray((one == other) | is_close)

    same_recipe, same_status = same("settings") & same("window"), same("status")
    same_figures = np.all([same_status, *(same(name, rtol=_ROUNDING) for name in _FIGURES)], axis=0)
    same_outcome = np.isnat(old["date"].to_numpy()) | (same("date") & same("loss", atol=_ROUNDING))

    unchanged = same_recipe & same_figures
    source = np.arange(len(fresh))
    source[place[unchanged]] = len(fresh) + np.flatnonzero(unchanged)
    standing = pa.concat_tables([fresh, old]).select(_STANDING).take(source)
    for name in _STANDING:
        fresh = fresh.set_column(fresh.schema.get_field_index(name), name, standing[name])

    now_stale = np.array([risk.STALE_MARK in status for status in new["status"].to_pylist()])
    is_book = np.isfinite(old["exposure"].to_numpy()).any()
    cause = "holdings or prices changed" if is_book else "returns changed"
    reason = np.select(
        [~same_recipe, same_figures, ~same("inputs"), now_stale & ~same_status],
        ["settings changed", "loss restated", cause, "stale prices"],
        "recomputed",
    )
    return fresh, _because(old, reason).filter(~(same_figures & same_outcome))


def _keys(rows: pa.Table) -> Iterator[tuple[int, float]]:
    days = rows["as_of"].to_numpy().view(np.int64)
    return zip(days.tolist(), rows["level"].to_numpy().tolist(), strict=True)


def _because(rows: pa.Table, reason: np.ndarray) -> pa.Table:
    return rows.append_column("reason", pa.array(reason.tolist(), pa.string()))


def _frame(rows: pa.Table) -> pd.DataFrame:
    frame: pd.DataFrame = rows.to_pandas(use_threads=False)
    return frame
