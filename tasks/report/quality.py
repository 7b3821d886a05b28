"""One series' part of the page on data quality and provenance."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tasks.lake import Lake, RunRecord
from tasks.report.reading import History, up_to
from tasks.report.rendering import records, render

LONGEST_LIST = 25

_REVISION = ["kind", "reason", "replaced_at", "replaced_by", "date", "as_of", "model"]


@dataclass(frozen=True)
class Quality:
    """Counts for the page's first table, and the series' section as HTML."""

    returns: int = 0
    checks: dict[str, int] = field(default_factory=dict)
    quarantined: int = 0
    warnings: int = 0
    revised_prices: int = 0
    revised_forecasts: int = 0
    fallback_share: float | None = None
    section: str = ""


def read_inputs(lake: Lake, run: RunRecord, series: str) -> dict[str, pd.DataFrame]:
    """The prices, and what validation made of them."""
    dated = ("prices", "quarantine", "warnings")
    tables = {table: up_to(lake.read(table, series), run.as_of) for table in dated}
    return tables | {"checks": lake.read("checks", series)}


def assess(
    lake: Lake, run: RunRecord, series: str, history: History, inputs: dict[str, pd.DataFrame]
) -> Quality:
    revisions = _revisions(lake, run, series)
    is_fallback = history.forecasts["status"] != "ok"
    checks = records(inputs["checks"])
    results = [
        "pass" if row["success"] else "warn" if row["outcome"] == "warn" else "fail"
        for row in checks
    ]
    section = render(
        "quality_series.html",
        name=series,
        checks=list(zip(checks, results, strict=True)),
        quarantine=_newest(inputs["quarantine"]),
        warnings=_newest(inputs["warnings"]),
        revisions=(revisions[:LONGEST_LIST], len(revisions)),
        fallbacks=_fallbacks(history.forecasts, history.forecasts[is_fallback]),
        origins=_origins(history.forecasts),
        returns=history.returns["date"],
        gaps=int(history.returns["spans_gap"].sum()),
    )
    return Quality(
        returns=len(history.returns),
        checks={name: results.count(name) for name in ("pass", "warn", "fail") if name in results},
        quarantined=len(inputs["quarantine"]),
        warnings=len(inputs["warnings"]),
        revised_prices=sum(row["rows"] for row in revisions if not row["models"]),
        revised_forecasts=sum(row["rows"] for row in revisions if row["models"]),
        fallback_share=float(is_fallback.mean()) if len(is_fallback) else None,
        section=section,
    )


def _newest(rows: pd.DataFrame) -> tuple[list[dict[str, Any]], int]:
    newest_first = rows.sort_values("date", ascending=False, kind="stable")
    return records(newest_first.head(LONGEST_LIST)), len(rows)


def _revisions(lake: Lake, run: RunRecord, series: str) -> list[dict[str, Any]]:
    """A line for each run's replaced prices, and one for its forecasts: a split replaces all."""
    rows = lake.read("revisions", series, columns=_REVISION)
    if rows.empty:
        return []
    rows = up_to(rows.assign(day=rows["as_of"].fillna(rows["date"])), run.as_of, "day")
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
    all_days = lines["model"].map(forecasts.groupby("model")["as_of"].nunique())
    return records(lines.assign(share=lines["days"] / all_days))


def _origins(forecasts: pd.DataFrame) -> list[dict[str, Any]]:
    """What the rows themselves say made them, which may not be today's configuration."""
    days = forecasts.groupby(["model", "settings", "window", "version"])["as_of"]
    return records(days.agg(["min", "max"]).reset_index())
