"""Gives each bond and derivative of a holdings file a name of its own, and reads its terms."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tasks.sources.holdings_file import cell_words
from tasks.sources.holdings_file.columns import text_of
from tasks.sources.holdings_file.rows import Body, each, quote_currencies, replaced
from tasks.sources.holdings_options import HoldingsOptions
from tasks.sources.option_symbols import parse_option_symbol
from tasks.sources.terms import no_terms, read_terms, term_columns
from tasks.tables.date_cells import looks_like_date
from tasks.tables.numbers import is_missing


def named_apart(body: Body) -> Body:
    """Rename the rows that stand under the ticker of an issuer or of an underlying.

    A bond gets its code, if it has one. Otherwise the terms are added to the name.
    """
    columns, names = term_columns(body.table), body.names
    descriptions = body.columns.text("description")
    is_option = each(names, lambda name: bool(parse_option_symbol(name)))
    described = each(descriptions, lambda text: bool(parse_option_symbol(text))) & ~is_option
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
        longer = pd.Series("", range(len(names)), dtype=object)
        longer[rows] = [" ".join(p for p in row if not is_missing(p)) for row in parts]
        names = replaced(names, rows, longer)
    return replace(body, names=names)


_TELLING = ("maturity", "coupon", "right", "strike")


def terms_of(
    body: Body, names: pd.Categorical, tickers: pd.Categorical, rows: pd.DataFrame,
    options: HoldingsOptions,
) -> pd.DataFrame:  # fmt: skip
    """Return the terms of the bonds and derivatives. `tickers` are the names in the file."""
    columns = term_columns(body.table)
    if columns.keys() <= {"currency"} and not any(map(parse_option_symbol, names.categories)):
        return no_terms()
    keys = {term: body.table.cells(column).coded.codes for term, column in columns.items()}
    by_date = np.argsort(rows["date"].to_numpy(), kind="stable")
    is_first = np.zeros(len(names), bool)
    is_first[by_date] = ~pd.DataFrame({"name": names.codes, **keys}).iloc[by_date].duplicated()
    table = replace(body.table.select(is_first), dates=rows["date"].to_numpy()[is_first])
    terms = read_terms(table, list(names[is_first]), options)
    currencies = dict(zip(names[is_first], quote_currencies(body)[is_first], strict=True))
    renamed = {n: t for n, t in zip(names[is_first], tickers[is_first], strict=True) if n != t}
    under = terms["name"].map(renamed).where(terms["type"] == "option").astype("str")
    quoted_in = terms["name"].map(currencies).astype("str")
    return terms.assign(
        underlying=terms["underlying"].fillna(under),
        currency=quoted_in.mask(quoted_in == "").fillna(terms["currency"]),
    )
