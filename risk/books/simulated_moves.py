"""Paths of the risk factors over several days, by filtered historical simulation.

Each factor's moves are divided by their own EWMA volatility. A path draws whole days, so that the
factors keep their dependence, and updates each volatility as it goes. Neither a factor nor its
variance drifts.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from risk.arrays import Floats, Indices
from risk.books.market import Market
from risk.books.moves import Moves
from risk.compiled import kernel
from risk.instruments.factors import Factor

_DECAY = 0.94
#: The least volatility, as a share of the window's. Without it, the first move of a yield that
#: has stood still for months would count as hundreds of standard deviations.
_FLOOR = 0.2


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulatedMoves(Moves):
    """Multi-day scenarios of risk factor moves, by filtered historical simulation.

    Each of the `count` scenarios is the total move along one path. The date seeds the draws.
    """

    window: int
    #: Whether days are drawn. If not, each path is a run of consecutive days of the window.
    drawn: bool = True
    _draws: dict[int, Indices] = field(default_factory=dict, init=False)

    def of(self, market: Market, factor: Factor, days: Indices, steps: int) -> Floats:
        history, ends = market.history(factor), []
        if factor == market.home:
            return np.zeros((1, 1))
        for day in self._draws.keys() - set(days.tolist()):
            del self._draws[day]
        for day in days.tolist():
            moves = np.atleast_2d(history.moves[..., day - self.window + 1 : day + 1])
            moves = np.log1p(moves) if history.relative else np.array(moves, order="C")
            ends.append(_path_ends(moves, self._days_drawn(market, day)[:steps]))
        moves = np.stack(ends, axis=1).reshape(*history.moves.shape[:-1], days.size, self.count)
        return np.expm1(moves) if history.relative else moves

    def _days_drawn(self, market: Market, day: int) -> Indices:
        """Return the index in the window of the day that each path draws, as steps x paths."""
        if not self.drawn:
            return np.arange(self.steps)[:, None] + np.arange(self.count)
        if day not in self._draws:
            generator = np.random.default_rng(market.days[day].item().toordinal())
            self._draws[day] = generator.integers(0, self.window, (self.steps, self.count))
        return self._draws[day]


@kernel
def _path_ends(moves: Floats, drawn: Indices) -> Floats:
    """Simulate a risk factor's total move on each path, with EWMA volatility.

    `moves` is rows x window days, with a row for each tenor of a curve. The result is rows x paths.
    """
    size, count = moves.shape[1], drawn.shape[1]
    ends, z = np.zeros((len(moves), count)), np.empty(size)
    for row in range(len(moves)):
        variance = np.mean(moves[row] ** 2)
        if variance == 0:
            continue
        least = _FLOOR**2 * variance
        for t in range(size):
            z[t] = moves[row, t] / math.sqrt(max(variance, least))
            variance = _DECAY * variance + (1 - _DECAY) * moves[row, t] ** 2
        z -= np.mean(z)
        # A volatility that lags leaves z a variance above 1, which would inflate every later day.
        growth = np.sqrt(_DECAY + (1 - _DECAY) * z**2 / max(float(np.mean(z**2)), 1e-300))
        sigma = np.full(count, math.sqrt(max(variance, least)))
        for step in drawn:
            for path in range(count):
                day = np.uint64(step[path])
                ends[row, path] += sigma[path] * z[day]
                sigma[path] *= growth[day]
    return ends
