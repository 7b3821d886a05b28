"""Add a day's rows to a table of published figures, with checksums and, later, realised losses."""

import datetime as dt
import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tasks.jobs.findings import Issue

#: What tells apart one evening's rows, in each table of the record.
KEYS = {
    "published": ["model", "level"],
    "published_horizons": ["model", "horizon", "level"],
    "published_limits": ["limit"],
    "published_values": [],
}
_FORECAST = ["var", "es", "exposure", "is_lead", "basis"]
#: The columns that a run issues, and that no later run may change.
_ISSUED = {
    "published": _FORECAST,
    "published_horizons": [*_FORECAST, "method", "value"],
    "published_limits": [
        *("figure", "allowed", "used", "state", "days", "note", "terms", "value", "currency")
    ],
    "published_values": ["value", "exposure", "currency"],
}
_ROUNDING = 1e-12  # as when a split divides every price


def tomorrows(model: str, forecasts: pd.DataFrame) -> tuple[Issue, ...]:
    """Return a model's next-day forecasts: the newest ones, whose loss is not yet known."""
    as_of = forecasts["as_of"].to_numpy()
    if not len(as_of):
        return ()
    rows = np.flatnonzero((as_of == as_of.max()) & np.isnat(forecasts["date"].to_numpy()))
    day = as_of.max().astype("datetime64[D]").item()
    columns = (forecasts[name].to_numpy(float)[rows] for name in ("level", "var", "es", "exposure"))
    return tuple(
        Issue(model, level, day, var, es, None if np.isnan(exposure) else exposure)
        for level, var, es, exposure in np.column_stack(list(columns)).tolist()
    )


def settle(published: pd.DataFrame, outcomes: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Add realised losses to published forecasts. Also return the rows whose loss is revised."""
    old, new = (rows["date"].to_numpy("datetime64[us]") for rows in (published, outcomes))
    same = ((old == new) | (np.isnat(old) & np.isnat(new))) & np.isclose(
        published["loss"], outcomes["loss"], rtol=0, atol=_ROUNDING, equal_nan=True
    )
    if same.all():
        return published, published[:0]
    corrected = ~same & ~np.isnat(old)
    reason = np.where(np.isnat(new[corrected]), "outcome withdrawn", "loss restated")
    settled = published.assign(date=new, loss=np.where(same, published["loss"], outcomes["loss"]))
    return settled, published[corrected].assign(reason=reason)


def is_closed(published: pd.DataFrame, revisions: pd.DataFrame, day: pd.Timestamp) -> bool:
    """Tell whether a day's published figures are final: its loss or a later day has been stored."""
    settled = (rows["as_of"][rows["date"].notna()] for rows in (published, revisions))
    return bool((published["as_of"] > day).any() or any((one == day).any() for one in settled))


def add_day(
    table: str,
    published: pd.DataFrame,
    fresh: Sequence[dict[Any, Any]],
    run_id: str,
    now: dt.datetime,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Add a day's rows to a table of published figures; return it and the replaced rows."""
    if not fresh:
        return published, published[:0]
    day = fresh[0]["as_of"]
    earlier = published[published["as_of"] == day]

    def by_key(rows: Sequence[dict[Any, Any]]) -> dict[tuple[Any, ...], dict[Any, Any]]:
        return {tuple(row[name] for name in KEYS[table]): row for row in rows}

    rows, given = by_key(earlier.to_dict("records")), by_key(fresh)
    if leads := {row["model"] for row in fresh if row.get("is_lead")}:
        # What was issued for a model that is gone now stands, but it leads no longer.
        given = {key: row | {"is_lead": row["model"] in leads} for key, row in rows.items()} | given
    news = {
        key: row | {"run_id": run_id, "published_at": now}
        for key, row in given.items()
        if key not in rows or not all(_same(row[name], rows[key][name]) for name in _ISSUED[table])
    }
    if not news:
        return published, published[:0]

    replaced = earlier.loc[np.array([key in news for key in rows], bool)]
    evening = pd.DataFrame(
        [row for _, row in sorted((rows | news).items())], columns=earlier.columns
    )
    past = published[published["as_of"] < day]
    evening = sealed(evening.astype(published.dtypes), table, past["as_of"].max())
    return pd.concat([past, evening], ignore_index=True), replaced.assign(reason="issued again")


def sealed(
    published: pd.DataFrame, table: str = "published", day_before: pd.Timestamp | None = None
) -> pd.DataFrame:
    """Add a checksum to each published row, covering its figures and its place in the table.

    The place is given by its day's row count and the published day before.

    So a row that is edited or missing shows, although the record cannot be recomputed.
    """
    days = published["as_of"].to_numpy("datetime64[D]")
    distinct, place, counts = np.unique(days, return_inverse=True, return_counts=True)
    first = np.datetime64("NaT" if pd.isna(day_before) else day_before, "D")
    before = np.append(first, distinct[:-1])[place]
    columns = [published[name].tolist() for name in (*KEYS[table], "run_id", *_ISSUED[table])]
    columns += [days.astype(str).tolist(), before.astype(str).tolist(), counts[place].tolist()]
    texts = (repr(row).encode() for row in zip(*columns, strict=True))
    return published.assign(seal=[hashlib.blake2b(one, digest_size=8).hexdigest() for one in texts])


def _same(one: Any, other: Any) -> bool:
    return one == other or bool(pd.isna(one) and pd.isna(other))
