"""Takes a holdings file into the lake: joins it to the stored holdings, checks and stores it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta

import pandas as pd

import risk
from tasks.books.checks import JUMPS, Checked, CheckTerms, check_holdings
from tasks.books.file_rows import Converter, book_rows
from tasks.books.forecast_range import ForecastRange
from tasks.books.holdings import reconcile
from tasks.books.jumps import Baseline
from tasks.books.loading import BookPrices
from tasks.books.share_counts import stated_split
from tasks.books.spec import check_members
from tasks.books.stored_terms import (
    joined_prices,
    priced_holdings,
    store_prices,
    store_terms,
    with_prices,
    with_share_dates,
)
from tasks.errors import DamagedFileError
from tasks.lake import Lake
from tasks.lake.history import keep_holdings_revisions
from tasks.sources.holdings_file.matching import Matched


@dataclass(frozen=True)
class Intake:
    """A book's holdings as they are now stored, with the notices on its holdings file."""

    holdings: pd.DataFrame
    #: The market data, with the terms that are now stored.
    quoted: BookPrices
    book: risk.Book
    notices: dict[str, str]
    #: The last day that may be forecast, if a finding puts the book on hold.
    until: date | None = None

    def limit(self, name: str, far: ForecastRange) -> ForecastRange:
        """Cut the range of days to forecast short, if a failed check has put the book on hold."""
        if self.until is None or far.last is None:
            return far
        valued = self.book.valuations()["date"]
        days = valued[valued <= pd.Timestamp(min(self.until, far.last))]
        last = days.iloc[-1].date() if len(days) else None
        place = f" at {last}" if last else ""
        return replace(
            far, last=last, held=f"{name} is held{place}: {self.notices['holdings_check']}"
        )


def take_in(
    lake: Lake,
    run_id: str,
    name: str,
    matched: Matched,
    quoted: BookPrices,
    counted_on: Mapping[str, pd.Timestamp],
    terms: CheckTerms,
    range_of: Callable[[risk.Book], ForecastRange],
) -> Intake:
    """Store a file's holdings, its instruments' terms and prices, and the results of the checks."""
    splits = replace(quoted, terms=matched.file.terms).position_splits
    stored, _ = lake.read_file("holdings", name)
    fresh, said = book_rows(matched, quoted.spec, quoted.prices, splits, is_first=stored.empty)
    fresh, strays = _without_strays(fresh, stored, terms)
    found = reconcile(stored, fresh, splits, counted_on)
    holdings, known = found.holdings, lake.read_file("terms", name)[0]
    dated_terms = with_share_dates(matched.file.terms, known, holdings, splits, counted_on)
    quoted = replace(quoted, terms=dated_terms)
    prices = joined_prices(lake, name, fresh, quoted.terms)
    book = build_book(quoted, with_prices(holdings, prices))
    if prices["priced_on"].isna().any():  # New undated prices are those of the last close.
        prices = prices.fillna({"priced_on": pd.Timestamp(range_of(book).last or book.days[-1])})
        book = build_book(quoted, with_prices(holdings, prices))

    tags = _tags(lake, name)
    baseline = Baseline.model_validate_json(tags["baseline"]) if tags.get("baseline") else None
    first_seen = holdings[holdings["date"].isna()].groupby("position")["shares_of"].max().dropna()
    terms = replace(
        terms,
        baseline=baseline,
        differs_since=pd.Timestamp(tags["since"]) if tags.get("since") else None,
        first_seen={str(name): day for name, day in first_seen.items()},
        judged=tags.get("judged", ""),
        strays=strays,
    )
    converter = Converter(quoted.spec, quoted.prices)
    checked = check_holdings(matched, book, holdings["date"], converter, splits, terms)

    # Without an earlier date, the last holdings that passed are kept to compare with.
    has_history = holdings["date"].nunique() > 1
    jumps = checked.open[checked.open["rule"].isin(JUMPS)] if not has_history else checked.open[:0]
    if jumps.empty:
        baseline = None if has_history else Baseline.of(book) or baseline
    since = f"{jumps['date'].iloc[0]:%Y-%m-%d}" if len(jumps) else ""
    tags = {"baseline": baseline.model_dump_json() if baseline else "", "since": since}
    _store(lake, run_id, name, checked, tags | {"judged": checked.judged})

    until = None
    if terms.holds and len(checked.open):
        # Rows that were set aside are missing from the file's next date.
        days = checked.open["date"].mask(checked.open["rule"] == "misdated_rows", fresh["date"][0])
        until = days.min().date() - timedelta(days=1)
    if until and baseline and len(jumps):
        holdings, quoted, until = (
            stored,
            replace(quoted, terms=known),
            date.fromisoformat(baseline.day),
        )
        book = build_book(quoted, priced_holdings(lake, name))
    else:
        store_terms(lake, name, known, quoted.terms, run_id)
        store_prices(lake, name, prices, run_id)
        keep_holdings_revisions(lake, name, found.replaced, run_id)
        lake.write("holdings", holdings, name)
    notices = {
        "holdings": "; ".join(matched.file.notes + said),
        "unpriced": matched.unpriced,
        "holdings_check": checked.notice,
        "stated_split": stated_split(holdings, quoted.rescalings),
    }
    return Intake(holdings, quoted, book, notices, until)


def build_book(quoted: BookPrices, holdings: pd.DataFrame) -> risk.Book:
    """Build a book from rows of the table `holdings`, after checking that all can be valued."""
    members = set(holdings["position"].unique()) - set(quoted.terms["name"])
    check_members(sorted(members), quoted.spec.series, "an earlier day in the lake")
    return quoted.dated_by(holdings).book(holdings)


def _without_strays(
    fresh: pd.DataFrame, stored: pd.DataFrame, terms: CheckTerms
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Set aside a few holdings rows whose mistaken early date would erase later stored holdings.

    Correcting the file would not bring those days back.
    """
    first, later = fresh["date"].iloc[0], fresh["date"] > fresh["date"].iloc[0]
    if not later.any() or first.date() in terms.accepted:
        return fresh, None
    lost = stored["date"][
        (stored["date"] >= first) & (stored["date"] < fresh["date"][later].iloc[0])
    ]
    count = int((~later).sum())
    if (lost > first).sum() == 0 or count > 0.6 * lost.value_counts().median():
        return fresh, None
    row = {"date": first, "position": fresh["series"].iloc[0], "value": lost.nunique()}
    return fresh[later].reset_index(drop=True), pd.DataFrame([row | {"rows": count}])


def _tags(lake: Lake, name: str) -> dict[str, str]:
    with suppress(DamagedFileError):
        return dict(lake.tags("holdings_checks", name))
    return {}


def _store(lake: Lake, run_id: str, name: str, checked: Checked, tags: dict[str, str]) -> None:
    lake.write("holdings_checks", checked.findings, name, tags=tags)
    results = {"results": checked.results.to_json(orient="values")}
    with suppress(DamagedFileError):
        if lake.tags("checks", name) == results:
            return
    lake.write("checks", checked.results.assign(run_id=run_id), name, tags=results)
