"""Store the contract terms and prices of a book's instruments, and keep replaced rows."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tasks.books.instruments import SAME_STRIKE, Frames, later_splits, some
from tasks.lake import Lake, table_key
from tasks.lake.history import keep_replaced
from tasks.lake.schemas import SCHEMAS
from tasks.sources.terms import TERMS

#: The tables that a book is built from beside `holdings`, and their histories.
TABLES = ("terms", "holding_prices")
HISTORIES = ("terms_revisions", "holding_prices_revisions")

_PRICE = ["date", "position", "price"]


def with_share_dates(
    terms: pd.DataFrame,
    stored: pd.DataFrame | None,
    holdings: pd.DataFrame,
    splits: Frames,
    today: Mapping[str, pd.Timestamp],
) -> pd.DataFrame:
    """Add to contract terms the date `shares_of`, after which splits adjust an option's strike.

    That is the day on which the option was first held, or `today` without dates. A strike that is
    rewritten by the ratio of a split is in the shares of that split.
    """
    if stored is None:
        stored = SCHEMAS["terms"].empty_table().to_pandas()
    if terms.empty:
        return stored[:0]
    first_held = holdings.groupby("position")["date"].min().reindex(terms["name"])
    days = terms["date"].fillna(first_held.set_axis(terms.index))
    days = days.fillna(terms["name"].map(lambda name: today.get(name)).astype(days.dtype))
    key = ["name", "strike"]
    known = terms[key].merge(stored.drop_duplicates(key), "left")["shares_of"].set_axis(terms.index)
    for row in terms.index[known.isna() & terms["date"].isna() & terms["name"].isin(list(splits))]:
        name, strike = terms["name"][row], terms["strike"][row]
        for old, since in stored[stored["name"] == name][["strike", "shares_of"]].to_numpy():
            later = splits[name][splits[name]["date"] > since].sort_values("date")
            fits = np.isclose(old / later["ratio"].cumprod(), strike, rtol=SAME_STRIKE, atol=0)
            known[row] = later["date"][fits].max()
    shares_of = known.fillna(days).where(terms["type"] == "option")
    return terms[["name", *TERMS]].assign(shares_of=shares_of)


def store_terms(
    lake: Lake, book: str, stored: pd.DataFrame, terms: pd.DataFrame, run_id: str
) -> None:
    """Write a book's table `terms`, after keeping the `stored` rows that it replaces."""
    if stored.empty and terms.empty:
        return
    same = ["name", *TERMS]
    gone = stored[_is_absent(stored[same], terms[same])]
    now = terms.drop_duplicates("name").set_index("name")
    reasons = [_what_changed(row, now) for _, row in gone.iterrows()]
    keep_replaced(lake, "terms", book, gone.assign(reason=reasons), run_id, ["name"])
    lake.write("terms", terms, book)


def _what_changed(old: "pd.Series[Any]", now: pd.DataFrame) -> str:
    if old["name"] not in now.index:
        return "withdrawn"
    new = now.loc[old["name"]]
    texts = {term: [_text(row[term]) for row in (old, new)] for term in TERMS}
    changes = [f"{term} {was} became {is_}" for term, (was, is_) in texts.items() if was != is_]
    return f"restated: {', '.join(changes)}"


def _text(term: object) -> str:
    if isinstance(term, float):
        return "none" if np.isnan(term) else f"{term:.10g}"
    return str(term).removesuffix(" 00:00:00")


