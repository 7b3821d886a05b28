"""Risk factor levels after a scenario's moves, in the form that pricers read."""

import numpy as np

from risk.arrays import Floats, Indices
from risk.books.market import Market, as_slice
from risk.books.moves import NO_MOVES, Moves
from risk.curves.discounting import ZeroRates
from risk.instruments.factors import Factor


class MovedMarket:
    """The risk factors' levels on some days, after the moves of each scenario.

    It implements `instruments.State`. With `steps`, factors move for only that many days, while the
    valuation date still advances by the whole of `moves`.
    """

    def __init__(
        self, market: Market, days: Indices, moves: Moves = NO_MOVES, steps: int | None = None
    ) -> None:
        self.market, self.days, self.moves = market, days, moves
        self.steps = moves.steps if steps is None else steps
        self.dates = market.calendar[days + moves.steps] + moves.calendar_days
        self.added_volatility = np.zeros(moves.count) + moves.added_volatility
        self.added_spread = np.zeros(moves.count) + moves.added_spread
        self._columns = as_slice(days)
        self._levels: dict[Factor, Floats] = {}

    def close(self, factor: Factor) -> Floats:
        return self.market.history(factor).level[..., self._columns, None]

    def level(self, factor: Factor) -> Floats:
        if self.moves is NO_MOVES and factor.source != "curve":
            return self.close(factor)
        if factor not in self._levels:
            close = self.close(factor)
            move = self.moves.of(self.market, factor, self.days, self.steps)
            level = self._levels[factor] = np.empty((*close.shape[:-1], self.moves.count))
            level[...] = (
                close * (1 + move) if self.market.history(factor).relative else close + move
            )
        return self._levels[factor]

    def curve(self, name: str | None) -> ZeroRates:
        if name is None:
            return ZeroRates(np.ones(1), np.zeros((1, self.days.size, self.moves.count)))
        return ZeroRates(self.market.curves[name].tenors, self.level(Factor("curve", name)))
