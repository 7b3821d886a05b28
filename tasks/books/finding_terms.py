"""Find the terms of the bonds and derivatives that a book holds, and check them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

import risk
from tasks.books.instruments import contract_of, records, some, terms_of
from tasks.errors import SourceError, TailwatchError
from tasks.settings.names import suggest
from tasks.sources.holdings_file import HoldingsFile
from tasks.sources.holdings_file.matching import Matched, Unpriced, find_matches, match
from tasks.sources.holdings_file.names import SeriesNames
from tasks.sources.terms import no_terms
from tasks.tables.numbers import looks_like_number

Row = dict[str, Any]

#: The roots of weekly and afternoon-settled index options.
_ROOTS = {"SPXW": "SPX", "SPXPM": "SPX", "NDXP": "NDX", "RUTW": "RUT", "VIXW": "VIX"}
#: What a second file may not say otherwise without a notice.
_COMPARED = ("maturity", "coupon", "right", "strike")
_LAKE = "the lake"


def match_with_terms(
    file: HoldingsFile,
    series: SeriesNames,
    currency: str,
    files: Mapping[str, pd.DataFrame],
    unpriced: Unpriced = "refuse",
    proxy: str | None = None,
    *,
    stored: pd.DataFrame | None = None,
    earlier: Iterable[str] = (),
    are_trades: bool = False,
) -> Matched:
    """Match a file of holdings or trades to series, cash and instruments, or raise SourceError.

    `files` are the terms in files of instruments, by the file's name. The first that has an
    instrument counts, and the holdings' own columns come last. The result's `file.terms` are
    complete, also of underlyings and of the `earlier` names, whose terms may be only `stored`.
    Proposed trades may name any `stored` instrument.
    """
    own = file.terms[file.terms["maturity"].notna() | file.terms["problem"].notna()]
    # A broker's spread is a number of basis points, and the price sets ours.
    own = own.assign(spread=own["spread"].mask(own["spread"].fillna("").map(looks_like_number)))
    finder = _Finder([*files.items(), (file.name, own)], series, currency)
    names = set(finder.given)
    if stored is not None:
        finder.take(_LAKE, stored.drop_duplicates("name", keep="last") if are_trades else stored)
    matches = find_matches(file, series, currency, finder.given if are_trades else names).matches
    for name in (*matches.values(), *earlier):
        finder.add(name)
    rows = file.rows[(file.rows["quantity"].fillna(0) != 0) | (file.rows["value"].fillna(0) != 0)]
    held = {matches[name] for name in rows["series"].unique()} if unpriced == "refuse" else set()
    needed = held | set(earlier) - set(matches.values())
    if problems := [text for name, text in finder.problems.items() if name in needed]:
        raise SourceError(some(problems))
    matched = match(file, series, currency, unpriced, proxy, finder.found.keys() & matches.values())
    matched.file.log.warnings.extend([*finder.problems.values(), *finder.notes()])
    return replace(matched, file=replace(matched.file, terms=finder.table()))


def with_traded(terms: pd.DataFrame, traded: Matched | None) -> pd.DataFrame:
    """Add to a book's contract terms those of the new instruments in proposed trades.

    Raise SourceError if a trade gives different terms for an instrument that the book has.
    """
    if traded is None or traded.file.terms.empty:
        return terms
    theirs = traded.file.terms
    ours = terms.drop_duplicates("name", keep="last")
    both = ours.merge(theirs, on="name", suffixes=("", " traded"))
    for term in _COMPARED:
        for name in both["name"][both[term].notna() & (both[term] != both[f"{term} traded"])]:
            raise SourceError(
                f"{traded.file.name}: {name} has another {term} than in the book. Give the new "
                "instrument a name of its own"
            )
    new = theirs[~theirs["name"].isin(terms["name"])].reindex(columns=terms.columns)
    return pd.concat([terms, new.astype(terms.dtypes.to_dict())], ignore_index=True)


class _Finder:
    """Collects the terms of each instrument and its underlying, or what is wrong with them."""

    def __init__(
        self, sources: list[tuple[str, pd.DataFrame]], series: SeriesNames, currency: str
    ) -> None:
        self._series, self._currency = series, currency
        #: For each name, the files that have it and their rows of it.
        self.given: dict[str, list[tuple[str, list[Row]]]] = {}
        self.found: dict[str, list[Row]] = {}
        self.problems: dict[str, str] = {}
        self._assumed: list[str] = []
        for file, terms in sources:
            self.take(file, terms)

    def take(self, file: str, terms: pd.DataFrame) -> None:
        by_name: dict[str, list[Row]] = {}
        for row in records(terms):
            by_name.setdefault(row["name"], []).append(row)
        for name, rows in by_name.items():
            if name not in self._series:
                self.given.setdefault(name, []).append((file, rows))

    def add(self, name: str) -> None:
        if name in self.found or name in self.problems or name not in self.given:
            return
        file, rows = self.given[name][0]
        where = f"{name} ({file}, line {rows[0]['line']})" if "line" in rows[0] else name
        self.problems[name] = f"{where} is written on itself"
        try:
            terms = self._completed(name, _merged(rows))
            contract_of(terms)
        except (TailwatchError, risk.InputError) as error:
            self.problems[name] = f"{where}: {str(error).removesuffix('.')}"
            return
        del self.problems[name]
        terms = {term: terms[term] for term in ("type", *terms_of(terms["type"])) if term in terms}
        # After a split, later holdings may give the same option with a new strike.
        days: dict[float | None, Any] = {}
        for row in rows:
            strike = row.get("strike", terms["strike"]) if "strike" in terms else None
            days.setdefault(strike, row.get("date"))
        self.found[name] = [
            terms | {"name": name, "strike": strike, "date": day} for strike, day in days.items()
        ]

    def _completed(self, name: str, terms: Row) -> Row:
        """Complete an instrument's terms with configured series names and any missing currency."""
        if terms["type"] in ("future", "option") and "underlying" in terms:
            under = terms["underlying"] = self._underlying(terms["underlying"])
            theirs = self._series.currencies.get(under)
            if theirs := self.found[under][0]["currency"] if under in self.found else theirs:
                terms.setdefault("currency", theirs)
        for term in {"spread", "volatility"}.intersection(terms, terms_of(terms["type"])):
            if terms[term] not in self._series and not looks_like_number(terms[term]):
                if (found := self._series.by_alias(terms[term])) is None:
                    raise TailwatchError(
                        f"its {term} {terms[term]!r} is no series: {self._mend(terms[term])}"
                    )
                terms[term] = found
        if "currency" not in terms:
            terms["currency"] = self._currency or "USD"
            self._assumed.append(name)
        return terms

    def _underlying(self, name: str) -> str:
        self.add(name)
        if name in self.problems:
            raise TailwatchError(f"its underlying {self.problems[name]}")
        if name in self._series or name in self.found:
            return name
        root = name.lstrip("^$")
        for spelling in (name, root, f"^{root}", _ROOTS.get(root, root)):
            series = self._series
            if found := series.by_alias(spelling) or series.by_spelling(spelling, has_price=True):
                return found
        if risk.is_currency(name):
            return name
        raise TailwatchError(
            f"its underlying {name!r} is no series, instrument or currency: {self._mend(name)}"
        )

    def _mend(self, name: str) -> str:
        hint = suggest(name, [*self._series.currencies])
        return hint if hint.endswith("?") else "add that series, or make it the alias of one"

    def notes(self) -> list[str]:
        """Say which currency was assumed, and where two files disagree."""
        notes = []
        for name, (terms, *_) in self.found.items():
            (first, _), *others = self.given[name]
            for file, (row, *_) in others:
                differs = [t for t in _COMPARED if t in row and terms.get(t) not in (None, row[t])]
                if differs and file != _LAKE:
                    notes.append(f"{name} has another {differs[0]} in {file}, and {first} counts")
        notes = [some(notes)] if notes else []
        if self._assumed and set(self._series.currencies.values()) - {None, self._currency}:
            notes.append(
                f"{self._currency} is assumed as the currency of {some(self._assumed, ', ')}"
            )
        return notes

    def table(self) -> pd.DataFrame:
        rows = [row for name in sorted(self.found) for row in self.found[name]]
        types = no_terms().dtypes.drop(["line", "problem"]).to_dict()
        return pd.DataFrame(rows, columns=list(types)).astype(types)


def _merged(rows: list[Row]) -> Row:
    """Merge the contract terms that several rows give for one instrument; refuse conflicts.

    Only the strike, or a floating coupon, may differ.
    """
    terms: Row = {}
    for row in rows:
        if "problem" in row:
            raise TailwatchError(row["problem"])
        for term in row.keys() & {"type", *terms_of(row["type"])}:
            first = terms.setdefault(term, row[term])
            is_reset = term == "coupon" and "floating" in row.get("not_modelled", "")
            if first != row[term] and term != "strike" and not is_reset:
                one, other = (str(each).removesuffix(" 00:00:00") for each in (first, row[term]))
                raise TailwatchError(
                    f"its {term} is {one}, but {other} on line {row.get('line')}. Give it one "
                    f"{term}, or give each instrument a name of its own"
                )
    if terms.get("coupon") == 0 and terms.get("frequency") == 0:
        del terms["frequency"]
    return terms
