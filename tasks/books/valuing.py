"""Value a book: store its holdings, find how far it can be forecast, and write its values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import pandas as pd

import risk
from tasks import calendars
from tasks.books import firm
from tasks.books.checks import CheckTerms
from tasks.books.forecast_range import ForecastRange, forecast_range
from tasks.books.forecasting import valued_tables
from tasks.books.holdings import recounted
from tasks.books.instruments import some, underlying_series
from tasks.books.intake import Intake, build_book, take_in
from tasks.books.loading import BookPrices
from tasks.books.share_counts import unsplit
from tasks.books.spec import BookSpec
from tasks.books.stored_terms import (
    HISTORIES,
    rescaled_strikes,
)
from tasks.books.undated_splits import date_splits
from tasks.errors import TailwatchError
from tasks.jobs.findings import Findings, with_inherited
from tasks.jobs.job import RunInfo, damage
from tasks.jobs.recipes import Span
from tasks.jobs.scope import RunScope
from tasks.jobs.subject import States
from tasks.lake import Lake, SeriesState
from tasks.returns import gaps
from tasks.sources.holdings_file.matching import Matched

_OF_MEMBERS = {"state", "last_date", "held_at", "notices"}
_OF_CHILDREN = {"state", "message", "last_date", "currency", "notices"}


@dataclass(frozen=True)
class ValuationTerms:
    """The holdings, settings and series' states that the returns stage needs to value a book."""

    #: The holdings, or why their file cannot be used. A book of books has none.
    file: Matched | str | None
    window: int
    start: date | None
    span: Span
    #: The states of the book's series and rates that are not ok, or have notices.
    states: Mapping[str, SeriesState]
    #: The book's series that this run does not cover.
    not_covered: Sequence[str]
    #: For each calendar, the first day whose close cannot be known yet.
    unfinished: Mapping[str, date]
    #: For a book of books, the state of each child.
    children: Mapping[str, SeriesState]
    checks: CheckTerms

    @classmethod
    def of(cls, name: str, spec: BookSpec, run: RunScope, known: States) -> Self:
        file = run.holdings.get(name)
        states = {
            member: SeriesState(**state.model_dump(include=_OF_MEMBERS))
            for member in spec.stored
            if (state := known(member)) and (state.state != "ok" or state.notices)
        }
        codes = {one.calendar for one in spec.series.values()}
        return cls(
            str(file) if isinstance(file, Exception) else file,
            run.settings.window,
            run.settings.start,
            run.span,
            states,
            sorted(spec.series.keys() - set(run.names)),
            {code: calendars.first_unfinished_day(code, run.started) for code in codes if code},
            {
                child: SeriesState(**state.model_dump(include=_OF_CHILDREN))
                for child in spec.book.books
                if (state := known(child))
            },
            CheckTerms.of(run.settings.books.get(name), file, run.started.date()),
        )


