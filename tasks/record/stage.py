"""Tomorrow's forecasts go on record, and the earlier ones get their outcomes."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache

import pandas as pd

from tasks import record
from tasks.errors import DamagedFileError
from tasks.forecasts.stage import is_forecast
from tasks.jobs.findings import Findings
from tasks.jobs.job import Issuer, Job
from tasks.jobs.progress import Series
from tasks.lake import Lake, table_key
from tasks.lake.history import keep_published_revisions
from tasks.pipeline.open_run import OpenRun, Stage

TABLES = ("published", "published_revisions")


def _jobs(current: OpenRun, series: Series) -> list[Job]:
    run, name = current.run, series.name
    needs = [table_key(table, name) for table in TABLES]
    issues = to_issue(current, series)
    if not (is_forecast(current, series) and (issues or current.files.stamps(needs))):
        return []
    basis = record.Basis.of(name, run.described.origin(name), run.described.members(name))
    priced = {name, *basis.prices}
    if basis.weights:  # its record may rest on members that it no longer has
        with suppress(DamagedFileError):
            for text in run.lake.read("published", name, columns=["basis"])["basis"].unique():
                priced |= record.Basis.read(text).prices.keys()
    needs += [table_key("prices", one) for one in sorted(priced)]
    arguments = {"issues": issues, "lead": run.settings.lead, "basis": basis.text()}
    return [Job(name, put_on_record, needs, arguments)]


def to_issue(current: OpenRun, series: Series) -> list[record.Issue]:
    """Nothing in a backfill, nor in a run that reports a day after which the lake has prices."""
    run = current.run
    issues = series.findings.tomorrow if run.kind == "daily" else ()
    due = (one for one in issues if one.as_of <= (run.as_of or one.as_of))
    return sorted(due, key=lambda one: (one.model, one.level))


def put_on_record(
    excerpt: Lake, issuer: Issuer, name: str, issues: Sequence[record.Issue], lead: str, basis: str
) -> Findings:
    stored, _ = excerpt.read_file("published", name)
    prices_of = cache(lambda one: excerpt.read_file("prices", one)[0])
    outcomes = record.outcomes(stored, prices_of)
    rows = keep_record(excerpt, issuer, name, stored, outcomes, issues, lead, basis)

    stranded = rows[rows["date"].isna() & (rows["basis"] != basis)]
    stranded = stranded[stranded["as_of"] < rows["as_of"].max()]
    for day, text in stranded[["as_of", "basis"]].tail(1).to_numpy():
        ended = [
            one for one in record.Basis.read(text).prices if prices_of(one)["date"].max() <= day
        ]
        if ended and rows["as_of"].max() - day < pd.Timedelta(days=365):
            notice = (
                f"The forecast on record as of {day:%Y-%m-%d} has no outcome, because the prices "
                f"of {', '.join(ended)} end there. Keep it for a day, with forecast = false."
            )
            return Findings(notices={"record": notice})
    return Findings()


def keep_record(
    excerpt: Lake,
    issuer: Issuer,
    name: str,
    stored: pd.DataFrame,
    outcomes: pd.DataFrame,
    issues: Sequence[record.Issue],
    lead: str,
    basis: str,
) -> pd.DataFrame:
    """Settle the stored rows, add the issues, and write both tables. Gives the new record."""
    rows, replaced = record.settle(stored, outcomes)
    keep_published_revisions(excerpt, name, replaced, issuer.run_id)
    if issues:
        revisions, _ = excerpt.read_file("published_revisions", name)
        rows, replaced = record.issue(
            rows,
            issues,
            lead=lead,
            basis=basis,
            run_id=issuer.run_id,
            now=issuer.now,
            once_settled=revisions["as_of"][revisions["date"].notna()],
        )
        keep_published_revisions(excerpt, name, replaced, issuer.run_id)
    if rows is not stored:
        excerpt.write("published", rows, name)
    return rows


RECORD = Stage("record", "Put tomorrow's forecasts on record, and settle the earlier ones.", _jobs)
