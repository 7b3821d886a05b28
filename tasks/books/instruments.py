"""Find the terms of a book's bonds and derivatives, and turn them into instruments of `risk`."""

import dataclasses
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import risk
from tasks.errors import TailwatchError
from tasks.lake import StoredSeries
from tasks.sources.terms import TERMS, no_terms
from tasks.tables.numbers import looks_like_number

Frames = Mapping[str, pd.DataFrame]

#: The roots of weekly and afternoon-settled index options.
_ROOTS = {"SPXW": "SPX", "SPXPM": "SPX", "NDXP": "NDX", "RUTW": "RUT", "VIXW": "VIX"}
#: What holdings may not say otherwise than a file of instruments without a notice.
_COMPARED = ("maturity", "coupon", "right", "strike")
_SAME_STRIKE = 1e-3
_LISTED = 5


@dataclasses.dataclass(frozen=True)
class BookTerms:
    """The terms of what a book holds, and of the instruments that those are written on."""

    #: `name`, the terms, and `date` where the holdings gave them. An option whose strike a split
    #: has changed has a row for each strike.
    rows: pd.DataFrame = dataclasses.field(default_factory=no_terms)
    notes: tuple[str, ...] = ()


def find_terms(
    names: Iterable[str],
    files: Frames,
    own: Frames,
    quoted_in: Mapping[str, str | None],
    currency: str | None,
    find_series: Callable[[str], str | None] = lambda name: None,
) -> BookTerms:
    """Collect and check the terms of those `names` that are no series. Raise TailwatchError if bad.

    Parameters
    ----------
    files, own
        Terms by the name of their file: of instruments, and of holdings or trades. The first
        that has a name counts.
    quoted_in
        The currency of each series.
    currency
        The book's, for an instrument that states none and has no underlying.
    find_series
        Gives the series that another spelling stands for.
    """
    given: dict[str, list[tuple[str, list[dict[str, Any]]]]] = {}
    for file, terms in (*files.items(), *own.items()):
        by_name: dict[str, list[dict[str, Any]]] = {}
        for row in _records(terms):
            if file not in files and looks_like_number(row.get("spread", "")):
                del row["spread"]  # A broker's spread in basis points: the price sets ours.
            by_name.setdefault(row["name"], []).append(row)
        for name in by_name.keys() - quoted_in.keys():
            given.setdefault(name, []).append((file, by_name[name]))

    found: dict[str, list[dict[str, Any]]] = {}
    problems, assumed, notes = [], [], []

    def add(name: str) -> None:
        if name in found or name not in given:
            return
        (file, rows), *others = given[name]
        if risk.is_currency(name) and "maturity" not in rows[0]:
            return  # Cash, under a heading such as "Bonds".
        found[name] = []
        try:
            terms = _merged(rows)
            if (under := terms.get("underlying")) and terms["type"] not in ("bond", "swap"):
                add(under)
                if terms["type"] != "forward" and under not in found and under not in quoted_in:
                    spellings = (under, under.lstrip("^$"), _ROOTS.get(under, under))
                    under = next(filter(None, map(find_series, spellings)), under)
                terms["underlying"] = under
                theirs = found[under][0]["currency"] if found.get(under) else quoted_in.get(under)
                terms = {"currency": theirs} | terms if theirs else terms
            if "currency" not in terms:
                terms["currency"] = currency
                assumed.append(name)
            contract = _contract(terms)
        except (TailwatchError, risk.InputError) as error:
            line = f", line {rows[0]['line']}" if rows[0].get("line") else ""
            problems.append(f"{name} ({file}{line}): {str(error).removesuffix('.')}")
            return
        kept = {term: terms[term] for term in _terms_of(contract.type) if term in terms}
        firsts = {row.get("strike", kept.get("strike")): row.get("date") for row in reversed(rows)}
        found[name] = [
            {"name": name, "type": contract.type, **kept, "date": day}
            | ({"strike": strike} if "strike" in kept else {})
            for strike, day in list(reversed(firsts.items()))[: None if "strike" in kept else 1]
        ]
        for other, (row, *_) in others:
            differs = [t for t in _COMPARED if t in row and t in kept and row[t] != kept[t]]
            if differs and other:
                notes.append(f"{name} has another {differs[0]} in {other}: that of {file} counts")

    for name in names:
        add(name)
    if problems:
        raise TailwatchError(f"the terms of {some(problems)}")
    if assumed and any(code and code != currency for code in quoted_in.values()):
        notes.append(f"no currency is given for {some(assumed, ', ')}, so {currency} is assumed")
    rows = [row for name in sorted(found) for row in found[name]]
    types = no_terms().dtypes.drop(["line", "problem"]).to_dict()
    return BookTerms(pd.DataFrame(rows, columns=list(types)).astype(types), tuple(notes))


def some(texts: Collection[str], between: str = "; ") -> str:
    """Join the first few texts, and count the rest."""
    more = f"{between}and {len(texts) - _LISTED:,} more" if len(texts) > _LISTED else ""
    return between.join(list(texts)[:_LISTED]) + more


