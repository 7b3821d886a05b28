"""Where a book's risk comes from on a run's last day, and what stress would do to it."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd

from tasks.books.loading import StoredBook
from tasks.explain.tables import TABLES, explain
from tasks.forecasts import Recipe
from tasks.jobs.findings import Findings
from tasks.jobs.job import Issuer, Job
from tasks.jobs.progress import Series
from tasks.lake import Lake, table_key
from tasks.pipeline.open_run import OpenRun, Stage
from tasks.subjects.series import stored_book


def _jobs(current: OpenRun, series: Series) -> list[Job]:
    run, name = current.run, series.name
    if name not in run.described.books or not series.findings.has_returns:
        return []
    book, lead = stored_book(current, series), run.settings.lead
    arguments = {
        "book": book,
        "as_of": min(filter(None, [book.until, run.as_of])),
        "lead": lead,
        "recipe": run.all_recipes[lead],
        "scenarios": run.described.scenarios,
    }
    needs = [*book.needs, *(table_key(table, name) for table in TABLES)]
    return [Job(name, explain_book, needs, arguments)]


def explain_book(
    excerpt: Lake,
    issuer: Issuer,
    name: str,
    book: StoredBook,
    as_of: date,
    lead: str,
    recipe: Recipe,
    scenarios: Mapping[str, Mapping[str, Any]],
) -> Findings:
    """The newest day is replaced until the next one comes. Earlier days stay as published."""
    loaded = book.read(excerpt)[1].book
    if loaded.why_not(as_of, recipe.window):
        return Findings()
    tables, day = explain(loaded, as_of, lead, recipe, scenarios), loaded.days[loaded.place(as_of)]
    stored = {table: excerpt.read_file(table, name)[0] for table in TABLES}
    known = stored["stress_totals"]["as_of"]
    if day.date() == book.until or not (known == day).any():
        for table, rows in stored.items():
            rows = pd.concat([rows[rows["as_of"] != day], tables[table]])
            excerpt.write(table, rows.sort_values("as_of", kind="stable"), name)
    totals = tables["stress_totals"]
    own = totals[totals["scenario"].isin(list(scenarios)) & (totals["status"] != "ok")]
    why = [
        f"The scenario {scenario!r} cannot be computed. {status}"
        for scenario, status in zip(own["scenario"], own["status"], strict=True)
    ]
    return Findings(notices={"scenario": " ".join(why)} if why else {})


EXPLAIN = Stage("explain", "Share a book's risk among its positions, and stress it.", _jobs)
