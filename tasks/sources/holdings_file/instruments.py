"""Gives each bond and derivative of a holdings file a name of its own, and reads its terms."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

import risk
from tasks.sources.holdings_file import cell_words
from tasks.sources.holdings_file.columns import Texts, text_of
from tasks.sources.holdings_file.positions import Security
from tasks.sources.holdings_file.rows import Body, Log, each, quote_currencies, replaced
from tasks.sources.holdings_options import HoldingsOptions
from tasks.sources.option_symbols import parse_option_symbol
from tasks.sources.term_words import features_in
from tasks.sources.terms import no_terms, read_terms, term_columns
from tasks.tables import quoted
from tasks.tables.date_cells import looks_like_date
from tasks.tables.numbers import is_missing

_TELLING = ("maturity", "coupon", "right", "strike")


def named_apart(body: Body) -> Body:
    """Give a distinct name to each bond or option listed under its issuer's or underlying's ticker.

    A bond gets its code, if it has one. Otherwise the terms are added to the name.
    """
    columns, names = term_columns(body.table), body.names
    descriptions = body.columns.text("description")
    is_option = each(names, lambda name: bool(parse_option_symbol(name)))
    described = each(descriptions, lambda text: bool(parse_option_symbol(text))) & ~is_option
    described |= each(descriptions, cell_words.is_currency_pair) & each(names, risk.is_currency)
    if not body.columns.is_own_format:
        names = replaced(names, described, descriptions)
    if "maturity" not in columns or body.columns.is_own_format:
        return replace(body, names=names)
    texts = {term: text_of(body.table, column) for term, column in columns.items()}
    given = {term: ~each(cells, is_missing) for term, cells in texts.items()}
    never = np.zeros(len(names), bool)
    dated = each(texts["maturity"], lambda cell: looks_like_date(cell, counted=True))
    is_bond = dated & given.get("coupon", never)
    is_option = dated & given.get("strike", never) & given.get("right", never)
    is_option &= ~each(names, lambda name: bool(parse_option_symbol(name)))
    codes = body.columns.text("code")
    is_coded = is_bond & ~each(codes, lambda code: bool(cell_words.NO_NAME.fullmatch(code)))
    names = replaced(names, is_coded, codes)
    variants = pd.DataFrame({"name": names, **{t: texts[t] for t in texts if t in _TELLING}})
    is_shared = names.isin(variants.drop_duplicates()["name"].loc[lambda own: own.duplicated()])
    is_bare = each(names, lambda name: bool(re.fullmatch(r"|[A-Z.^/-]{1,6}", name)))
    rows = (is_option & (is_shared | is_bare)) | (is_bond & (is_shared | (names == "")))
    if rows.any():
        parts = variants[rows].astype("str").to_numpy()
        longer = np.full(len(names), "", dtype=object)
        longer[rows] = [" ".join(p for p in row if not is_missing(p)) for row in parts]
        names = replaced(names, rows, longer)
    return replace(body, names=names)


def terms_of(
    body: Body,
    names: Texts,
    tickers: Texts,
    rows: pd.DataFrame,
    options: HoldingsOptions,
) -> pd.DataFrame:
    """Return the terms of the bonds and derivatives. `tickers` are the names in the file."""
    columns = term_columns(body.table)
    described = pd.concat([_described_bonds(body, rows), _described_options(body, rows)])
    has_symbols = any(map(parse_option_symbol, names.categories))
    if columns.keys() <= {"currency"} and described.empty and not has_symbols:
        return no_terms()
    keys = {term: body.table.cells(column).coded.codes for term, column in columns.items()}
    by_date = np.argsort(rows["date"].to_numpy(), kind="stable")
    is_first = np.zeros(len(names), bool)
    is_first[by_date] = ~pd.DataFrame({"name": names.codes, **keys}).iloc[by_date].duplicated()
    table = replace(body.table.select(is_first), dates=rows["date"].to_numpy()[is_first])
    terms = read_terms(table, list(names[is_first]), options)
    described = described[~described["name"].isin(terms["name"][terms["maturity"].notna()])]
    if len(described):
        terms = pd.concat([terms[~terms["name"].isin(described["name"])], described])
    currencies = dict(zip(names[is_first], quote_currencies(body)[is_first], strict=True))
    renamed = {n: t for n, t in zip(names[is_first], tickers[is_first], strict=True) if n != t}
    under = terms["name"].map(renamed).where(terms["type"] == "option").astype("str")
    quoted_in = terms["name"].map(currencies).astype("str")
    return terms.assign(
        underlying=terms["underlying"].fillna(under),
        currency=quoted_in.mask(quoted_in == "").fillna(terms["currency"]),
    )


def check_sizes(
    rows: pd.DataFrame, terms: pd.DataFrame, securities: Mapping[str, Security], log: Log
) -> None:
    """Warn of a bond or an option whose market value shows that it is counted in another unit."""
    newest = rows[rows["series"].isin(terms["name"])].drop_duplicates("series", keep="last")
    priced = newest.assign(name=newest["series"].astype("str")).merge(terms, on="name")
    for row in priced[priced["maturity"].notna()].drop_duplicates("name").to_dict("records"):
        one, size = securities[row["name"]], row["quantity"] * row["price"]
        is_converted = one.market_value_in not in ("", one.currency) and one.currency != "USD"
        if row["type"] not in ("bond", "option") or is_converted or not size:
            continue
        unit = 0.01 if row["type"] == "bond" else np.nan_to_num(row["multiplier"], nan=100)
        times = abs(row["market_value"] / (size * unit))
        if times > 1.9 or 0 < times < 1 / 1.9:
            counted = "its face amount" if row["type"] == "bond" else f"contracts of {unit:g}"
            log.warnings.append(
                f"the market value of {quoted(row['name'])} is {times:,.4g} times what its "
                f"quantity and price give. The quantity is taken for {counted}"
            )


def _described_bonds(body: Body, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the terms in descriptions such as "US TREASURY NOTE 4.25% 11/15/2034".

    The row's market value must show that its quantity is a face amount, priced per 100.
    """
    per_hundred = 100 * rows["market_value"] / (rows["quantity"] * rows["price"])
    places = np.flatnonzero(per_hundred.between(0.95, 1.1))
    descriptions, found = body.columns.text("description"), []
    for place in places[~rows["series"].iloc[places].duplicated()].tolist():
        name, day, line = rows.iloc[place][["series", "date", "line"]]
        text = f"{name} {descriptions[place]}"
        coupon, maturity = _coupon_in(text), _maturity_in(text)
        if coupon is not None and maturity:
            found.append(
                {"name": name, "date": day, "line": line, "type": "bond", "coupon": coupon}
                | {"maturity": maturity, "not_modelled": ", ".join(features_in(text)) or None}
            )
    empty = no_terms()
    return pd.DataFrame(found, columns=empty.columns).astype(empty.dtypes)