def market_data(terms: pd.DataFrame, series: Mapping[str, StoredSeries]) -> set[str]:
    """Return the series, curves and currencies that instruments with these terms rest on."""
    named = terms[["underlying", "spread", "volatility", "curve", "currency"]].drop_duplicates()
    names = {name for name in named.to_numpy().ravel() if isinstance(name, str)}
    options = set(terms["underlying"][terms["type"] == "option"])
    options |= set(terms["underlying"][terms["name"].isin(options)])
    names |= {str(series[name].volatility) for name in options & series.keys()}
    # A future on a series is not discounted.
    discounted = terms[(terms["type"] != "future") & terms["curve"].isna()]
    codes = {*discounted["currency"], *discounted["underlying"].dropna()} - series.keys()
    wholes = {risk.currency_unit(code)[0] for code in codes if risk.is_currency(code)}
    curves = {name: one.currency for name, one in series.items() if one.kind == "curve"}
    # A currency's first curve is its default, which no other may be taken for.
    wholes |= {curves[name] for name in names & curves.keys()}
    defaults = {code: name for name, code in reversed(curves.items())}
    names |= {defaults[code] for code in wholes & defaults.keys()}
    return {name for name in names if name in series or risk.is_currency(name)}


def underlying_series(terms: pd.DataFrame) -> dict[str, str]:
    """Return what each option and future is written on, looking through a future."""
    rows = terms[terms["type"].isin(["option", "future"])]
    direct = dict(zip(rows["name"], rows["underlying"], strict=True))
    return {name: direct.get(under, under) for name, under in direct.items()}


def later_splits(splits: Frames, names: Iterable[str], days: Iterable[Any]) -> np.ndarray:
    """Return for each name the shares that one of its day has become since."""
    return np.array(
        [
            splits[name]["ratio"][splits[name]["date"] > day].prod() if name in splits else 1.0
            for name, day in zip(names, days, strict=True)
        ],
        float,
    )


def contracts(terms: pd.DataFrame, splits: Frames) -> "dict[str, risk.Contract]":
    """Make instruments from rows of the table `terms`, with strikes in today's shares.

    `splits` are by position, so that an option has its underlying's.
    """
    strikes = terms["strike"] / later_splits(splits, terms["name"], terms["shares_of"])
    found: dict[str, Any] = {}
    for row in _records(terms.assign(strike=strikes)):
        contract = _contract(row)
        known = found.setdefault(row["name"], contract)
        if known is not contract and not _are_alike(known, contract):
            raise TailwatchError(
                f"{row['name']} has different terms on different rows or in different books, "
                "and no split explains it: give each instrument a name of its own"
            )
    return found


def _are_alike(one: Any, other: Any) -> bool:
    if one.type == other.type == "option" and abs(one.strike / other.strike - 1) < _SAME_STRIKE:
        other = dataclasses.replace(other, strike=one.strike)
    return bool(one == other)


def _records(terms: pd.DataFrame) -> list[dict[str, Any]]:
    """Return each row without its nulls."""
    columns, given = list(terms), terms.notna().to_numpy()
    return [
        {column: value for column, value, has in zip(columns, row, mask, strict=True) if has}
        for row, mask in zip(terms.to_numpy(object), given, strict=True)
    ]


def _merged(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """Join the terms that several rows give of one instrument. Only its strike may differ."""
    terms: dict[str, Any] = {}
    for row in rows:
        if "problem" in row:
            raise TailwatchError(row["problem"])
        for term in row.keys() & {"type", *_terms_of(row["type"])}:
            first = terms.setdefault(term, row[term])
            is_reset = term == "coupon" and "floating" in row.get("not_modelled", "")
            if first != row[term] and term != "strike" and not is_reset:
                one, other = (str(each).removesuffix(" 00:00:00") for each in (first, row[term]))
                raise TailwatchError(
                    f"its {term} is {one}, but {other} on line {row['line']}. Give it one "
                    f"{term}, or give each instrument a name of its own"
                )
    if terms.get("coupon") == 0 and terms.get("frequency") == 0:
        del terms["frequency"]
    return terms


@cache
def _terms_of(kind: str) -> tuple[str, ...]:
    names = {field.name for field in dataclasses.fields(risk.INSTRUMENTS[kind])}
    return tuple(term for term in TERMS if term in names)


def _contract(terms: Mapping[str, Any]) -> "risk.Contract":
    kind = risk.INSTRUMENTS[terms["type"]]
    given = {term: terms[term] for term in _terms_of(kind.type) if terms.get(term) is not None}
    needed = [one.name for one in dataclasses.fields(kind) if one.default is dataclasses.MISSING]
    if lacking := [term for term in needed if term not in given]:
        raise TailwatchError(f"this {kind.type} needs its {' and its '.join(lacking)}")
    if looks_like_number(given.get("volatility", "")):
        given["volatility"] = float(given["volatility"])
    return kind(**given)
