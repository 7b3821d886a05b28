"""Detect markets that close at different times from their returns, and allow for the lag.

What New York learns after Tokyo has closed reaches Tokyo on the next day. One market's return then
predicts the other's, but not the other way round. That asymmetry tells markets apart without their
calendars. Within one market the lagged correlations are alike in both directions, and are ignored.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from risk.arrays import Flags, Floats, Indices, Texts

#: In standard errors, the asymmetry from which a lag begins to count: between two markets, and
#: between two returns of which nothing else is known. One standard error further, it counts fully.
_BETWEEN_MARKETS, _UNKNOWN = 2.5, 4.0
#: Two series are of different markets if each is open without the other on this share of days.
_OWN_HOLIDAYS = 0.006
#: Of a market's positions, this many of the riskiest are compared one by one.
_COMPARED = 20
#: The lag-one autocorrelation of a moving average lies within +-0.5, where nothing would be left.
_LOWEST, _HIGHEST = -0.45, 0.5


@dataclass(frozen=True)
class Listings:
    """The currency, holidays and calendar of each series, used to tell their markets apart."""

    currencies: Texts
    #: Series x days: whether it had no close.
    closed: Flags
    #: Equal for series that were given the same calendar, and -1 for those that have none.
    calendars: Indices
    is_cash: Flags

    def only(self, series: Flags | slice, days: slice) -> "Listings":
        """Return the currencies, holidays and calendars of a subset of the series and days."""
        closed = self.closed[:, days][series]
        return Listings(
            self.currencies[series], closed, self.calendars[series], self.is_cash[series]
        )

    def elsewhere(self, row: int) -> Flags:
        """Flag the series listed in another market than series `row`, by currency or holidays."""
        counts, shared = self._closed_days, self.closed[:, self.closed[row]].sum(axis=1)
        least = max(_OWN_HOLIDAYS * self.closed.shape[1], 2)
        other_holidays = np.minimum(counts, counts[row]) - shared >= least
        return np.asarray((self.currencies != self.currencies[row]) | other_holidays)

    @cached_property
    def _closed_days(self) -> Indices:
        return np.asarray(self.closed.sum(axis=1))

    @cached_property
    def markets(self) -> Indices:
        """A market number for each series, shared by series with one currency and like holidays."""
        markets, counts = np.full(self.currencies.size, -1), self._closed_days
        while (left := np.flatnonzero(markets < 0)).size:
            left = left[self.currencies[left] == self.currencies[left[0]]]
            listed = left if self.is_cash[left].all() else left[~self.is_cash[left]]
            typical = listed[np.argsort(counts[listed], kind="stable")[listed.size // 2]]
            markets[left[~self.elsewhere(typical)[left]]] = markets.max() + 1
        return markets


def lag_correlation(pnl: Floats, listings: Listings) -> float:
    """Return the lag-one autocorrelation that time zones give to the sum of the rows of `pnl`.

    Each row is a position's P&L on the days of a window. Cash counts with its currency's market.
    """
    pnl = pnl - pnl.mean(axis=1, keepdims=True)
    markets, listed = listings.markets, ~listings.is_cash
    covariance, sums = 0.0, []
    for market in np.unique(markets[listed]):
        sums.append(pnl[markets == market].sum(axis=0))
        rows = (markets == market) & listed
        calendars = listings.calendars[rows]
        if calendars.min() < 0 or np.ptp(calendars):
            covariance += _lagged_covariance(_riskiest(pnl[rows]), elsewhere=False)
    covariance += _lagged_covariance(np.array(sums), elsewhere=True)
    if not covariance or not (variance := np.square(pnl.sum(axis=0)).sum()):
        return 0.0
    return float(np.clip(covariance / variance, _LOWEST, _HIGHEST))


def lag_weights(first: Floats, second: Floats, elsewhere: Flags | bool, pairs: int = 1) -> Floats:
    """Score from 0 to 1 how surely two series close at different times, from their returns.

    The result has a score for each row of `first` and each row of `second`.

    `elsewhere` marks the pairs of different markets, which need less proof. The others need more
    where many `pairs` are tried, since some are then asymmetric by chance.
    """
    x, y = _normalised(first), _normalised(second)
    asymmetry = np.abs(x[:, 1:] @ y[:, :-1].T - x[:, :-1] @ y[:, 1:].T)
    error = np.sqrt(2 * np.maximum(1 - np.square(x @ y.T), 0.7) / x.shape[1])
    needed = np.where(elsewhere, _BETWEEN_MARKETS, np.sqrt(_UNKNOWN**2 + 2 * np.log(pairs)))
    return np.asarray(np.clip(asymmetry / error - needed, 0, 1))


def stretch(correlation: Floats, days: int) -> Floats:
    """Return the factor by which lag-one autocorrelation scales the volatility of `days` days."""
    return np.sqrt(1 + 2 * correlation * (days - 1) / days)


def _lagged_covariance(rows: Floats, elsewhere: bool) -> float:
    if len(rows) < 2:
        return 0.0
    weights = lag_weights(rows, rows, elsewhere, pairs=len(rows) * (len(rows) - 1) // 2)
    return float((weights * (rows[:, 1:] @ rows[:, :-1].T)).sum()) if weights.any() else 0.0


def _riskiest(pnl: Floats) -> Floats:
    """Keep the P&L rows of the riskiest positions, and sum the others into one last row."""
    if len(pnl) <= _COMPARED:
        return pnl
    order = np.argsort(-np.einsum("ij,ij->i", pnl, pnl), kind="stable")
    return np.vstack([pnl[order[:_COMPARED]], pnl[order[_COMPARED:]].sum(axis=0)])


def _normalised(rows: Floats) -> Floats:
    """Centre each row of returns, clip its large moves, and scale it to length 1.

    The clipping stops one crash from dominating a correlation.
    """
    rows = rows - rows.mean(axis=1, keepdims=True)
    bound = np.abs(rows).mean(axis=1, keepdims=True)
    rows = np.clip(rows, -bound, bound)
    rows -= rows.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(rows / np.where(lengths > 0, lengths, 1.0))
