"""The lag between the returns of a book's markets that close in different time zones."""

from collections.abc import Sequence

import numpy as np

from risk.arrays import Floats
from risk.books.market import Market
from risk.books.moves import window_moves
from risk.books.positions import Positions
from risk.books.revaluation import revalue
from risk.currencies import currency_unit
from risk.horizons.time_zones import Listings, lag_correlation, lag_weights
from risk.instruments.factors import Factor

#: So many numbers are in memory at a time.
_AT_ONCE = 2**22


def lag_correlations(positions: Positions, window: int) -> Floats:
    """Return each day's lag-one autocorrelation of scenario P&L caused by time zones.

    It is 0 where all positions trade in one market.
    """
    market, found = positions.market, np.zeros(positions.days.size)
    net = positions.net
    if _is_one_market(market, {member.factors[0] for member in net.members}):
        return found
    for days, block in net.blocks(max(_AT_ONCE // (len(net.lines) * window), 1)):
        # Positions on one factor, such as a share and its options, have one close.
        factors = sorted({member.factors[0] for member in block.members})
        rows = {factor: row for row, factor in enumerate(factors)}
        pnl = np.zeros((block.days.size, len(factors), window))
        held = np.zeros(pnl.shape[:2], dtype=bool)
        for line, own in enumerate(revalue(block, window_moves(window))):
            pnl[:, rows[block.members[line].factors[0]]] += own
            held[:, rows[block.members[line].factors[0]]] |= block.held[line]
        whole = _listings(market, factors)
        for k, day in enumerate(block.days):
            if day >= window and held[k].any():
                listings = whole.only(held[k], slice(day - window + 1, day + 1))
                found[days.start + k] = lag_correlation(pnl[k, held[k]], listings)
    return found


def lagging(
    market: Market, followers: Sequence[Factor], leaders: Sequence[Factor], span: slice
) -> Floats:
    """Score from 0 to 1 how surely each factor's market closes at another time than others.

    There is a score for each factor in `followers`: its highest against any factor in `leaders`,
    such as the shocked series of a stress test. Only series are compared, over the days of `span`.
    """
    weights = np.zeros(len(followers))
    rows = [row for row, factor in enumerate(followers) if factor.source == "series"]
    for leader in (factor for factor in leaders if factor.source == "series" and rows):
        factors = [leader, *(followers[row] for row in rows)]
        moves = np.array([market.history(factor).moves[span] for factor in factors])
        listings = _listings(market, factors).only(slice(None), span)
        own = lag_weights(moves[1:], moves[:1], listings.elsewhere(0)[1:, None], len(rows))[:, 0]
        is_alike = (listings.calendars[1:] == listings.calendars[0]) & (listings.calendars[0] >= 0)
        own[is_alike & ~listings.elsewhere(0)[1:]] = 0.0
        weights[rows] = np.maximum(weights[rows], own)
    return weights


def _is_one_market(market: Market, factors: set[Factor]) -> bool:
    listings = _listings(market, [factor for factor in factors if factor.source != "currency"])
    places = set(zip(listings.currencies, listings.calendars.tolist(), strict=True))
    return listings.calendars.size < 2 or (len(places) == 1 and listings.calendars[0] >= 0)


def _listings(market: Market, factors: Sequence[Factor]) -> Listings:
    calendars: dict[bytes, int] = {}
    currencies, numbers = [], []
    for factor in factors:
        code, days = factor.name, None
        if factor.source == "curve":
            code = market.curves[factor.name].currency
        elif factor.source == "series":
            code = market.listing.quoted_in.get(factor.name) or market.currency
            days = market.trading_days.get(factor.name)
        currencies.append(currency_unit(code)[0])
        numbers.append(-1 if days is None else calendars.setdefault(days.tobytes(), len(calendars)))
    return Listings(
        np.array(currencies, dtype=object),
        np.array([market.closed(factor) for factor in factors], dtype=bool),
        np.array(numbers, dtype=np.int64),
        np.array([factor.source == "currency" for factor in factors], dtype=bool),
    )
