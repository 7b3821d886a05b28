"""A book's change in VaR and ES since the day before, from the figure that was published then."""

import json
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

import risk
from tasks.books.holdings import in_todays_shares
from tasks.books.loading import BookPrices
from tasks.books.outcomes import ON_RECORD, issued_book
from tasks.jobs.recipes import Recipe
from tasks.lake import Lake


def change_since_published(
    lake: Lake,
    name: str,
    book: risk.Book,
    quoted: BookPrices,
    as_of: date,
    model: str | None,
    recipe: Recipe,
) -> pd.DataFrame:
    """Split a book's change in VaR and ES since the last published figures into its causes.

    Today's file may say otherwise of the day before: its rows came late, or it has no dates. What
    it has changed counts as trades, and restated prices count as the market.
    """
    how, today = (recipe.model, recipe.window, recipe.levels), book.place(as_of)
    rows, eve = risk.risk_change(book, *how, as_of=as_of), book.days[today - 1]
    published, issued, terms = (lake.read_file(t, name)[0] for t in ("published", *ON_RECORD))
    # After a missed run, the record is still all that tells what an undated file held.
    is_undated = book.holdings.dates is None
    published = published[published["as_of"] <= eve if is_undated else published["as_of"] == eve]
    published = published[published["as_of"] == published["as_of"].max()]
    own = published[published["model"] == model]
    if published.empty:
        return rows
    last = (own if len(own) else published).iloc[-1]
    if json.loads(last["basis"])["currency"] != book.currency:
        return rows
    before, untraded = rows["before"], rows["before"] + rows["market"]
    held = issued[(issued["as_of"] == last["as_of"]) & (issued["basis"] == last["basis"])]
    held = held.assign(date=held["as_of"], shares_of=held["as_of"])
    if len(held) and _differs(in_todays_shares(held, quoted.position_splits), book.positions(eve)):
        with suppress(risk.InputError):  # Those holdings may have no prices any more.
            # Today's figure needs the shares that were held, whatever dividends have done since.
            untouched = issued_book(held, terms, replace(quoted, rescalings={}), as_of)
            then = risk.risk_change(untouched, *how, as_of=as_of)
            before, untraded = then["before"], then["after"]
    own = own[own["as_of"] == eve].set_index("level").reindex(rows["level"])
    money = np.where(rows["measure"] == "var", own["var"], own["es"]) * own["exposure"].to_numpy()
    before = before.mask(~np.isnan(money), money)
    trades = (rows["after"] - untraded).mask(np.isclose(rows["after"], untraded, 1e-12, 0), 0.0)
    return rows.assign(before=before, market=untraded - before, trades=trades)


def _differs(on_record: pd.DataFrame, positions: pd.DataFrame) -> bool:
    then = on_record.groupby("series")["quantity"].sum()
    then, now = then.align(positions.groupby("position")["quantity"].sum(), fill_value=0.0)
    return not np.allclose(then, now, rtol=1e-9, atol=0)