def prices_in(rows: pd.DataFrame, terms: pd.DataFrame) -> pd.DataFrame:
    """Return the instruments' prices in the rows of a holdings file, one for each date.

    Lots with different prices get their mean, by size. `priced_on` is the row's date, if any.
    """
    # A derivative's 0 is a blank. A bond that is written off must not be valued on its curve.
    is_bond = rows["series"].isin(terms["name"][terms["type"] == "bond"])
    is_stated = rows["price"].notna() & (is_bond | (rows["price"] != 0))
    rows = rows[rows["series"].isin(terms["name"]) & is_stated]
    size = rows["quantity"].fillna(rows["value"]).abs()
    rows = rows.assign(size=size, worth=size * rows["price"])[size > 0]
    lots = rows.groupby(["date", "series"], dropna=False, as_index=False).agg(
        size=("size", "sum"), worth=("worth", "sum"), low=("price", "min"), high=("price", "max")
    )
    price = (lots["worth"] / lots["size"]).clip(lots["low"], lots["high"])
    prices = lots.assign(position=lots["series"].astype("str"), price=price)[_PRICE]
    return prices.assign(priced_on=prices["date"])


def joined_prices(lake: Lake, book: str, rows: pd.DataFrame, terms: pd.DataFrame) -> pd.DataFrame:
    """Merge a holdings file's instrument prices with the stored table `holding_prices`.

    The file's `rows` replace the stored ones from their first date on.

    An undated price that has not changed keeps the day on which it was first seen.
    """
    stored, _ = lake.read_file("holding_prices", book)
    if terms.empty:
        return stored[:0]
    fresh = prices_in(rows, terms)
    seen = fresh[_PRICE].merge(stored, "left")["priced_on"].set_axis(fresh.index)
    fresh = fresh.assign(priced_on=fresh["priced_on"].fillna(seen))
    return pd.concat([stored[stored["date"] < rows["date"].min()], fresh], ignore_index=True)


def store_prices(lake: Lake, book: str, prices: pd.DataFrame, run_id: str) -> None:
    """Write a book's table `holding_prices`, after keeping the rows that it replaces."""
    stored, _ = lake.read_file("holding_prices", book)
    if stored.empty and prices.empty:
        return
    gone = stored[_is_absent(stored[_PRICE], prices[_PRICE])]
    now = gone[_PRICE[:2]].merge(prices, "left")["price"]
    reasons = [
        "withdrawn" if np.isnan(new) else f"restated: price {old:.10g} became {new:.10g}"
        for old, new in zip(gone["price"], now, strict=True)
    ]
    replaced = gone.assign(reason=reasons)
    keep_replaced(lake, "holding_prices", book, replaced, run_id, _PRICE[:2])
    lake.write("holding_prices", prices, book)


def with_prices(holdings: pd.DataFrame, prices: pd.DataFrame) -> pd.DataFrame:
    """Add `price` and `priced_on` to rows of the table `holdings`, if any has a price."""
    return holdings.merge(prices, "left", on=_PRICE[:2]) if len(prices) else holdings


def priced_holdings(lake: Lake, book: str) -> pd.DataFrame:
    """Read a book's holdings with their prices."""
    holdings, _ = lake.read_file("holdings", book)
    if lake.storage.read(table_key("holding_prices", book)) is None:
        return holdings
    return with_prices(holdings, lake.read_file("holding_prices", book)[0])


def stored_terms(lake: Lake, books: Iterable[str]) -> pd.DataFrame:
    """Read the terms of these books' instruments."""
    parts = [lake.read_file("terms", book)[0] for book in books]
    return pd.concat(parts).drop_duplicates(ignore_index=True) if len(parts) > 1 else parts[0]


def rescaled_strikes(terms: pd.DataFrame, splits: Frames, held: list[str]) -> str:
    """Return a sentence on the strikes of `held` options that a split has divided."""
    rows = terms[terms["name"].isin(held)].drop_duplicates("name", keep="last")
    ratios = later_splits(splits, rows["name"], rows["shares_of"])
    said = [
        f"{strike:.10g} of {name} counts as {strike / ratio:.10g}"
        for name, strike, ratio in zip(rows["name"], rows["strike"], ratios, strict=True)
        if ratio != 1
    ]
    if not said:
        return ""
    return (
        f"its options are older than a split, so the strike {some(said, ', ')}. If that is "
        "right, write the new strikes in the file"
    )


def _is_absent(rows: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    found = rows.merge(others.drop_duplicates(), "left", indicator=True)["_merge"]
    return np.asarray(found == "left_only")
