"""The two things that happen to the table `published`: forecasts are issued, and later settled."""

import datetime as dt
import hashlib
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from tasks.jobs.findings import Issue

_ISSUED = ["var", "es", "exposure", "is_lead", "basis"]
_ROUNDING = 1e-12  # as when a split divides every price


def tomorrows(model: str, forecasts: pd.DataFrame) -> tuple[Issue, ...]:
    """The newest of a model's forecasts, if their day has not come."""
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
    """The rows with these outcomes, and as they stood before if that corrects an earlier one."""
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


def issue(
    published: pd.DataFrame,
    issues: Sequence[Issue],
    *,
    lead: str,
    basis: str,
    run_id: str,
    now: dt.datetime,
    once_settled: pd.Series,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows with one evening's forecasts, and those of the same evening that they replace.

    A day is closed once a later one is on record, or its outcome was ever in the lake:
    `once_settled` has the days whose outcome has been withdrawn since.
    """
    day = pd.Timestamp(max(one.as_of for one in issues))
    earlier = published[published["as_of"] >= day]
    is_closed = (earlier["as_of"] > day).any() or earlier["date"].notna().any()
    if is_closed or (once_settled == day).any():
        return published, published[:0]

    fresh: list[dict[Any, Any]] = [
        asdict(one) | {"as_of": day, "is_lead": one.model == lead, "basis": basis}
        for one in issues
        if one.as_of == day.date()
    ]
    rows = {(row["model"], row["level"]): row for row in earlier.to_dict("records")}
    if any(row["is_lead"] for row in fresh):
        # What was issued for a model that is gone now stands, but it leads no longer.
        given = {(row["model"], row["level"]) for row in fresh}
        others = (row for key, row in rows.items() if key not in given)
        fresh += [row | {"is_lead": row["model"] == lead} for row in others]
    news = {}
    for row in fresh:
        key = row["model"], row["level"]
        if key not in rows or not all(_same(row[name], rows[key][name]) for name in _ISSUED):
            news[key] = row | {"run_id": run_id, "published_at": now}
    if not news:
        return published, published[:0]

    replaced = earlier.loc[np.array([key in news for key in rows], bool)]
    evening = pd.DataFrame(
        [row for _, row in sorted((rows | news).items())], columns=earlier.columns
    )
    past = published[published["as_of"] < day]
    evening = sealed(evening.astype(published.dtypes), past["as_of"].max())
    return pd.concat([past, evening], ignore_index=True), replaced.assign(reason="issued again")


def sealed(published: pd.DataFrame, day_before: pd.Timestamp | None = None) -> pd.DataFrame:
    """With a checksum of what was issued, of the day on record before, and of its day's row count.

    So a row that is edited or missing shows, although the record cannot be recomputed.
    """
    days = published["as_of"].to_numpy("datetime64[D]")
    distinct, place, counts = np.unique(days, return_inverse=True, return_counts=True)
    first = np.datetime64("NaT" if pd.isna(day_before) else day_before, "D")
    before = np.append(first, distinct[:-1])[place]
    columns = [published[name].tolist() for name in ("model", "level", "run_id", *_ISSUED)]
    columns += [days.astype(str).tolist(), before.astype(str).tolist(), counts[place].tolist()]
    texts = (repr(row).encode() for row in zip(*columns, strict=True))
    return published.assign(seal=[hashlib.blake2b(one, digest_size=8).hexdigest() for one in texts])


def _same(one: Any, other: Any) -> bool:
    return one == other or bool(pd.isna(one) and pd.isna(other))
