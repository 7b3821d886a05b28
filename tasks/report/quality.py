"""One series' part of the page on data quality and provenance."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from tasks.report.inputs import REVISION_COLUMNS, PageSpec, ShownRows, records, up_to
from tasks.report.rendering import render

LONGEST_LIST = 25
_SHORT_LIST = 5


@dataclass(frozen=True)
class Quality:
    """A series' counts for the table of data quality, and its section of that page as HTML."""

    returns: int = 0
    checks: dict[str, int] = field(default_factory=dict)
    quarantined: int = 0
    warnings: int = 0
    revised_prices: int = 0
    revised_forecasts: int = 0
    fallback_share: float | None = None
    section: str = ""


def assess(spec: PageSpec, shown: ShownRows) -> Quality:
    forecasts, returns = shown["forecasts"], shown["returns"]
    revisions = _revisions(shown["revisions"], spec.as_of)
    fallbacks = forecasts[forecasts["status"] != "ok"] if len(forecasts) else forecasts
    checks = records(shown["checks"])
    results = [
        "pass" if row["success"] else "warn" if row["outcome"] == "warn" else "fail"
        for row in checks
    ]
    section = render(
        "quality_series.html",
        name=spec.name,
        elsewhere="in the series' downloads" if spec.origin.forecast else "in the lake",
        checks=list(zip(checks, results, strict=True)),
        holdings=_newest(shown["holdings_checks"], LONGEST_LIST),
        quarantine=_newest(shown["quarantine"], LONGEST_LIST),
        warnings=_newest(shown["warnings"], LONGEST_LIST if spec.origin.forecast else _SHORT_LIST),
        revisions=(revisions[:LONGEST_LIST], len(revisions)),
        fallbacks=_fallbacks(forecasts, fallbacks),
        origins=_origins(forecasts),
        returns=returns["date"],
        gaps=int(returns["spans_gap"].sum()),
    )
    return Quality(
        returns=len(returns),
        checks={name: results.count(name) for name in ("pass", "warn", "fail") if name in results},
        quarantined=len(shown["quarantine"]),
        warnings=len(shown["warnings"]),
        revised_prices=sum(row["rows"] for row in revisions if not row["models"]),
        revised_forecasts=sum(row["rows"] for row in revisions if row["models"]),
        fallback_share=len(fallbacks) / len(forecasts) if len(forecasts) else None,
        section=section,
    )


def _newest(rows: pd.DataFrame, count: int) -> tuple[list[dict[str, Any]], int]:
    if rows.empty:
        return [], 0
    newest_first = rows.sort_values("date", ascending=False, kind="stable")
    return records(newest_first.head(count)), len(rows)


def _revisions(rows: pd.DataFrame, as_of: date | None) -> list[dict[str, Any]]:
    """Sum up the revisions: a line for each run's replaced prices, and one for its forecasts."""
    if rows.empty:
        return []
    rows = rows[list(REVISION_COLUMNS)]
    rows = up_to(rows.assign(day=rows["as_of"].fillna(rows["date"])), as_of, "day")
    lines = rows.groupby(["replaced_by", "kind"], as_index=False).agg(
        replaced_at=("replaced_at", "max"),
        rows=("day", "size"),
        first=("day", "min"),
        last=("day", "max"),
        models=("model", "nunique"),
        reason=("reason", "last"),
        reasons=("reason", "nunique"),
    )
    return records(lines.sort_values("replaced_at", ascending=False))


def _fallbacks(forecasts: pd.DataFrame, fallbacks: pd.DataFrame) -> list[dict[str, Any]]:
    if fallbacks.empty:
        return []
    lines = fallbacks.groupby(["model", "status"], as_index=False).agg(
        days=("as_of", "nunique"), first=("as_of", "min"), last=("as_of", "max")
    )
    all_days = lines["model"].astype(object).map(forecasts.groupby("model")["as_of"].nunique())
    return records(lines.assign(share=lines["days"] / all_days))


def _origins(forecasts: pd.DataFrame) -> list[dict[str, Any]]:
    """List the settings and versions that made the stored forecasts, which may not be today's."""
    if forecasts.empty:
        return []
    days = forecasts.groupby(["model", "settings", "window", "version"])["as_of"]
    return records(days.agg(["min", "max"]).reset_index())
