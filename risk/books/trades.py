"""A book as it would be after proposed trades."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from risk.books import holdings
from risk.books.building import checked_instruments
from risk.books.notices import check_complete
from risk.books.positions import Positions, known
from risk.books.quantities import in_todays_shares, positions_on
from risk.books.valuation import Book
from risk.dates import Day
from risk.instruments import Contract
from risk.instruments.share import Cash


def after_trades(
    book: Book,
    trades: "pd.DataFrame | Mapping[str, float]",
    *,
    as_of: Day = None,
    instruments: Mapping[str, Contract] | None = None,
) -> Book:
    """Return a book that holds, on every day, the positions of one close plus proposed trades.

    Parameters
    ----------
    book : Book
    trades : DataFrame or mapping
        Laid out like holdings, and added to them: a sale is negative. Dates are ignored. The
        trades are paid in the book's currency, unless they have a row of other cash. A `price`
        sets only that payment.
    as_of : date, optional
        The default is the book's last day.
    instruments : mapping, optional
        The terms of instruments that the book does not know yet.

    Examples
    --------
    >>> import risk
    >>> sold = risk.after_trades(risk.example_book(), {"SP500": -1000})
    >>> sold.positions().groupby("position")["quantity"].sum().round().to_dict()
    {'NASDAQ': -400.0, 'SP500': 2500.0, 'USD': 2485740.0, 'WTI': 20000.0}
    """
    market, before = book.market, book.on_day(book.place(as_of))
    if new := checked_instruments(instruments, market.closes):
        listing = replace(market.listing, instruments=new | dict(market.listing.instruments))
        market = replace(market, listing=listing)
    terms = checked_instruments(market.listing.instruments, {})  # type: ignore[arg-type]
    if isinstance(trades, pd.DataFrame) and "price" in trades:
        trades = trades.assign(price=pd.to_numeric(trades["price"], errors="coerce"))
    orders = holdings.read(trades, {*terms, *market.closes}, "trades")
    for name in orders.names:
        market.check_known(name, "The trades name")
    held = _rows(before)
    undated = _at_stated_prices(replace(orders, dates=None, date=0 * orders.date), held)
    bought = positions_on(market, in_todays_shares(undated, terms, {}, {})[0], before.days)

    rows = pd.concat([held, _rows(bought)], ignore_index=True)
    # A book that ends up empty still needs a row.
    rows.loc[len(rows), ["series", "quantity"]] = orders.names[0], 0.0
    unpaid = Book(market, holdings.read(rows, terms))
    if not market.is_cash(market.currency):
        return unpaid
    after = unpaid.on_day(int(before.days[0]))
    cost = known(after.values).sum() - known(before.values).sum()
    cost += _paid_over_value(orders, after)
    rows.loc[len(rows) - 1, ["series", "quantity"]] = market.currency, -cost
    return Book(market, holdings.read(rows, terms))


def _rows(positions: Positions) -> pd.DataFrame:
    """Return the positions of one day as rows of holdings without a date."""
    rows = pd.DataFrame(positions.lines, columns=["series", "group", "sub_book"])
    rows["quantity"] = positions.quantities[:, 0]
    for line in np.flatnonzero(rows["quantity"].isna()):
        check_complete(positions.only(np.arange(len(rows)) == line), 1)
    if stated := positions.stated:
        rows["price"], rows["priced_on"] = (
            stated.price[:, 0],
            positions.market.days[stated.day[:, 0]],
        )
    return rows


def _at_stated_prices(orders: holdings.Holdings, held: pd.DataFrame) -> holdings.Holdings:
    """Give each proposed trade the price that the holdings state for the same instrument.

    A price in the trade's sub-book is preferred.
    """
    price, day = np.full(orders.name.size, np.nan), np.full(orders.name.size, "NaT", "M8[D]")
    for row, name in enumerate(orders.name if "price" in held else ()):
        same = held[held["series"] == orders.names[name]]
        own = same[same["sub_book"] == orders.sub_books[orders.sub_book[row]]]
        if len(found := own if len(own) else same.dropna(subset="price")):
            price[row], day[row] = found["price"].iloc[0], found["priced_on"].to_numpy()[0]
    return replace(orders, price=price, priced_on=day)


def _paid_over_value(orders: holdings.Holdings, after: Positions) -> float:
    """Return how much more the trades cost at their given prices than at the book's values."""
    if not np.isfinite(orders.price).any():
        return 0.0
    # For each name, the book's own price, and what one unit gains when that price gains 1.
    quotes: dict[str, list[float]] = {}
    for batch in after.batches:
        if not isinstance(batch.members[0].instrument, Cash):
            prices = batch.pricer.prices(batch.today, batch.marks.own)[:, 0, 0]
            points = batch.in_book_currency(batch.pricer.point_values[:, 0])[:, 0]
            quotes |= {m.name: pair for m, *pair in zip(batch.members, prices, points, strict=True)}
    ours, point = np.array([quotes.get(name, [np.nan] * 2) for name in orders.names])[orders.name].T
    return float(np.nansum(orders.quantity * (orders.price - ours) * point))
