"""Build `risk` instruments from their contract terms, and list the market data they need."""

import dataclasses
from collections.abc import Collection, Mapping
from functools import cache
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

import risk
from tasks.errors import TailwatchError
from tasks.lake import StoredSeries
from tasks.sources.terms import TERMS
from tasks.tables.numbers import looks_like_number

Frames = Mapping[str, pd.DataFrame]

SAME_STRIKE = 1e-3
_LISTED = 5


def some(texts: Collection[str], between: str = "; ") -> str:
    """Join the first few texts, and count the rest."""
    more = f"{between}and {len(texts) - _LISTED:,} more" if len(texts) > _LISTED else ""
    return between.join(list(texts)[:_LISTED]) + more


def market_data(terms: pd.DataFrame, series: Mapping[str, StoredSeries]) -> set[str]:
    """Return the series, curves and currencies needed to price instruments with these terms."""
    named = terms[["underlying", "spread", "volatility", "curve", "currency"]].drop_duplicates()
    names = {name for name in named.to_numpy().ravel() if isinstance(name, str)}
    options = set(terms["underlying"][terms["type"] == "option"])
    options |= set(terms["underlying"][terms["name"].isin(options)])
    names |= {str(series[name].volatility) for name in options & series.keys()}
    # A future on a series is not discounted.
    discounted = terms[(terms["type"] != "future") & terms["curve"].isna()]
    codes = {*discounted["currency"], *discounted["underlying"].dropna()} - series.keys()
    wholes = {risk.currency_unit(code)[0] for code in codes if risk.is_currency(code)}
    curves = {name: str(one.currency) for name, one in series.items() if one.kind == "curve"}
    # A currency's first curve is its default, which no other may be taken for.
    wholes |= {curves[name] for name in names & curves.keys()}
    defaults = {code: name for name, code in reversed(curves.items())}
    names |= {defaults[code] for code in wholes & defaults.keys()}
    return {name for name in names if name in series or risk.is_currency(name)}


def underlying_series(terms: pd.DataFrame) -> dict[str, str]:
    """Return the underlying series of each option and future, also for an option on a future."""
    rows = terms[terms["type"].isin(["option", "future"])]
    direct = dict(zip(rows["name"], rows["underlying"], strict=True))
    return {name: str(direct.get(under, under)) for name, under in direct.items()}


def later_splits(
    splits: Frames, names: "pd.Series[str]", days: "pd.Series[pd.Timestamp]"
) -> npt.NDArray[np.float64]:
    """Return for each name the product of its split ratios after the given day."""
    ratios = np.ones(len(names))
    for name in splits.keys() & set(names.unique()) if splits else ():
        for day, ratio in zip(splits[name]["date"], splits[name]["ratio"], strict=True):
            ratios[((names == name) & (days < day)).to_numpy()] *= ratio
    return ratios


def contracts(terms: pd.DataFrame, splits: Frames) -> dict[str, risk.Contract]:
    """Make instruments from rows of the table `terms`, with strikes in today's shares.

    `splits` are by position, so that an option has its underlying's.
    """
    strikes = terms["strike"] / later_splits(splits, terms["name"], terms["shares_of"])
    found: dict[str, Any] = {}
    for row in records(terms.assign(strike=strikes)):
        contract = contract_of(row)
        known = found.setdefault(row["name"], contract)
        if known is not contract and not _are_alike(known, contract):
            raise TailwatchError(
                f"{row['name']} has different terms on different rows or in different books, "
                "and no split explains it: give each instrument a name of its own"
            )
    return found


def _are_alike(one: Any, other: Any) -> bool:
    if one.type == other.type == "option" and abs(one.strike / other.strike - 1) < SAME_STRIKE:
        other = dataclasses.replace(other, strike=one.strike)
    return bool(one == other)


def records(terms: pd.DataFrame) -> list[dict[str, Any]]:
    """Return each row of a table of contract terms as a dict, without its missing values."""
    columns, given = list(terms.columns), terms.notna().to_numpy()
    return [
        {column: value for column, value, has in zip(columns, row, mask, strict=True) if has}
        for row, mask in zip(terms.to_numpy(object), given, strict=True)
    ]


@cache
def terms_of(kind: str) -> tuple[str, ...]:
    """Return the names of the contract terms, such as maturity, of one type of instrument."""
    names = {field.name for field in dataclasses.fields(risk.INSTRUMENTS[kind])}
    return tuple(term for term in TERMS if term in names)


def contract_of(terms: Mapping[str, Any]) -> risk.Contract:
    """Build a bond or derivative from its contract terms.

    Raise TailwatchError or InputError if a term is missing or wrong.
    """
    kind = risk.INSTRUMENTS[terms["type"]]
    given = {term: terms[term] for term in terms_of(kind.type) if terms.get(term) is not None}
    needed = [one.name for one in dataclasses.fields(kind) if one.default is dataclasses.MISSING]
    if lacking := [term for term in needed if term not in given]:
        raise TailwatchError(f"this {kind.type} needs its {' and its '.join(lacking)}")
    if looks_like_number(given.get("volatility", "")):
        given["volatility"] = float(given["volatility"])
    return kind(**given)
