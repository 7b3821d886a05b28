"""Store the holdings behind a book's published forecasts, and compute their realised losses.

Corrected holdings or terms restate the table `forecasts`. They never change an outcome on record.
"""

import hashlib
import json
from dataclasses import replace
from datetime import date

import numpy as np
import numpy.typing as npt
import pandas as pd

import risk
from tasks.books.holdings import in_todays_shares
from tasks.books.instruments import later_splits
from tasks.books.loading import BookPrices
from tasks.errors import TailwatchError
from tasks.sources.terms import TERMS

#: The tables that keep what each forecast was issued for.
ON_RECORD = ("published_holdings", "published_terms")

_EVENING = ["as_of", "basis"]


def issued_holdings(book: risk.Book, quoted: BookPrices) -> tuple[str, pd.DataFrame, pd.DataFrame]:
    """Return a hash of a book's latest holdings, and the holdings and contract terms to publish."""
    day = book.days[-1]
    held = book.positions().groupby("position")["quantity"].sum()
    for name, splits in (*quoted.position_splits.items(), *quoted.dividends.items()):
        if name in held:
            held[name] /= splits["ratio"][splits["date"] > day].prod()
    if held.empty:
        held = pd.Series({book.currency: 0.0}, name="quantity").rename_axis("position")
    digest = hashlib.blake2b(held.to_csv(float_format="%.12g").encode(), digest_size=8)
    if len(terms := _issued_terms(book, quoted, held.index)):
        digest.update(terms.to_csv(index=False, float_format="%.12g").encode())
    basis = json.dumps({"currency": book.currency, "holdings": digest.hexdigest()})
    return (
        basis,
        held.reset_index().assign(as_of=day, basis=basis),
        terms.assign(as_of=day, basis=basis),
    )


def _issued_terms(book: risk.Book, quoted: BookPrices, held: pd.Index) -> pd.DataFrame:
    """Return the contract terms and prices of a book's held instruments and their underlyings."""
    terms, names = quoted.terms, set(held)
    if terms.empty:
        return terms
    for _ in ("a future", "its bond"):
        names |= set(terms["underlying"][terms["name"].isin(names)].dropna())
    terms = terms[terms["name"].isin(names)].drop_duplicates("name", keep="last")
    own = book.holdings
    rows = own.rows(int(own.in_force(book.days[-1:].to_numpy("datetime64[D]"))[0]))
    lots = pd.DataFrame(
        {
            "name": np.array(own.names, object)[own.name[rows]],
            "price": own.price[rows],
            "priced_on": own.priced_on[rows].astype("datetime64[us]"),
        }
    ).dropna()
    lots["price"] *= later_splits(quoted.position_splits, lots["name"], lots["priced_on"])
    # Of a firm's books that give different prices, the newest counts.
    lots = lots.sort_values("priced_on", kind="stable").drop_duplicates("name", keep="last")
    return terms.merge(lots.astype({"name": "str"}), "left", on="name")


def issued_book(
    issued: pd.DataFrame, terms: pd.DataFrame, quoted: BookPrices, until: date | None
) -> risk.Book:
    """Rebuild a book from the holdings and contract terms stored with its published forecasts."""
    rows = issued.assign(date=issued["as_of"], shares_of=issued["as_of"])
    # Where dividends have lowered the past closes since, the same value takes more units.
    rows["quantity"] = in_todays_shares(rows, quoted.dividends)["quantity"]
    if len(terms := terms.merge(issued[_EVENING].drop_duplicates())):
        prices = terms[[*_EVENING, "name", "price", "priced_on"]]
        rows = rows.merge(prices.rename(columns={"name": "position"}), "left")
    terms = terms[["name", *TERMS, "shares_of"]].drop_duplicates()
    return replace(quoted, terms=terms).book(rows, until)


def _versions(evenings: pd.DataFrame, terms: pd.DataFrame) -> npt.NDArray[np.uint64]:
    """Group the publication days so that each instrument has one set of terms within a group.

    Return each day's group label.
    """
    terms = terms.assign(
        version=pd.util.hash_pandas_object(terms[["name", *TERMS, "shares_of"]], index=False)
    )
    corrected = terms[terms.groupby("name")["version"].transform("nunique") > 1]
    labels = corrected.groupby(_EVENING)["version"].sum()
    return labels.reindex(pd.MultiIndex.from_frame(evenings), fill_value=0).to_numpy()


def outcomes(
    published: pd.DataFrame,
    issued: pd.DataFrame,
    terms: pd.DataFrame,
    quoted: BookPrices,
    until: date | None,
    horizon: int = 1,
) -> pd.DataFrame:
    """Return the `date` and realised `loss` of each published forecast of a book.

    The losses are computed from the prices and rates that are stored today.

    A row keeps what it has if its holdings can no longer be valued.
    """
    found, key = published[["date", "loss"]].copy(), _EVENING
    instruments = set(terms["name"].unique())
    known = {
        name: name in quoted.spec.series or name in instruments or risk.is_currency(name)
        for name in issued["position"].unique()
    }
    whole = issued.assign(known=issued["position"].map(known)).groupby(key)["known"].all()
    evenings = published[key].drop_duplicates().merge(whole[whole.astype(bool)].reset_index()[key])
    # An evening may have had several holdings, and a book has one set of them a day.
    turn = evenings.groupby("as_of").cumcount()
    currencies = [json.loads(basis)["currency"] for basis in evenings["basis"]]
    versions = _versions(evenings, terms) if len(terms) else np.zeros(len(evenings))
    for (*_, currency), part in evenings.groupby([turn, versions, np.array(currencies, object)]):
        origin = quoted.spec.book.model_copy(update={"currency": currency})
        try:
            in_currency = replace(quoted, spec=replace(quoted.spec, book=origin))
            book = issued_book(issued.merge(part), terms, in_currency, until)
        except (risk.InputError, TailwatchError):
            continue
        days = pd.DataFrame(
            {"date": book.days.to_series().shift(-horizon), "loss": book.losses(horizon)}
        )
        own = published[
            pd.MultiIndex.from_frame(published[key]).isin(pd.MultiIndex.from_frame(part))
        ]
        own = own[own["as_of"].isin(book.valuations()["date"])]
        days = days.loc[own["as_of"]].set_axis(own.index)
        found.loc[own.index, "date"] = days["date"]
        found.loc[own.index, "loss"] = days["loss"] / own["exposure"].replace(0.0, np.inf) + 0.0
    return found