def value_book(
    lake: Lake, run: RunInfo, name: str, quoted: BookPrices, terms: ValuationTerms
) -> tuple[BookPrices, risk.Book, Findings]:
    """Store the holdings, build the book, and write its values as far as it can be forecast."""
    spec, file, states, window = quoted.spec, terms.file, terms.states, terms.window
    if isinstance(file, str):  # yesterday's holdings must not go on record as today's
        raise TailwatchError(file)

    def range_of(book: risk.Book) -> ForecastRange:
        return forecast_range(name, book, spec, window, terms.start, states, terms.unfinished)

    if file is None:
        firm.check_children(terms.children)
        quoted = firm.with_terms(lake, name, quoted)
        holdings = firm.stored_holdings(lake, name, quoted)
        taken = Intake(holdings, quoted, build_book(quoted, holdings), {})
    else:
        counted_on = _counted_on(replace(quoted, terms=file.file.terms), states)
        taken = take_in(lake, run.run_id, name, file, quoted, counted_on, terms.checks, range_of)

    holdings, quoted, book = taken.holdings, taken.quoted, taken.book
    dated = date_splits(quoted.splits, quoted.rescalings, holdings)
    quoted = replace(quoted, splits=dated.splits)
    far = firm.within_children(name, taken.limit(name, range_of(book)), book.days, terms.children)
    notices = {"late": far.late, **firm.child_notices(lake, quoted, terms.children)}
    notices |= taken.notices
    if file and far.last:
        notices["recounted"] = recounted(holdings, quoted.position_splits, far.last)
        notices["unsplit"] = unsplit(holdings, quoted.splits, far.last)
        notices["undated_split"] = dated.notice(far.last)
    if far.last and len(quoted.terms):
        notices |= _instrument_notices(book, quoted, far.last)
    findings = Findings(
        held=far.held,
        short=far.short,
        stale=far.stale,
        notices={kind: text for kind, text in notices.items() if text},
    ) + damage(lake, name, ["holdings_revisions", *HISTORIES])
    if far.last is None:
        return quoted, book, findings
    tables = valued_tables(book, far.last)
    for table, rows in tables.items():
        lake.write(table, rows, name)
    findings += _member_findings(book, quoted, far, states, terms.not_covered)
    rows = tables["valuations"]
    begins, priced = holdings["date"].iloc[0], rows["date"].iloc[0]
    if priced - begins > pd.Timedelta(days=7) and pd.Timestamp(terms.start or begins) < priced:
        early = (
            f"its holdings begin on {begins:%Y-%m-%d}, but have prices and rates only from "
            f"{priced:%Y-%m-%d}: supply earlier ones, or set a later `start`"
        )
        findings += Findings(notices={"early": early})
    as_of = rows["date"][~book.lacks(window)[rows["date"]].to_numpy()]
    if not terms.span.holds(as_of.to_numpy(), as_of.shift(-1).to_numpy()).any():
        first = f"{as_of.iloc[0]:%Y-%m-%d}"
        why = f"none of the days asked for can be forecast, only those from {first} to {far.last}"
        findings += Findings(short=why)
    return quoted, book, findings + Findings(has_returns=True, last_date=far.last)


def _instrument_notices(book: risk.Book, quoted: BookPrices, day: date) -> dict[str, str]:
    """Return warnings on a book's bonds and derivatives: risks not modelled, and doubtful terms."""
    rows = book.notices(day).sort_values("share", ascending=False, kind="stable")
    notices = {
        f"instruments_{kind}": some([text.removesuffix(".") for text in messages])
        for kind, messages in rows.groupby("kind")["message"]
    }
    held = list(book.positions(day)["position"])
    return notices | {"strikes": rescaled_strikes(quoted.terms, quoted.position_splits, held)}


def _counted_on(quoted: BookPrices, states: Mapping[str, SeriesState]) -> dict[str, pd.Timestamp]:
    """Return for each held series the date assumed for an undated quantity, for split adjustment.

    A member's prices may be on hold at the very split that the file already allows for.
    """
    closes = quoted.last_closes
    days = dict(closes)
    for member in days.keys() & states.keys():
        newest = max(closes.values())
        if states[member].held_at:
            days[member] = max(newest, days[member] + pd.offsets.BDay())
        elif states[member].state in ("failed", "stale"):
            days[member] = newest
    written = underlying_series(quoted.terms).items()
    return days | {name: days[on] for name, on in written if on in days}


def _member_findings(
    book: risk.Book,
    quoted: BookPrices,
    far: ForecastRange,
    states: Mapping[str, SeriesState],
    not_covered: Sequence[str],
) -> Findings:
    """Collect the warnings of a book's held series, and name those left behind by this run."""
    assert far.last is not None
    values, closes = book.values, quoted.last_closes
    held = set(values.columns[values.to_numpy()[book.place(far.last)] != 0])
    held |= {name for member, names in book.factors().items() if member in held for name in names}
    behind = [
        f"{member} ends on {closes[member]:%Y-%m-%d}"
        for member in not_covered
        if member in held and member in closes and not far.stale
        if gaps.lags(closes[member].date(), far.last, quoted.spec.series[member].calendar)
    ]
    more = f", like {len(behind) - 5} more," if len(behind) > 5 else ""
    stale = f"its member {', '.join(behind[:5])}{more} and was not in this run: run them together"
    notices = with_inherited({}, {member: one for member, one in states.items() if member in held})
    return Findings(notices=notices, stale=stale if behind else far.stale)
