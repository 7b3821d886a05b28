"""Revaluation of positions under scenarios, from which every risk figure of a book comes.

A position's P&L is its value after the moves, plus what it pays meanwhile, less its value before,
each in the book's currency at the rate of its time. For a share or cash that is its value times a
return, which is computed directly.
"""

from collections.abc import Callable, Iterator
from copy import copy
from functools import cache

import numpy as np

from risk.arrays import Floats, Indices
from risk.books.batches import Batch
from risk.books.moves import HistoricalMoves, Moves
from risk.books.positions import Positions, known
from risk.books.state import MovedMarket
from risk.books.sums import linear_pnl

#: So many numbers are worked on at a time, if one day of one position allows it.
_AT_ONCE = 2**21
#: Over more days than this, most of the instruments that are ever held would be valued in vain.
_MOST_DAYS = 64


def revalue(positions: Positions, moves: Moves) -> Floats:
    """Return the P&L of each position on each day in each scenario, in the book's currency."""
    pnl = np.empty((*positions.quantities.shape, moves.count))
    for lines, part in _by_batch(positions, moves):
        if lines.size == len(pnl):
            return part
        pnl[lines] = part
    return pnl


def book_pnl(positions: Positions, moves: Moves) -> Floats:
    """Return the book's total P&L in its currency, as days x scenarios.

    It is the sum of `revalue` over the positions, computed in blocks to save memory.
    """
    positions, count = positions.net, moves.count
    if isinstance(moves, HistoricalMoves) and moves.steps == 1 and moves.back == count:
        pnl = _window_of_linear(positions.only(positions.linear), count)
        positions = positions.only(~positions.linear)
    else:
        pnl = np.zeros((positions.days.size, count))
    if widest := int(positions.held.sum(axis=0).max()):
        size = max(_AT_ONCE // 4 // (widest * count), 1)
        if count == 1:  # One scenario a day is no more work than the valuation.
            size = positions.days.size
        for days, block in positions.blocks(size if count == 1 else min(size, _MOST_DAYS)):
            for _, part in _by_batch(block, moves):
                for row in part:
                    pnl[days] += row
    return pnl


def _window_of_linear(positions: Positions, window: int) -> Floats:
    """Return the total historical P&L of shares and cash, as days x one-day scenarios."""
    days, market = positions.days, positions.market
    span = slice(days.min() - window + 1, days.max() + 1)
    returns = [market.returns(member)[span] for member in positions.members]
    values = np.ascontiguousarray(known(positions.at_risk).T)
    rows = np.array(returns).reshape(len(returns), span.stop - span.start)
    return linear_pnl(values, rows, days - span.start, window)


def _by_batch(positions: Positions, moves: Moves) -> Iterator[tuple[Indices, Floats]]:
    """Yield (position indices, scenario P&L) in batches: shares and cash, then instruments."""
    market, days = positions.market, positions.days
    linear, size = np.flatnonzero(positions.linear), max(_AT_ONCE // (days.size * moves.count), 1)
    for start in range(0, linear.size, size):
        lines = linear[start : start + size]
        pnl = moves.returns(market, [positions.members[k] for k in lines.tolist()], days)
        pnl *= known(positions.values[lines])[:, :, None]
        yield lines, pnl

    after = cache(lambda steps: MovedMarket(market, days, moves, steps))
    for whole in positions.batches:
        for batch in () if whole.members[0].linear else _pieces(whole, size):
            quantities = positions.quantities[batch.lines]
            pnl = _unit_pnl(batch, moves, after)
            pnl *= quantities[:, :, None]
            pnl[quantities == 0] = 0.0
            yield batch.lines, pnl


def _pieces(batch: Batch, size: int) -> Iterator[Batch]:
    if len(batch.members) <= size:
        yield batch
        return
    for start in range(0, len(batch.members), size):
        some = slice(start, start + size)
        stated = batch.stated and batch.stated.take(some)
        yield Batch(batch.market, batch.days, batch.lines[some], batch.members[some], stated)


def _unit_pnl(batch: Batch, moves: Moves, after: Callable[[int], MovedMarket]) -> Floats:
    """Return the scenario P&L of one unit of each instrument, in the book's currency.

    The shape is instruments x days x scenarios.
    """

    def outcome(state: MovedMarket) -> Floats:
        values = batch.pricer.values(state, batch.marks.own)
        if (paid := batch.pricer.payments(batch.today, state)) is not None:
            values += paid
        return values

    worth = outcome(after(moves.steps))
    # What matures on the way settles at the factors of its last day, and is cash from then on.
    steps = np.where(batch.alive, batch.last_days[:, None] - batch.days, moves.steps)
    for fewer in np.unique(steps[steps < moves.steps]):
        state, due = copy(after(int(fewer))), steps == fewer
        state.dates = np.where(due, batch.pricer.maturities[:, None], batch.today.dates).max(axis=0)
        worth[due] = outcome(state)[due]
    worth[~batch.alive] = batch.unit_values[~batch.alive, None]

    member = batch.members[0]
    if member.units != 1:
        worth /= member.units
    worth *= after(moves.steps).level(member.factors[-1])
    worth -= batch.in_book_currency(batch.unit_values)[:, :, None]
    return worth
