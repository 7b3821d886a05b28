"""Read a series' stored prices from the lake, and write the result of ingestion to it."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

import pandas as pd

from tasks.ingest.results import Ingested, StoredPrices, rescaling_rows, split_rows
from tasks.lake import Lake, SeriesState
from tasks.lake.history import keep_quarantined, keep_revisions
from tasks.settings.series import SeriesSettings
from tasks.sources.origin import source_name

TABLES = ("prices", "splits", "rescalings", "checks", "warnings", "quarantine", "revisions")
"""The tables in which `read_stored` and `store` use a series' own file."""


def origin(lake: Lake, settings: SeriesSettings) -> dict[str, str]:
    """Return the tags that say where a series' prices come from: `source`, `folder` and `currency`.

    The folder is a hash of its path relative to the lake, so that no path is stored.
    """
    file = settings.file
    way = str(file.parent) if file else ""
    if isinstance(file, Path) and isinstance(lake.root, Path):
        with suppress(ValueError):  # on another drive
            way = os.path.relpath(file.parent, lake.root)
    folder = hashlib.sha256(way.encode(errors="replace")).hexdigest()[:16]
    tags = {"source": source_name(settings), "folder": folder}
    return tags | ({"currency": settings.currency} if settings.currency else {})


def read_stored(
    lake: Lake, name: str, settings: SeriesSettings, before: SeriesState | None = None
) -> StoredPrices:
    """Read a series' prices, splits and tags. `before` is its state after the last run."""
    prices, tags = lake.read_file("prices", name)
    return StoredPrices(
        prices=prices,
        splits=_listed(lake, "splits", name, split_rows()),
        origin=tags,
        configured=origin(lake, settings),
        judged=lake.tags("checks", name).get("judged", ""),
        before=before,
        rescalings=_listed(lake, "rescalings", name, rescaling_rows()),
    )


def _listed(lake: Lake, table: str, name: str, empty: pd.DataFrame) -> pd.DataFrame:
    """Read a series' splits or rescalings, in the columns of `empty`. Most series have none."""
    columns = list(empty.columns)
    return lake.read_file(table, name, columns=columns)[0] if lake.has(table, name) else empty


def store(lake: Lake, name: str, ingested: Ingested, run_id: str) -> int:
    """Store a series' changed prices, and return the number of newly quarantined rows.

    Replaced and rejected rows are written first, so that a kill at any point loses nothing.
    """
    quarantined = keep_quarantined(lake, name, ingested.quarantined, run_id)
    keep_revisions(lake, name, None, ingested.replaced, run_id)
    _keep(lake, "rescalings", name, ingested.rescalings, run_id)
    _keep(lake, "splits", name, ingested.splits, run_id)
    if ingested.changed:
        lake.write("prices", ingested.prices, name, tags=ingested.origin)
    store_checks(lake, name, ingested, run_id)
    return quarantined


def store_checks(lake: Lake, name: str, ingested: Ingested, run_id: str) -> None:
    """Write the warnings and the results of the checks, unless the run is as of a past day."""
    if ingested.looks_back:
        return
    lake.write("warnings", ingested.warnings, name)
    results = hashlib.sha256(ingested.checks.to_csv().encode()).hexdigest()
    tags = {"results": results, "judged": ingested.judged}
    if ingested.changed or lake.tags("checks", name) != tags:
        lake.write("checks", ingested.checks.assign(run_id=run_id), name, tags=tags)


def _keep(lake: Lake, table: str, name: str, rows: pd.DataFrame, run_id: str) -> None:
    """Store a list of splits or rescalings. A row that is known keeps its `found_at` and run."""
    if rows.empty:
        lake.remove(table, name)
        return
    known, _ = lake.read_file(table, name)
    if known[list(rows)].to_numpy().tolist() == rows.to_numpy().tolist():
        return
    found = rows.merge(known.drop_duplicates(list(rows)), "left", on=list(rows))
    lake.write(table, found.fillna({"found_at": lake.now(), "run_id": run_id}), name)
