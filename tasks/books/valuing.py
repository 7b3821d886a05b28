"""A book's jobs in the stages that it shares with series, where its holdings make them differ."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

import risk
from tasks import calendars, forecasts, record
from tasks.books import outcomes as book_record
from tasks.books.forecast_range import Reach, reach
from tasks.books.holdings import reconcile, recounted
from tasks.books.loading import BookPrices, StoredBook
from tasks.books.share_counts import unsplit
from tasks.books.spec import BookSpec, check_members
from tasks.books.subject import valued
from tasks.check.stage import is_outdated
from tasks.errors import TailwatchError
from tasks.horizons.stage import TABLE as AHEAD
from tasks.horizons.stage import horizon_recipes
from tasks.horizons.updating import Key
from tasks.jobs.findings import Findings
from tasks.jobs.job import Issuer, Job, damage, fault
from tasks.jobs.progress import Series
from tasks.lake import Lake, SeriesState, table_folder, table_key
from tasks.lake.history import keep_holdings_revisions
from tasks.pipeline.open_run import OpenRun, Stage
from tasks.pipeline.states import with_inherited
from tasks.record.stage import TABLES, keep_record, to_issue
from tasks.returns import gaps
from tasks.sources.holdings_file import HoldingsFile
from tasks.subjects.series import stored_book

Jobs = Callable[[OpenRun, Series], Sequence[Job]]

_VALUED = ("holdings_revisions", "valuations", "returns")
_OF_MEMBERS = {"state", "last_date", "held_at", "notices"}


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
    spec = BookSpec.of(name, run.described)
    states = {
        member: SeriesState(**state.model_dump(include=_OF_MEMBERS))
        for member in spec.stored
        if (state := current.known_state(member)) and (state.state != "ok" or state.notices)
    }
    codes = {one.calendar for one in spec.series.values()}
    arguments = {
        "file": file,
        "spec": spec,
        "window": run.settings.window,
        "start": run.settings.start,
        "span": run.span,
        "states": states,
        "left_alone": [member for member in spec.series if member not in run.names],
        "unfinished": {c: calendars.first_unfinished_day(c, run.started) for c in codes if c},
    }
    needs = [*StoredBook(name, spec, None).needs, *(table_key(one, name) for one in _VALUED)]
    return [Job(name, value, needs, arguments)]


def _unread(excerpt: Lake, issuer: Issuer, name: str, why: Findings) -> Findings:
    """Yesterday's holdings must not go on record as today's."""
    return why


def value(
    excerpt: Lake,
    issuer: Issuer,
    name: str,
    file: HoldingsFile,
    spec: BookSpec,
    window: int,
    start: date | None,
    span: forecasts.Span,
    states: Mapping[str, SeriesState],
    left_alone: Sequence[str],
    unfinished: Mapping[str, date],
) -> Findings:
    """Store the holdings, find how far the book reaches, and value it that far."""
    quoted, (stored, _) = BookPrices.read(excerpt, spec), excerpt.read_file("holdings", name)
    found = reconcile(stored, file.rows, quoted.splits, _counted_on(quoted, states))
    check_members(found.holdings["position"].unique(), spec.series, "an earlier day in the lake")
    keep_holdings_revisions(excerpt, name, found.replaced, issuer.run_id)
    excerpt.write("holdings", found.holdings, name)

    book = quoted.book(found.holdings)
    far = reach(name, book, spec, window, start, states, unfinished)
    notices = {"holdings": "; ".join(file.notes), "late": far.late}
    if far.last:
        notices["recounted"] = recounted(found.holdings, quoted.splits, far.last)
        notices["unsplit"] = unsplit(found.holdings, quoted.splits, far.last)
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
    findings += _of_members(book, quoted, far, states, left_alone)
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


def _counted_on(quoted: BookPrices, states: Mapping[str, SeriesState]) -> dict[str, pd.Timestamp]:
    """The day whose shares a new quantity without a date counts.

    A member's prices may be held at the very split that the file already allows for.
    """
    closes = quoted.last_closes
    days = dict(closes)
    for member in days.keys() & states.keys():
        newest = max(closes.values())
        if states[member].held_at:
            days[member] = max(newest, days[member] + pd.offsets.BDay())
        elif states[member].state in ("failed", "stale"):
            days[member] = newest
    return days


def _of_members(
    book: risk.Book,
    quoted: BookPrices,
    far: Reach,
    states: Mapping[str, SeriesState],
    left_alone: Sequence[str],
) -> Findings:
    """The notices of what it holds on its last day, and whether a run left any of that behind."""
    assert far.last is not None
    values, closes = book.values, quoted.last_closes
    held = set(values.columns[values.to_numpy()[book.place(far.last)] != 0])
    behind = [
        f"{member} ends on {closes[member]:%Y-%m-%d}"
        for member in left_alone
        if member in held and member in closes and not far.stale
        if gaps.lags(closes[member].date(), far.last, quoted.spec.series[member].calendar)
    ]
    more = f", like {len(behind) - 5} more," if len(behind) > 5 else ""
    stale = f"its member {', '.join(behind[:5])}{more} and was not in this run: run them together"
    notices = with_inherited({}, {member: one for member, one in states.items() if member in held})
    return Findings(notices=notices, stale=stale if behind else far.stale)


def record_jobs(current: OpenRun, series: Series) -> list[Job]:
    name, issues = series.name, to_issue(current, series)
    own = [table_key(table, name) for table in (*TABLES, "published_holdings")]
    if not (series.findings.has_returns and (issues or current.files.stamps(own))):
        return []
    book = stored_book(current, series)
    arguments = {"book": book, "issues": issues, "lead": current.run.settings.lead}
    arguments |= {"is_held": series.findings.held is not None}
    return [Job(name, put_book_on_record, [*book.needs, *own], arguments)]


def put_book_on_record(
    excerpt: Lake,
    issuer: Issuer,
    name: str,
    book: StoredBook,
    issues: Sequence[record.Issue],
    lead: str,
    is_held: bool,
) -> Findings:
    quoted, subject = book.read(excerpt)
    stored, issued = (excerpt.read_file(t, name)[0] for t in ("published", "published_holdings"))
    outcomes = book_record.outcomes(stored, issued, quoted, book.until)
    basis, held = book_record.issued_holdings(subject.book, quoted)
    issues = [one for one in issues if one.as_of == book.until]
    is_undated = subject.book.holdings.dates is None
    if is_held and is_undated and (stored["as_of"] == held["as_of"][0]).any():
        issues = []  # the file has moved on to later days than the one at which the book stands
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
    ahead = horizon_recipes(run.described, name, run.all_recipes)
    arguments = {"book": book, "recipes": run.all_recipes, "ahead": ahead}
    return [Job(name, check_book, [*book.needs, folder, table_key(AHEAD, name)], arguments)]


def check_book(
    excerpt: Lake,
    issuer: Issuer,
    name: str,
    book: StoredBook,
    recipes: Mapping[str, forecasts.Recipe],
    ahead: Mapping[Key, forecasts.Recipe],
) -> Findings:
    try:
        _, subject = book.read(excerpt)
        return Findings(is_outdated=is_outdated(excerpt, name, subject, recipes, ahead))
    except (TailwatchError, risk.InputError):  # what cannot be checked is not vouched for
        return Findings(is_outdated=True)
