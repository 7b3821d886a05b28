"""The explain stage: store where a book's risk comes from on the run's last day."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd

from tasks.explain.late_prices import late_notice
from tasks.explain.tables import METHODS, TABLES, explain
from tasks.jobs.findings import Findings
from tasks.jobs.job import Job, RunInfo
from tasks.jobs.recipes import Recipe
from tasks.jobs.stage import Progress, RunContext, Stage
from tasks.jobs.subject import Subject
from tasks.lake import Lake, table_key


def _jobs(current: RunContext, progress: Progress) -> list[Job]:
    run, name = current.run, progress.name
    subject, lead = current.subject(progress), run.settings.lead
    if not (subject.has_positions and progress.findings.has_returns):
        return []
    arguments = {
        "subject": subject,
        "as_of": min(filter(None, [subject.last_date, run.as_of])),
        "lead": lead,
        "recipe": run.all_recipes[lead],
        "scenarios": run.described.scenarios,
        "period": run.described.origin(name).stressed_period,
    }
    own = (
        table_key(table, name)
        for table in (*TABLES, "published", "published_holdings", "published_terms")
    )
    needs = [*subject.forecast_files, *own]
    return [Job(name, explain_book, needs, arguments)]


def explain_book(
    lake: Lake,
    run: RunInfo,
    name: str,
    subject: Subject,
    as_of: date,
    lead: str,
    recipe: Recipe,
    scenarios: Mapping[str, Mapping[str, Any]],
    period: tuple[date, date] | None,
) -> Findings:
    """Store a book's risk contributions, change in risk, stress tests and sensitivities for a day.

    The newest day's rows are replaced, and earlier ones stay as published.
    """
    book = subject.positions(lake)
    if book.missing(as_of, recipe.window):
        return Findings()
    tables = explain(subject, lake, as_of, lead, recipe, scenarios, period)
    day = book.days[book.place(as_of)]
    stored = {table: lake.read_file(table, name)[0] for table in TABLES}
    known = stored["stress_totals"]["as_of"]
    if day.date() == subject.last_date or not (known == day).any():
        for table, rows in stored.items():
            if len(rows) or len(tables[table]):
                rows = pd.concat([rows[rows["as_of"] != day], tables[table]])
                lake.write(table, rows.sort_values("as_of", kind="stable"), name, tags=METHODS)
    totals = tables["stress_totals"]
    asked = totals["scenario"].isin(list(scenarios)) | (
        totals["kind"].eq("stressed") & bool(period)
    )
    failed = totals[asked & totals["loss"].isna()]
    failed = failed[failed["kind"].ne("stressed") | ~failed["status"].duplicated()]
    why = [
        f"The scenario {scenario!r} cannot be computed. {status}"
        for scenario, status in zip(failed["scenario"], failed["status"], strict=True)
    ]
    notices = {"scenario": " ".join(why), "late_prices": late_notice(book, as_of)}
    return Findings(notices={kind: text for kind, text in notices.items() if text})


EXPLAIN = Stage("explain", "Share a book's risk among its positions, and stress it.", _jobs)
