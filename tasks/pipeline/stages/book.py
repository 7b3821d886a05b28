"""A book's jobs in the stages that it shares with series, where its holdings make them differ."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

import risk
from tasks import calendars, forecasts, record
from tasks.books import record as book_record
from tasks.books.ledger import reconcile
from tasks.books.loading import Quoted, StoredBook
from tasks.books.makeup import Makeup, check_members
from tasks.books.reach import reach
from tasks.books.subject import valued
from tasks.errors import TailwatchError
from tasks.lake import Lake, SeriesState, table_folder, table_key
from tasks.lake.history import keep_holdings_revisions
from tasks.pipeline.findings import Findings
from tasks.pipeline.jobs import Issuer, Job, damage, fault
from tasks.pipeline.open_run import OpenRun, Stage
from tasks.pipeline.series import Series
from tasks.pipeline.stages.record import TABLES, keep_record, to_issue
from tasks.pipeline.stages.subjects import stored_book
from tasks.sources.holdings_file import HoldingsFile

Jobs = Callable[[OpenRun, Series], Sequence[Job]]

_VALUED = ("holdings_revisions", "valuations", "returns")


def with_books(stage: Stage, book_jobs: Jobs) -> Stage:
    """The stage, with other jobs for what is a book."""

    def jobs(current: OpenRun, series: Series) -> Sequence[Job]:
        is_book = series.name in current.run.described.books
        return (book_jobs if is_book else stage.jobs)(current, series)

    return replace(stage, jobs=jobs)


def value_jobs(current: OpenRun, series: Series) -> list[Job]:
    run, name = current.run, series.name
    if name not in run.names:
        return []
    if isinstance(file := run.holdings[name], Exception):
        return [Job(name, _unread, [], {"why": fault(file)})]
    makeup = Makeup.of(name, run.described)
    states = {
        member: SeriesState(state=state.state, last_date=state.last_date)
        for member in makeup.stored
        if (state := current.known_state(member)) and state.state != "ok"
    }
    codes = {one.calendar for one in makeup.series.values()}
    arguments = {
        "file": file,
        "makeup": makeup,
        "window": run.settings.window,
        "start": run.settings.start,
        "span": run.span,
        "states": states,
        "unfinished": {c: calendars.first_unfinished_day(c, run.started) for c in codes if c},
    }
    needs = [*StoredBook(name, makeup, None).needs, *(table_key(one, name) for one in _VALUED)]
    return [Job(name, value, needs, arguments)]


def _unread(excerpt: Lake, issuer: Issuer, name: str, why: Findings) -> Findings:
    """Yesterday's holdings must not go on record as today's."""
    return why


def value(
    excerpt: Lake,
    issuer: Issuer,
    name: str,
    file: HoldingsFile,
    makeup: Makeup,
    window: int,
    start: date | None,
    span: forecasts.Span,
    states: Mapping[str, SeriesState],
    unfinished: Mapping[str, date],
) -> Findings:
    """Store the holdings, find how far the book reaches, and value it that far."""
    quoted, (stored, _) = Quoted.read(excerpt, makeup), excerpt.read_file("holdings", name)
    found = reconcile(stored, file.rows, quoted.splits, quoted.last_closes)
    check_members(found.holdings["position"].unique(), makeup.series, "an earlier day in the lake")
    keep_holdings_revisions(excerpt, name, found.replaced, issuer.run_id)
    excerpt.write("holdings", found.holdings, name)

    book = quoted.book(found.holdings)
    far = reach(name, book, makeup, window, start, states, unfinished)
    notices = {"holdings": "; ".join(file.notes), "late": far.late}
    findings = Findings(
        held=far.held,
        short=far.short,
        stale=far.stale,
        notices={kind: text for kind, text in notices.items() if text},
    ) + damage(excerpt, name, ["holdings_revisions"])
    if far.last is None:
        return findings
    tables = valued(book, far.last)
    for table, rows in tables.items():
        excerpt.write(table, rows, name)
    rows = tables["valuations"]
    begins, priced = found.holdings["date"].iloc[0], rows["date"].iloc[0]
    if priced - begins > pd.Timedelta(days=7) and pd.Timestamp(start or begins) < priced:
        early = (
            f"its holdings begin on {begins:%Y-%m-%d}, but have prices and rates only from "
            f"{priced:%Y-%m-%d}: supply earlier ones, or set a later `start`"
        )
        findings += Findings(notices={"early": early})
    as_of = rows["date"][~book.lacks(window)[rows["date"]].to_numpy()]
    if not span.holds(as_of.to_numpy(), as_of.shift(-1).to_numpy()).any():
        first = f"{as_of.iloc[0]:%Y-%m-%d}"
        why = f"none of the days asked for can be forecast, only those from {first} to {far.last}"
        findings += Findings(short=why)
    return findings + Findings(has_returns=True, last_date=far.last)


def record_jobs(current: OpenRun, series: Series) -> list[Job]:
    name, issues = series.name, to_issue(current, series)
    own = [table_key(table, name) for table in (*TABLES, "published_holdings")]
    if not (series.findings.has_returns and (issues or current.files.stamps(own))):
        return []
    book = stored_book(current, series)
    arguments = {"book": book, "issues": issues, "lead": current.run.settings.lead}
    return [Job(name, put_book_on_record, [*book.needs, *own], arguments)]


def put_book_on_record(
    excerpt: Lake,
    issuer: Issuer,
    name: str,
    book: StoredBook,
    issues: Sequence[record.Issue],
    lead: str,
) -> Findings:
    quoted, subject = book.read(excerpt)
    stored, issued = (excerpt.read_file(t, name)[0] for t in ("published", "published_holdings"))
    outcomes = book_record.outcomes(stored, issued, quoted, book.until)
    basis, held = book_record.issued_holdings(subject.book, quoted)
    issues = [one for one in issues if one.as_of == book.until]
    rows = keep_record(excerpt, issuer, name, stored, outcomes, issues, lead, basis)

    def has_them(table: pd.DataFrame) -> bool:
        return bool(((table["as_of"] == held["as_of"][0]) & (table["basis"] == basis)).any())

    if has_them(rows) and not has_them(issued):
        excerpt.write("published_holdings", pd.concat([issued, held]), name)
    return Findings()


def check_jobs(current: OpenRun, series: Series) -> list[Job]:
    run, name, folder = current.run, series.name, table_folder("forecasts", series.name)
    is_redone = run.kind == "daily" and series.findings.has_returns
    if series.findings.faults or is_redone or not current.files.stamps([folder]):
        return []
    book = stored_book(current, series)
    return [
        Job(name, check_book, [*book.needs, folder], {"book": book, "recipes": run.all_recipes})
    ]


def check_book(
    excerpt: Lake,
    issuer: Issuer,
    name: str,
    book: StoredBook,
    recipes: Mapping[str, forecasts.Recipe],
) -> Findings:
    try:
        _, subject = book.read(excerpt)
        return Findings(
            is_outdated=any(
                forecasts.outdated(
                    subject.basis(one), one, excerpt.read_file("forecasts", name, m)[0]
                )
                for m, one in recipes.items()
            )
        )
    except (TailwatchError, risk.InputError):  # what cannot be checked is not vouched for
        return Findings(is_outdated=True)
