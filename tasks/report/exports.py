"""The day's figures as CSV, JSON and a workbook. A published version is never changed."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from typing import Any

import pandas as pd

from tasks.escaping import to_csv
from tasks.report.figures import Figure
from tasks.report.horizons import HorizonFigure
from tasks.report.staging import StagedReport
from tasks.report.summaries import SeriesSummary, Summary
from tasks.report.workbook import Sheet, is_workbook_of, workbook
from tasks.storage import Location, open_storage

FOLDER = "exports"
COLUMNS = (
    *("series", "state", "model", "is_lead", "level", "as_of", "var", "es"),
    *("var_change", "es_change", "position", "currency", "var_money", "es_money"),
    *("loss", "breach", "zone", "zone_breaches", "zone_days", "es_zone"),
    *("status", "message", "run_id", "days_on_record"),
)
# A file of their own, so that a system that reads a row for each model and level is not misled.
HORIZON_COLUMNS = (
    *("series", "state", "model", "is_lead", "level", "horizon", "method", "as_of", "var", "es"),
    *("position", "currency", "var_money", "es_money", "zone", "zone_breaches", "zone_days"),
    *("status", "run_id"),
)
#: The files beside the figures' own, each named as in `latest-limits.csv`, and their columns.
FURTHER = {
    "horizons": HORIZON_COLUMNS,
    "values": ("series", "state", "as_of", "value", "exposure", "currency"),
    "limits": (
        *("series", "limit", "as_of", "figure", "allowed", "used", "state", "days", "since"),
        *("in_money", "currency", "terms", "note"),
    ),
    "pnl": (
        *("series", "as_of", "level", "pnl", "is_official", "days", "breaches", "missing", "zone"),
        *("plus_factor", "frtb_multiplier", "attribution", "spearman", "ks", "message"),
    ),
}

_HORIZONS = "-horizons.csv"
_WORKBOOK = ".xlsx"
_ENDINGS = (_WORKBOOK, ".csv", *(f"-{name}.csv" for name in FURTHER))
_STAMP = "%Y%m%dT%H%M%SZ"
_VERSION = re.compile(r"(\d{4}-\d\d-\d\d)/v(\d+)-(\d{8}T\d{6}Z)\.json")


@dataclass(frozen=True, order=True)
class Publication:
    """One published version of a day's exported risk figures (CSV, JSON and workbook)."""

    as_of: date
    number: int
    published_at: datetime
    has_horizons: bool = False
    #: How the names of its files end, such as `.xlsx` and `-limits.csv`.
    endings: tuple[str, ...] = field(default=(), compare=False)

    @property
    def stem(self) -> str:
        return f"{FOLDER}/{self.as_of}/v{self.number}-{self.published_at:{_STAMP}}"


def publications(reports: Location) -> list[Publication]:
    """List the published versions, oldest first. A JSON file, written last, marks a whole one."""
    names = open_storage(reports / FOLDER).list()
    return sorted(
        Publication(
            date.fromisoformat(m[1]),
            int(m[2]),
            datetime.fromisoformat(m[3]),
            has_horizons=m[0].removesuffix(".json") + _HORIZONS in names,
            endings=tuple(end for end in _ENDINGS if m[0].removesuffix(".json") + end in names),
        )
        for m in map(_VERSION.fullmatch, names)
        if m
    )


