"""Positions from the rows of the holdings: splits, values in place of quantities, and netting."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from risk.arrays import Floats, Indices
from risk.books.batches import StatedPrices
from risk.books.histories import Quotes
from risk.books.holdings import Holdings, netted
from risk.books.market import Market
from risk.books.positions import Line, Positions
from risk.dates import as_days
from risk.errors import InputError
from risk.instruments import Bond, Contract, Future, Option


def in_todays_shares(
    held: Holdings,
    instruments: Mapping[str, Contract],
    closes: Mapping[str, Quotes],
    splits: Mapping[str, "pd.Series[float]"],
) -> tuple[Holdings, dict[str, Contract]]:
    """Adjust holdings and option strikes for stock splits, to match split-adjusted prices.

    A share's dated value also becomes a quantity here, if there is a price to count it by. An
    option's strike is taken to be that of the first day on which it is held.
    """
    instruments = dict(instruments)
    if not (held.value.any() or splits):
        return held, instruments
    quantity, value, price = held.quantity.copy(), held.value.copy(), held.price.copy()
    order, terms_dates = np.argsort(held.name, kind="stable"), held.terms_dates()
    by_name = np.split(order, np.cumsum(np.bincount(held.name))[:-1])
    for name, rows in zip(held.names, by_name, strict=True):
        terms, dates = instruments.get(name), terms_dates[rows]
        if terms and not isinstance(terms, Bond) and value[rows].any():
            raise InputError(f"The {terms.type} {name} has a value but no quantity. Give it one.")
        ratios = splits.get(_series_behind(name, instruments))
        if ratios is not None and len(ratios):
            days = as_days(pd.DatetimeIndex(ratios.index).tz_localize(None))
            for day, ratio in zip(days, ratios.to_numpy(np.float64), strict=True):
                quantity[rows[dates < day]] *= ratio
                price[rows[dates < day]] /= ratio
                if isinstance(terms, Option) and (dates < day).any():
                    terms = instruments[name] = replace(terms, strike=float(terms.strike / ratio))
        if held.dates is not None and name in closes and value[rows].any():
            with np.errstate(divide="ignore", invalid="ignore"):
                shares = value[rows] / closes[name].on(dates)
            priced = np.isfinite(shares)
            quantity[rows[priced]] += shares[priced]
            value[rows[priced]] = 0.0
    return replace(held, quantity=quantity, value=value, price=price), instruments


def _series_behind(name: str, instruments: Mapping[str, Contract]) -> str:
    """Return the series whose splits affect a position: a derivative's underlying, or itself.

    For an option on a future, it is that future's underlying.
    """
    terms = instruments.get(name)
    if isinstance(terms, Option):
        terms = instruments.get(terms.underlying, terms)
    return terms.underlying if isinstance(terms, Option | Future) else name


def positions_on(market: Market, held: Holdings, days: Indices) -> Positions:
    """Build the `Positions` that the holdings give on the days with these ascending indices.

    Days before the first holdings date have no positions.
    """
    dates, column = np.unique(held.in_force(market.days[days]), return_inverse=True)
    span = slice(held.rows(dates[0]).start, held.rows(dates[-1]).stop)
    rows: slice | Indices = span
    if dates[-1] - dates[0] >= dates.size:
        rows = span.start + np.flatnonzero(np.isin(held.date[span], dates))
    sizes = len(held.names), len(held.groups), len(held.sub_books)
    keys = held.name[rows]
    if sizes[1:] != (1, 1):
        keys = np.ravel_multi_index((keys, held.group[rows], held.sub_book[rows]), sizes)
    line, distinct = pd.factorize(keys, sort=True)
    name, group, sub_book = np.unravel_index(distinct, sizes)
    lines = [
        Line(held.names[n], held.groups[g], held.sub_books[b])
        for n, g, b in zip(name.tolist(), group.tolist(), sub_book.tolist(), strict=True)
    ]
    date = np.searchsorted(dates, np.arange(dates[-1] + 1))[held.date[rows]]

    def by_day(places: Indices, count: int, amounts: Floats) -> Floats:
        sums = netted(places * dates.size + date, amounts, count * dates.size)
        return sums.reshape(count, dates.size).take(column, axis=1)

    stated = None
    if market.listing.instruments and (priced := np.isfinite(held.price[rows])).any():
        # The rows of an instrument in one sub-book share the mean of their prices.
        place, shared = pd.factorize(name * sizes[2] + sub_book)
        priced_on = held.terms_dates()[rows]
        day = market.last_day_by(np.fmin(priced_on, market.days[-1])).astype(np.float64)
        count, prices, matched_on = (
            by_day(place[line], shared.size, np.where(priced, each, 0.0))[place]
            for each in (1.0, held.price[rows], day)
        )
        count[count == 0] = np.nan
        day_of_price = np.nan_to_num(np.round(matched_on / count)).astype(np.int64)
        stated = StatedPrices(prices / count, day_of_price, np.full(count.shape, np.nan))

    quantities = by_day(line, len(lines), held.quantity[rows])
    positions = Positions(market, days, lines, quantities, stated).matched()
    if held.value[rows].any():
        values = by_day(line, len(lines), held.value[rows])
        dated = days if held.dates is None else market.last_day_by(held.dates[dates[column]])
        on_their_date = replace(positions, days=np.clip(dated, 0, days))
        unit = np.where(positions.linear[:, None], _unit(positions), _unit(on_their_date))
        counted = quantities + np.where(
            values == 0, 0.0, values / np.where(unit == 0, np.nan, unit)
        )
        positions = replace(positions, quantities=counted)
    return positions.only()


def _unit(positions: Positions) -> Floats:
    """Return the value of one unit of each position in its currency, as positions x days."""
    unit = np.empty(positions.quantities.shape)
    for batch in positions.batches:
        unit[batch.lines] = batch.unit_values
    return unit
