"""A book on record: the holdings for which each forecast was issued, and what those then lost.

Corrected holdings restate the table `forecasts`. They never change an outcome on record.
"""

import hashlib
import json
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

import risk
from tasks.books.holdings import in_todays_shares
from tasks.books.loading import BookPrices


def issued_holdings(book: risk.Book, quoted: BookPrices) -> tuple[str, pd.DataFrame]:
    """Return the `basis` and the rows of `published_holdings` for the book's last day."""
    day = book.days[-1]
    held = book.positions().groupby("position")["quantity"].sum()
    for name, splits in (*quoted.splits.items(), *quoted.dividends.items()):
        if name in held:
            held[name] /= splits["ratio"][splits["date"] > day].prod()
    if held.empty:
        held = pd.Series({book.currency: 0.0}, name="quantity").rename_axis("position")
    digest = hashlib.blake2b(held.to_csv(float_format="%.12g").encode(), digest_size=8)
    basis = json.dumps({"currency": book.currency, "holdings": digest.hexdigest()})
    return basis, held.reset_index().assign(as_of=day, basis=basis)


def outcomes(
    published: pd.DataFrame,
    issued: pd.DataFrame,
    quoted: BookPrices,
    until: date | None,
    horizon: int = 1,
) -> pd.DataFrame:
    """Return the `date` and `loss` of each row on record, by today's prices and rates.

    A row keeps what it has if its holdings can no longer be valued.
    """
    found, key = published[["date", "loss"]].copy(), ["as_of", "basis"]
    known = {
        name: name in quoted.spec.series or risk.is_currency(name)
        for name in issued["position"].unique()
    }
    whole = issued.assign(known=issued["position"].map(known)).groupby(key)["known"].all()
    evenings = published[key].drop_duplicates().merge(whole[whole.astype(bool)].reset_index()[key])
    # An evening may have had several holdings, and a book has one set of them a day.
    turn = evenings.groupby("as_of").cumcount()
    currencies = [json.loads(basis)["currency"] for basis in evenings["basis"]]
    for (_, currency), part in evenings.groupby([turn, np.array(currencies, dtype=object)]):
        rows = issued.merge(part)
        rows = rows.assign(date=rows["as_of"], shares_of=rows["as_of"])
        # Where dividends have lowered the past closes since, the same value takes more units.
        rows["quantity"] = in_todays_shares(rows, quoted.dividends)["quantity"]
        origin = quoted.spec.book.model_copy(update={"currency": currency})
        try:
            book = replace(quoted, spec=replace(quoted.spec, book=origin)).book(rows, until)
        except risk.InputError:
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
