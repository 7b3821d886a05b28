"""What the lake holds for each series, and how fresh it is."""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tasks.errors import DamagedFileError
from tasks.lake.keys import TableFile, table_files
from tasks.lake.store import Lake
from tasks.storage.base import OVERLAP

_DATED = ("prices", "returns", "curves")
_READ = (*_DATED, "forecasts", "quarantine", "curve_quarantine", "revisions", "curve_revisions")
_COUNTS = ["days_old", "prices", "models", "forecasts", "fallbacks", "quarantined", "revisions"]
COLUMNS = [
    "series",
    "state",
    "first_date",
    "last_date",
    "days_old",
    "forecast_as_of",
    *_COUNTS[1:],
    "message",
]


def lake_status(lake: Lake, today: date) -> pd.DataFrame:
    """Summarise each series in a row. Counts come from the tables, so a killed run shows too."""
    run = lake.last_run()
    states = run.states if run else {}
    files = defaultdict(list)
    for table in _READ:
        for file in table_files(lake.storage.list(f"{table}/")):
            files[file.series].append(file)
    stored = {name for name, own in files.items() if any(one.table in _DATED for one in own)}

    def row_of(name: str) -> dict[str, object]:
        row: dict[str, object] = {"series": name}
        own = files.get(name, [])
        models = [one.model for one in own if one.table == "forecasts" and one.model]
        if run and name in states:
            row["state"], row["message"] = states[name].shown()
            models = [model for model in models if model in run.settings.models]
        else:
            row |= {"state": "unlisted", "message": "no longer configured, or its run did not end"}
        try:
            row |= _counts(lake, own, models, today)
        except DamagedFileError as error:
            row |= {"state": "failed", "message": str(error)}
        return row

    # Threads hide the waits of a bucket, and only slow a folder down.
    with ThreadPoolExecutor(1 if isinstance(lake.root, Path) else OVERLAP) as pool:
        rows = list(pool.map(row_of, [*states, *sorted(stored - set(states))]))
    days = dict.fromkeys(("first_date", "last_date", "forecast_as_of"), "datetime64[us]")
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(_COUNTS, "Int64") | days)


def _counts(
    lake: Lake, files: Sequence[TableFile], models: Sequence[str], today: date
) -> dict[str, object]:
    """Count a series' rows. Only the columns needed are read, and pandas is left out for speed."""

    def read(table: str, *columns: str) -> list[pa.Table]:
        own = (file for file in files if file.table == table)
        wanted = (file for file in own if table != "forecasts" or file.model in models)
        return [lake._load(table, file.key, columns)[0] for file in wanted]

    def rows(*tables: str) -> int:
        return sum(len(one) for table in tables for one in read(table))

    prices = [one["date"].unique() for one in (*read("prices", "date"), *read("curves", "date"))]
    days = [one for one in prices if len(one)] or [one["date"] for one in read("returns", "date")]
    first, last = pc.min_max(days[0]).as_py().values() if days else (None, None)
    forecasts = read("forecasts", "as_of", "status")
    newest = [pc.max(one["as_of"]).as_py() for one in forecasts]
    return {
        "first_date": first,
        "last_date": last,
        "days_old": last and (today - last.date()).days,
        # Of the model that is furthest behind.
        "forecast_as_of": min(filter(None, newest), default=None),
        "prices": sum(map(len, prices)),
        "models": len(models),
        "forecasts": sum(map(len, forecasts)),
        "fallbacks": sum(
            pc.sum(pc.starts_with(one["status"], "fallback")).as_py() or 0 for one in forecasts
        ),
        "quarantined": rows("quarantine", "curve_quarantine"),
        "revisions": rows("revisions", "curve_revisions"),
    }
