"""The day's figures as CSV and JSON. What was once published is never changed or removed."""

import json
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

import pandas as pd

from tasks.escaping import to_csv
from tasks.report.edition import Edition
from tasks.report.headlines import Summary
from tasks.storage import Location, open_storage

FOLDER = "exports"
COLUMNS = (
    *("series", "state", "model", "is_lead", "level", "as_of", "var", "es"),
    *("var_change", "es_change", "position", "currency", "var_money", "es_money"),
    *("loss", "breach", "zone", "zone_breaches", "zone_days", "es_zone"),
    *("status", "message", "run_id", "days_on_record"),
)

_STAMP = "%Y%m%dT%H%M%SZ"
_VERSION = re.compile(r"(\d{4}-\d\d-\d\d)/v(\d+)-(\d{8}T\d{6}Z)\.json")


@dataclass(frozen=True, order=True)
class Publication:
    """One version of one day's figures."""

    as_of: date
    number: int
    published_at: datetime

    @property
    def stem(self) -> str:
        return f"{FOLDER}/{self.as_of}/v{self.number}-{self.published_at:{_STAMP}}"


def publications(reports: Location) -> list[Publication]:
    """Oldest first. A version's JSON is written after its CSV, so it stands for both."""
    matches = map(_VERSION.fullmatch, open_storage(reports / FOLDER).list())
    return sorted(
        Publication(date.fromisoformat(m[1]), int(m[2]), datetime.fromisoformat(m[3]))
        for m in matches
        if m
    )


def write_exports(edition: Edition, summary: Summary) -> tuple[Publication, list[Publication]]:
    """Add a version of the day if its figures are new. Gives that version, and all of them."""
    records = _records(summary)
    table = to_csv(pd.DataFrame(records, columns=list(COLUMNS), dtype=object)).encode()
    known = publications(edition.folder)
    current = max((p for p in known if p.as_of == summary.as_of), default=None)
    document = edition.published(f"{current.stem}.json") if current else None
    if current is None or document is None or edition.published(f"{current.stem}.csv") != table:
        now = datetime.now(UTC).replace(microsecond=0)
        current = Publication(summary.as_of, current.number + 1 if current else 1, now)
        known = sorted([*known, current])
        document = _document(summary, current, records)
    stems = [current.stem, f"{FOLDER}/{current.as_of}/figures"]
    # A look back at a past day must not feed old figures to systems that poll for the latest.
    # Any other run has the last word, also if it has withdrawn the latest day.
    if current == known[-1] or not summary.run.looks_back:
        stems.append(f"{FOLDER}/latest")
    for stem in stems:
        edition.write(f"{stem}.csv", table)
        edition.write(f"{stem}.json", document)
    return current, known


def _records(summary: Summary) -> list[dict[str, Any]]:
    """A row for each series, model and level. A series without forecasts has one row."""
    records = []
    for series in summary.series:
        standing = {
            "series": series.name,
            "state": series.state,
            "message": series.message,
            "position": series.position,
            "currency": series.currency,
        }
        figures = [
            vars(figure)
            | {
                "as_of": figure.as_of.isoformat(),
                "is_lead": figure.model == summary.lead_model,
                "var_money": series.money(figure.var, figure),
                "es_money": series.money(figure.es, figure),
                "position": series.money(1.0, figure),
            }
            for figure in series.figures
        ]
        for figure in figures or [{}]:
            record = standing | figure
            records.append({column: record.get(column) for column in COLUMNS})
    return records


def _document(summary: Summary, publication: Publication, records: list[dict[str, Any]]) -> bytes:
    document = {
        "as_of": publication.as_of.isoformat(),
        "publication": publication.number,
        "published_at": publication.published_at.isoformat(),
        "run_id": summary.run.run_id,
        "version": summary.run.version,
        "settings": summary.run.settings.model_dump(mode="json"),
        "figures": records,
    }
    return (json.dumps(document, allow_nan=False) + "\n").encode()