def write_exports(
    staged: StagedReport, summary: Summary, sheets: Mapping[str, Sheet]
) -> tuple[Publication, list[Publication]]:
    """Write the exports, as a new version if the figures changed. Return it and all versions."""
    records = {"figures": _records(summary)}
    tables = {".csv": _csv(records["figures"], COLUMNS)}
    for name, rows in _further_records(summary).items():
        if rows or (name == "horizons" and summary.has_horizons):
            records[name] = [{column: row.get(column) for column in FURTHER[name]} for row in rows]
            tables[f"-{name}.csv"] = _csv(records[name], FURTHER[name])
    known = publications(staged.folder)
    current = max((p for p in known if p.as_of == summary.as_of), default=None)
    document = staged.published(f"{current.stem}.json") if current else None
    # A version from a release without workbooks gains one.
    book = staged.published(current.stem + _WORKBOOK) if current else None
    is_same = book is None or is_workbook_of(book, sheets)
    if current is None or document is None or not (is_same and _holds(staged, current, tables)):
        now = datetime.now(UTC).replace(microsecond=0)
        number = current.number + 1 if current else 1
        current = Publication(summary.as_of, number, now, summary.has_horizons)
        known = sorted([*known, current])
        document, book = _document(summary, current, records), None
    tables[_WORKBOOK] = book or workbook(sheets)
    known = [replace(one, endings=tuple(tables)) if one == current else one for one in known]
    stems = [current.stem, f"{FOLDER}/{current.as_of}/figures"]
    # A look back at a past day must not feed old figures to systems that poll for the latest.
    # Any other run has the last word, also if it has withdrawn the latest day.
    if current == known[-1] or not summary.run.looks_back:
        stems.append(f"{FOLDER}/latest")
    for stem in stems:
        # What is no longer configured must not stay there as if it were the latest.
        for name, columns in FURTHER.items():
            if name not in records and staged.published(file := f"{stem}-{name}.csv") is not None:
                staged.write(file, _csv([], columns))
        for ending, content in (tables | {".json": document}).items():
            staged.write(stem + ending, content)
    return current, known


def _holds(staged: StagedReport, publication: Publication, tables: dict[str, bytes]) -> bool:
    endings = (".csv", *(f"-{name}.csv" for name in FURTHER))
    return all(staged.published(publication.stem + end) == tables.get(end) for end in endings)


def _csv(records: list[dict[str, Any]], columns: tuple[str, ...]) -> bytes:
    return to_csv(pd.DataFrame(records, columns=list(columns), dtype=object)).encode()


def _records(summary: Summary) -> list[dict[str, Any]]:
    """Return a row for each series, model and level, and one for a series without forecasts."""
    return [
        _record(summary, series, figure, COLUMNS)
        for series in summary.series
        for figure in series.figures or (None,)
    ]


def _further_records(summary: Summary) -> dict[str, list[dict[str, Any]]]:
    found: dict[str, list[dict[str, Any]]] = {name: [] for name in FURTHER}
    for series in summary.series:
        name = {"series": series.name}
        found["horizons"] += [_record(summary, series, f, HORIZON_COLUMNS) for f in series.horizons]
        found["pnl"] += [row | name for row in series.desk.counts] if series.desk else []
        for limit in series.limits:
            days = {"as_of": limit.as_of, "since": limit.since}
            texts = {key: day and day.isoformat() for key, day in days.items()}
            found["limits"].append(vars(limit) | name | {"limit": limit.name} | texts)
        if series.net_value is not None and series.figures:
            newest = max(series.figures, key=lambda figure: figure.as_of)
            row = _record(summary, series, newest, FURTHER["values"])
            found["values"].append(row | {"value": series.net_value})
    return found


def _record(
    summary: Summary,
    series: SeriesSummary,
    figure: Figure | HorizonFigure | None,
    columns: tuple[str, ...],
) -> dict[str, Any]:
    record: dict[str, Any] = {
        "series": series.name,
        "state": series.state,
        "message": "; ".join(filter(None, [series.message, *series.caveats.values()])) or None,
        "position": series.money(1.0, figure),
        "currency": series.currency,
    }
    if figure:
        record |= vars(figure) | {
            "as_of": figure.as_of.isoformat(),
            "is_lead": figure.model == summary.lead_model,
            "var_money": series.money(figure.var, figure),
            "es_money": series.money(figure.es, figure),
        }
    return {column: record.get(column) for column in columns}


def _document(summary: Summary, publication: Publication, records: dict[str, Any]) -> bytes:
    document = {
        "as_of": publication.as_of.isoformat(),
        "publication": publication.number,
        "published_at": publication.published_at.isoformat(),
        "run_id": summary.run.run_id,
        "version": summary.run.version,
        "settings": summary.run.settings.model_dump(mode="json"),
        **records,
    }
    return (json.dumps(document, allow_nan=False) + "\n").encode()
