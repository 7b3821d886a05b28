"""Moves of the risk factors in each scenario: from history, or given outright."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from risk.arrays import Floats, Indices
from risk.books.market import Market, Member, combined
from risk.instruments.factors import Factor


@dataclass(frozen=True, eq=False, kw_only=True)
class Moves:
    """A set of scenarios of risk factor moves, under which positions are revalued.

    This base class moves no risk factor.
    """

    #: The number of scenarios, and of the book's days that pass in each.
    count: int = 1
    steps: int = 0
    #: Calendar days that pass besides.
    calendar_days: int = 0
    #: What each scenario adds to every option's volatility and bond's spread, as fractions.
    added_volatility: Floats | float = 0.0
    added_spread: Floats | float = 0.0

    def of(self, market: Market, factor: Factor, days: Indices, steps: int) -> Floats:
        """Return a factor's moves over the first `steps` days after each of the `days`.

        They broadcast to days x scenarios, with tenors in front for a curve. A move is a simple
        return or a change, as in the factor's history.
        """
        return np.zeros((1, 1))

    def returns(self, market: Market, members: list[Member], days: Indices) -> Floats:
        """Return the scenario returns of shares and cash, as members x days x scenarios.

        They are simple returns, in the book's currency.
        """
        returns = np.empty((len(members), days.size, self.count))
        for row, member in zip(returns, members, strict=True):
            row[:] = combined([self.of(market, each, days, self.steps) for each in member.factors])
        return returns


NO_MOVES = Moves()


@dataclass(frozen=True, eq=False, kw_only=True)
class GivenMoves(Moves):
    """Scenarios with fixed risk factor moves: a shock, a replay, or a sensitivity's bump."""

    #: A number for each scenario, or tenors x scenarios. Other factors stand still.
    moves: Mapping[Factor, Floats] = field(default_factory=dict)

    def of(self, market: Market, factor: Factor, days: Indices, steps: int) -> Floats:
        return self.moves[factor][..., None, :] if factor in self.moves else np.zeros((1, 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class HistoricalMoves(Moves):
    """Scenarios of the risk factors' past moves, each starting a day after the one before."""

    #: The first scenario begins at the close so many days before the day of the positions.
    back: int

    def of(self, market: Market, factor: Factor, days: Indices, steps: int) -> Floats:
        history = market.history(factor)
        span = self._span(market, days)
        return self._over(history.moves[..., span], days - span.start, steps, history.relative)

    def returns(self, market: Market, members: list[Member], days: Indices) -> Floats:
        span = self._span(market, days)
        daily = np.array([market.returns(member)[span] for member in members])
        return self._over(daily, days - span.start, self.steps, relative=True)

    def _span(self, market: Market, days: Indices) -> slice:
        """Return the slice of the market's days whose moves the historical scenarios use."""
        first = min(int(days[0]) + 1 - self.back, market.days.size - 1)
        return slice(max(first, 0), int(days[-1]) - self.back + self.count + self.steps)

    def _over(self, daily: Floats, days: Indices, steps: int, relative: bool) -> Floats:
        if not steps:
            return np.zeros((1, 1))
        if days.size == steps == 1 and daily.shape[-1] == self.count:
            return daily[..., None, :]
        starts = (days + 1 - self.back)[:, None] + np.arange(self.count)
        each = (daily.take(starts + step, axis=-1, mode="clip") for step in range(steps))
        return combined(each) if relative else reduce(np.add, each)


def window_moves(window: int, horizon: int = 1) -> HistoricalMoves:
    """Return historical scenarios: one for each run of `horizon` days in the last `window`."""
    return HistoricalMoves(back=window, count=window - horizon + 1, steps=horizon)


def realised_moves(horizon: int) -> HistoricalMoves:
    """Return one scenario: the market's actual moves over the next `horizon` days.

    It means nothing where the horizon reaches past the book's last day.
    """
    return HistoricalMoves(back=0, steps=horizon)


@dataclass(frozen=True, eq=False, kw_only=True)
class OneRiskMoves(Moves):
    """The scenarios of `moves` with only one kind of risk moving, and no time passing."""

    moves: Moves
    risk_type: str

    def of(self, market: Market, factor: Factor, days: Indices, steps: int) -> Floats:
        if market.risk_type(factor) != self.risk_type:
            return np.zeros((1, 1))
        return self.moves.of(market, factor, days, self.moves.steps)