def _described_options(body: Body, rows: pd.DataFrame) -> pd.DataFrame:
    """Return contract terms for holdings whose description alone shows them to be options.

    The terms say only whether each is a put or a call.
    """
    rights = each(body.columns.text("description"), cell_words.option_in)
    found = rows.iloc[np.flatnonzero(rights != "")].assign(
        right=rights[rights != ""], type="option"
    )
    found = found.drop_duplicates("series").rename(columns={"series": "name"})
    empty = no_terms()
    return found.reindex(columns=empty.columns).astype(empty.dtypes)


def _coupon_in(text: str) -> float | None:
    if found := re.search(r"(?<![\d/.])(\d\d?) (\d)/(2|4|8)\b(?!/)", text):
        return int(found[1]) + int(found[2]) / int(found[3])
    percent = re.search(r"(?<![\d/.,])(\d\d?(?:[.,]\d+)?) ?%", text)
    if found := percent or re.search(r"\s(\d\d?(?:\.\d+)?) \d\d?/\d\d?/\d\d", text):
        return float(found[1].replace(",", "."))
    return 0.0 if re.search(r"(?i)\bbills?\b|zero c|\bstrips?\b", text) else None


def _maturity_in(text: str) -> date | None:
    """Return the latest whole date in a text: month first with slashes, day first with points."""
    days = []
    for first, mark, second, year in re.findall(r"(\d\d?)([/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)", text):
        month, day = (first, second) if mark == "/" and int(first) <= 12 else (second, first)
        with suppress(ValueError):
            days.append(date(2000 + int(year) % 100, int(month), int(day)))
    for written in re.findall(r"\d{4}-\d\d-\d\d", text):
        with suppress(ValueError):
            days.append(date.fromisoformat(written))
    return max(days, default=None)
