"""A limit's official utilisation: as published where it was, and recomputed on other days."""

import pandas as pd

from tasks.lake.schemas import SCHEMAS

_COLUMNS = SCHEMAS["limits"].names


def official_use(
    limits: pd.DataFrame, published: pd.DataFrame, days: pd.Index, *, is_open: bool = True
) -> pd.DataFrame:
    """Return each limit's daily utilisation: as published if it was, or else as now computed.

    A day on record keeps its count of `days`, and later days count on from it along the trading
    `days`. Today's figure replaces one that was reported as unknown, and also that of the last
    day while it `is_open` to a new run.
    """
    parts: list[pd.DataFrame] = [limits[_COLUMNS][:0].assign(on_record=False)]
    for name, own in limits[_COLUMNS].groupby("limit", sort=False):
        last = own["as_of"].max()
        record = published[(published["limit"] == name) & (published["state"] != "unknown")]
        record = record[record["as_of"] < last if is_open else record["as_of"] <= last]
        rows = pd.concat([record[_COLUMNS].assign(on_record=True), own.assign(on_record=False)])
        rows = rows.drop_duplicates("as_of").sort_values("as_of", ignore_index=True)
        if len(record):
            rows["days"] = _days_lasted(rows, days.union(pd.Index(rows["as_of"])))
        parts.append(rows)
    return pd.concat(parts, ignore_index=True)


def _days_lasted(rows: pd.DataFrame, days: pd.Index) -> "pd.Series[int]":
    """Count, for each day, how many trading days a limit has been in its current state.

    A day whose state is unknown does not end the count.
    """
    known = rows[rows["state"] != "unknown"]
    number = pd.Series(days.get_indexer(pd.Index(known["as_of"])), known.index)
    first = number.where(known["state"] != known["state"].shift())
    first = first.mask(known["on_record"], number - known["days"] + 1).ffill()
    return (number - first + 1).reindex(rows.index).fillna(rows["days"]).astype("int64")
