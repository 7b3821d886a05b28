"""Estimated moves for risk factors whose history is too short for a stress test.

One young share must not hide a crisis from the rest of the book. Before its first price, it moves
by its beta to the older factor that it follows most closely. What follows none stands still,
and so do curves, spreads and volatilities.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from risk.arrays import Flags, Floats
from risk.books.histories import History
from risk.books.positions import Positions
from risk.instruments.factors import Factor

#: With fewer days of its own, a price is given a beta of 1 to the mean of the older prices.
_LEAST_DAYS = 20
#: One factor is followed in place of that mean only if it fits better by so many standard errors.
_CLEARLY_BETTER = 3.0


def with_stand_ins(positions: Positions, window: int) -> Positions:
    """Return one day's positions, with short price histories extended by beta to older ones.

    The filled days are flagged `proxied`. Betas come from a risk factor's last `window` moves up to
    that day.
    """
    market, count = positions.market, int(positions.days[0]) + 1
    histories = {factor: market.history(factor) for factor in positions.factors}
    ages = {
        f: int(own.unknown[:count].sum()) for f, own in histories.items() if f.source != "curve"
    }
    if len(set(ages.values())) < 2:
        return positions
    # Exchange rates come last and so lead no price: they often go back further than any member.
    factors = sorted(ages, key=lambda factor: (factor.source == "currency", ages[factor], factor))
    moves = np.array([_additive(histories[factor]) for factor in factors])
    known = ~np.array([histories[factor].unknown for factor in factors])
    is_price = np.array([market.risk_type(f) == "price" and histories[f].relative for f in factors])
    for row, factor in enumerate(factors):
        is_young = (known[:row, :count] & ~known[row, :count]).any()
        if not is_young or market.risk_type(factor) not in ("price", "currency"):
            continue
        own, prices = histories[factor], np.flatnonzero(is_price[:row])
        number = known[prices].sum(axis=0)
        mean = moves[prices].sum(axis=0) / np.maximum(number, 1)
        days = np.flatnonzero((known[row] & ~own.proxied)[:count])[-window:]
        leader, beta = 0, float(is_price[row])
        if days.size >= _LEAST_DAYS:
            leader, beta = _best_beta(moves[row, days], np.vstack([mean[days], moves[:row, days]]))
        led, has_move = (moves[leader - 1], known[leader - 1]) if leader else (mean, number > 0)
        if beta:
            filled = has_move & own.unknown
            moves[row, filled], known[row, filled] = beta * led[filled], True
            histories[factor] = _filled(own, moves[row], filled)
    return replace(positions, market=market.with_histories(histories))


def flagged_share(positions: Positions, factors: Collection[Factor]) -> float:
    """Return the share of the exposure that depends on one of these factors."""
    lines = [any(f in factors for f in member.factors) for member in positions.net.members]
    return float(positions.share(np.array(lines, dtype=bool)[:, None])[0])


def leading_factors(positions: Positions) -> list[Factor]:
    """Return the positions' risk factors other than currencies, or else the currencies.

    A stress test needs a history for at least one of them.
    """
    return [factor for factor in positions.factors if factor.source != "currency"] or list(
        positions.factors
    )


def held_still(factors: Collection[Factor]) -> str:
    """Return the stress test status that names the risk factors left unmoved for lack of data."""
    names = [factor.name for factor in factors]
    listed = " and ".join(names if len(names) < 4 else [*names[:2], f"{len(names) - 2} more"])
    return f"held still: {listed} {'has' if len(names) == 1 else 'have'} no history then"


def _additive(history: History) -> Floats:
    return np.log1p(history.moves) if history.relative else history.moves


def _best_beta(own: Floats, leaders: Floats) -> tuple[int, float]:
    """Return the index of the candidate series that best explains a series, and the beta.

    `own` is the series' moves, and `leaders` has a row of moves for each candidate. The first row
    wins unless another fits clearly better.
    """
    own, leaders = own - own.mean(), leaders - leaders.mean(axis=1, keepdims=True)
    products, squares = leaders @ own, np.square(leaders).sum(axis=1)
    squares[squares == 0] = np.inf
    fit = np.abs(products) / np.sqrt(squares * (own @ own or 1.0))
    fit[0] += _CLEARLY_BETTER / np.sqrt(own.size)
    best = int(fit.argmax())
    return best, float(products[best] / squares[best])


def _filled(history: History, additive: Floats, days: Flags) -> History:
    moves = np.where(days, np.expm1(additive) if history.relative else additive, history.moves)
    unknown, proxied = history.unknown & ~days, history.proxied | days
    return replace(history, moves=moves, unknown=unknown, proxied=proxied)
