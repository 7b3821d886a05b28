"""Upgrade a lake from format 1 to 2, which adds published forecasts and the column `exposure`.

Each step can be repeated, and the lake's format changes last. So a kill on the way does no harm.
"""

import json
import logging
import re
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import date
from typing import Any

import pandas as pd

from tasks import record
from tasks.errors import DamagedFileError
from tasks.lake import Lake, RunSettings
from tasks.lake.disk import to_arrow
from tasks.lake.keys import TableFile, table_files
from tasks.lake.schemas import FORMAT_VERSION, SCHEMAS
from tasks.storage.base import OVERLAP

logger = logging.getLogger("tailwatch")

_EXPORTS = "reports/exports/"
_EXPORT = re.compile(r".*/\d{4}-\d\d-\d\d/v(\d+)-(\d{8}T\d{6}Z)\.json")


def upgrade(lake: Lake) -> None:
    """Upgrade a lake of format 1, and leave any other alone. The caller holds its lock."""
    if lake.format == FORMAT_VERSION or not lake.exists:
        return
    if lake.format is None:  # its marker was deleted
        lake.mark_format(1)

    def rewrite(file: TableFile) -> None:
        with suppress(DamagedFileError):  # the run says so, in the series' state
            stored, tags = lake.read_file(file.table, file.series, file.model)
            lake.write(file.table, stored, file.series, file.model, tags)

    files = table_files(lake.storage.list("forecasts/") | lake.storage.list("revisions/"))
    with ThreadPoolExecutor(OVERLAP) as pool:
        list(pool.map(rewrite, files))
    for name, rows in _issued(lake).items():
        if lake.files("published", name):
            continue
        table = to_arrow(pd.DataFrame(rows), SCHEMAS["published"]).to_pandas()
        table = table.sort_values(["as_of", "model", "level"], ignore_index=True)
        with suppress(DamagedFileError):
            table = table.assign(**record.outcomes(table, lambda one: lake.read("prices", one)))
        lake.write("published", record.sealed(table), name)
    lake.mark_format(FORMAT_VERSION)


def _issued(lake: Lake) -> dict[str, list[dict[str, Any]]]:
    """Rebuild the table of published forecasts from the report's JSON exports.

    Each day is taken from the last run that issued it.
    """
    started, last_issuer = _runs(lake)
    chosen: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for document in _exports(lake):
        settings = RunSettings.model_validate(document["settings"])
        evenings = defaultdict(list)
        for figure in document["figures"]:
            if figure["var"] is not None:
                evenings[figure["series"], figure["as_of"]].append(figure)
        for (name, day), figures in evenings.items():
            run_id = last_issuer.get((name, date.fromisoformat(day)))
            moment = started.get(document["run_id"])
            # A run whose figures were those of the export before it added none of its own.
            if (
                run_id
                and moment
                and moment <= started[run_id]
                and figures[0]["state"] != "outdated"
            ):
                basis = record.Basis.of(name, settings.origin(name), settings.members(name))
                shared = {
                    "as_of": pd.Timestamp(day),
                    "run_id": run_id,
                    "published_at": max(pd.Timestamp(document["published_at"]), started[run_id]),
                    "basis": basis.text(),
                    **dict.fromkeys(("date", "loss", "seal")),
                }
                chosen[name, day] = [figure | shared for figure in figures]
    rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for (name, _), figures in chosen.items():
        rows[name] += figures
    return rows


def _runs(lake: Lake) -> tuple[dict[str, pd.Timestamp], dict[tuple[str, date], str]]:
    """Return each run's start time, and which daily run last published each series and day."""
    started: dict[str, pd.Timestamp] = {}
    last_issuer = {}
    for name in lake.series("runs"):
        try:
            runs = lake.read("runs", name).sort_values("started")
        except DamagedFileError:
            logger.warning("%s gets no record of earlier days: its table of runs is damaged", name)
            continue
        started |= dict(zip(runs["run_id"], runs["started"], strict=True))
        is_newest = runs["last_date"] >= runs["last_date"].cummax()
        issuing = runs[is_newest & (runs["kind"] == "daily") & ~(runs["as_of"] < runs["last_date"])]
        for day, run_id in zip(issuing["last_date"], issuing["run_id"], strict=True):
            last_issuer[name, day.date()] = run_id
    return started, last_issuer


def _exports(lake: Lake) -> Iterator[dict[str, Any]]:
    """Read the report's JSON exports, in the order of their publication."""
    matches = filter(None, map(_EXPORT.fullmatch, lake.storage.list(_EXPORTS)))
    for match in sorted(matches, key=lambda match: (match[2], int(match[1]))):
        try:
            yield json.loads(lake.storage.read(match[0]) or b"")
        except ValueError:
            logger.warning("%s is damaged, so its figures do not go on record", match[0])
