"""A book of books, such as a firm: combine its sub-books' holdings, states and warnings."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

import risk
from tasks.books.forecast_range import ForecastRange
from tasks.books.holdings import in_todays_shares
from tasks.books.loading import BookPrices
from tasks.books.stored_terms import priced_holdings, stored_terms
from tasks.errors import TailwatchError
from tasks.lake import Lake, SeriesState

#: As `shares_of`, it says that a quantity is in the shares of the stored prices.
_AS_STORED = pd.Timestamp("2200-01-01")
#: The kinds of a child's notices that put its parent's figures in doubt too.
_ON_HOLDINGS = ("unpriced", "holdings_check", "recounted", "unsplit", "undated_split")


def stored_holdings(lake: Lake, name: str, quoted: BookPrices) -> pd.DataFrame:
    """Read a book's stored holdings; for a book of books, those of all its sub-books.

    The column `sub_book` then says whose each row is.
    """
    if not quoted.spec.leaves:
        return priced_holdings(lake, name)
    parts = {leaf: priced_holdings(lake, leaf) for leaf in quoted.spec.leaves}
    for leaf, rows in parts.items():
        if rows.empty:
            raise TailwatchError(f"its book {leaf} has no holdings yet")
    labelled = [
        _past_undated_splits(rows, quoted).assign(sub_book=quoted.spec.leaves[leaf])
        for leaf, rows in parts.items()
    ]
    return join_holdings(labelled, quoted)


def with_terms(lake: Lake, name: str, quoted: BookPrices) -> BookPrices:
    """Add the stored contract terms of a book's (or its sub-books') instruments to its prices."""
    terms = stored_terms(lake, quoted.spec.leaves or [name])
    return replace(quoted, terms=terms[~terms["name"].isin(list(quoted.spec.series))])


def join_holdings(parts: list[pd.DataFrame], quoted: BookPrices) -> pd.DataFrame:
    """Join several books' holdings, from the first date on which each of them has some.

    One date's rows are a whole book, so each part is repeated on the dates of the others.
    """
    dated = [rows["date"] for rows in parts if rows["date"].notna().any()]
    if not dated:
        return pd.concat(parts, ignore_index=True)
    first = max(dates.min() for dates in dated)
    if any((rows["date"].isna() & (rows["value"].fillna(0) != 0)).any() for rows in parts):
        # An undated value holds at every close.
        dated += [bars["date"] for bars in quoted.prices.values()]
    dates = pd.concat(dated).drop_duplicates().sort_values()
    dates = dates[dates >= first].to_frame("date")
    repeated: list[pd.DataFrame] = []
    for rows in parts:
        if rows["date"].isna().all():
            repeated.append(dates.merge(rows.drop(columns="date"), "cross"))
        else:
            own = _counted(rows, quoted).rename(columns={"date": "since"})
            own["priced_on"] = own["since"]  # a stated price stays one of its own date
            in_force = pd.merge_asof(
                dates, own[["since"]].drop_duplicates(), left_on="date", right_on="since"
            )
            repeated.append(in_force.merge(own).drop(columns="since"))
    return pd.concat(repeated).sort_values("date", kind="stable", ignore_index=True)


def _past_undated_splits(rows: pd.DataFrame, quoted: BookPrices) -> pd.DataFrame:
    """Adjust a sub-book's quantities for splits of unknown date, using the sub-book's estimates."""
    names = [name for name, own in quoted.rescalings.items() if (own["kind"] == "split").any()]
    if not (chosen := rows["position"].isin(names)).any():
        return rows
    counted = in_todays_shares(rows, quoted.dated_by(rows).splits)["quantity"]
    shares_of = rows["shares_of"].mask(chosen, _AS_STORED)
    return rows.assign(quantity=rows["quantity"].mask(chosen, counted), shares_of=shares_of)


def _counted(rows: pd.DataFrame, quoted: BookPrices) -> pd.DataFrame:
    """Convert holdings given as a value into quantities, at the prices of their own date."""
    rows = rows.copy()
    valued = rows[(rows["value"].fillna(0) != 0) & rows["position"].isin(list(quoted.spec.series))]
    for name, own in valued.groupby("position"):
        bars = quoted.prices[str(name)].set_index("date")
        closes = bars["close" if bars["close"].notna().any() else "adj_close"]
        shares = own["value"] / closes[closes > 0].reindex(own["date"], method="ffill").to_numpy()
        shares = shares.dropna()
        rows.loc[shares.index, "quantity"], rows.loc[shares.index, "value"] = shares, np.nan
        rows.loc[shares.index, "shares_of"] = _AS_STORED
    bonds = rows[(rows["value"].fillna(0) != 0) & ~rows["position"].isin(list(quoted.spec.series))]
    if len(bonds := bonds[~bonds["position"].map(risk.is_currency).astype(bool)]):
        book = quoted.book(bonds)
        for _, own in bonds[bonds["date"].between(book.days[0], book.days[-1])].groupby("date"):
            face = book.positions(own["date"].iloc[0]).groupby("position")["quantity"].sum()
            per_unit = face / own.groupby("position")["value"].sum()
            faces = (own["value"] * own["position"].map(per_unit)).dropna()
            rows.loc[faces.index, "quantity"], rows.loc[faces.index, "value"] = faces, np.nan
    return rows


def check_children(children: Mapping[str, SeriesState]) -> None:
    """Raise TailwatchError if a sub-book has failed, since its holdings may be out of date."""
    for child, state in children.items():
        if state.state == "failed":
            raise TailwatchError(f"its book {child} failed: {state.message}")


def within_children(
    name: str, far: ForecastRange, days: pd.DatetimeIndex, children: Mapping[str, SeriesState]
) -> ForecastRange:
    """Put a book of books on hold, or mark it stale, if one of its sub-books is in that state."""
    for child, state in children.items():
        if state.state == "stale" and not far.stale:
            far = replace(far, stale=f"its book {child} is stale: {state.message}")
        if state.state == "held":
            ends = [pd.Timestamp(day or pd.Timestamp.min) for day in (far.last, state.last_date)]
            last = days[days <= min(ends)].max()
            if far.held is None or ends[1] <= ends[0]:
                at = "" if pd.isna(last) else f" at {last:%Y-%m-%d}"
                why = f"{name} is on hold{at}, with its book {child}: {state.message}"
                far = replace(far, held=why, last=None if pd.isna(last) else last.date())
    return far


def child_notices(
    lake: Lake, quoted: BookPrices, children: Mapping[str, SeriesState]
) -> dict[str, str]:
    """Return the warnings of a book of books on its sub-books' holdings, currencies and dates."""
    home = quoted.spec.book.currency
    foreign = [f"{name} ({one.currency})" for name, one in children.items() if one.currency != home]
    said = [
        f"it converts {', '.join(foreign)} to {home}, cash included, so the figures differ "
        "from those in the book's own currency"
    ] * bool(foreign)
    begins = {
        leaf: lake.read("holdings", leaf, columns=["date"])["date"].min()
        for leaf in quoted.spec.leaves
    }
    dated = pd.Series(begins, dtype="datetime64[us]").dropna()
    if dated.nunique() > 1:
        said.append(
            f"it begins on {dated.max():%Y-%m-%d}, with the holdings of {dated.idxmax()}. If that "
            "book was empty before, give it an earlier row with the quantity 0"
        )
    return {"child": "; ".join(said)} | {
        kind: "; ".join(
            f"in its book {child}, {state.notices[kind].removesuffix('.')}"
            for child, state in children.items()
            if kind in state.notices
        )
        for kind in _ON_HOLDINGS
    }
