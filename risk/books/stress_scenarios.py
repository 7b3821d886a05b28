"""Stress scenarios: how the risk factors move in a replay of history, or under a shock."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from numbers import Real

import numpy as np

from risk.arrays import Floats
from risk.books.gaps import factor_gap
from risk.books.lags import lagging
from risk.books.market import Market
from risk.books.moves import GivenMoves, window_moves
from risk.books.notices import check_complete
from risk.books.positions import Positions
from risk.books.revaluation import book_pnl
from risk.books.stand_ins import flagged_share, held_still, leading_factors
from risk.currencies import currency_unit
from risk.curves import tenor_years
from risk.dates import as_day
from risk.errors import InputError
from risk.instruments.factors import Factor, nearest
from risk.tails.base import OK

#: Two shocked series are collinear from a correlation of 1 less this; more, by their eigenvalue.
_COLLINEAR = 1e-3
#: Across time zones, betas are those of so many days together, or fewer in a short window.
_RUN_DAYS = 10


@dataclass(frozen=True)
class AppliedScenario:
    """A stress scenario's risk factor moves for one day's positions, with quality measures."""

    moves: GivenMoves
    #: The share of the exposure that rests on a proxy, on a beta or on a factor held still.
    proxied: float
    #: The share of the variance of the book's scenarios that the shocked series explain.
    explained: float = np.nan
    status: str = OK


def _at_once(moves: Mapping[Factor, Floats | float]) -> GivenMoves:
    return GivenMoves(moves={factor: np.asarray(move)[..., None] for factor, move in moves.items()})


@dataclass(frozen=True, init=False)
class Replay:
    """A stress scenario: what the risk factors did from one close to another, all at once.

    A factor with no history then moves by its proxy, or by its beta to an older factor. Failing
    both it is held still, and the result's status says so.

    Examples
    --------
    >>> import risk
    >>> risk.Replay("2008-09-12", "2008-10-10") == risk.EPISODES["Lehman"]
    True
    """

    start: date
    end: date

    def __init__(self, start: date | str, end: date | str) -> None:
        for name, day in (("start", start), ("end", end)):
            object.__setattr__(self, name, as_day(day, name).date())
        if self.start >= self.end:
            raise InputError(f"The start, {self.start}, must be before the end, {self.end}.")

    def moves(self, snapshot: Positions, window: int) -> AppliedScenario:
        """Return the risk factors' moves from `start` to `end`, to apply to one day's positions."""
        market = snapshot.market
        days = market.days[: snapshot.days[0] + 1]
        first, last = (
            np.searchsorted(days, np.array([self.start, self.end], days.dtype), "right") - 1
        )
        if first < 0 or np.busday_offset(self.end, 0, roll="backward") > days[-1]:
            raise InputError(
                f"{self.start} to {self.end} lies outside the history, which runs from {days[0]} "
                f"to {days[-1]}."
            )
        span, moves, proxied, still = slice(first + 1, last + 1), {}, [], []
        for factor in snapshot.factors:
            history = market.history(factor)
            start, end = history.trusted[..., first], history.trusted[..., last]
            if factor.source != "curve" and not np.isnan(start + end):
                moves[factor] = end / start - 1 if history.relative else end - start
            elif not history.unknown[span].any():
                daily = history.moves[..., span]
                moves[factor] = np.prod(1 + daily) - 1 if history.relative else daily.sum(axis=-1)
                proxied += [factor] * (factor.source != "curve")
            else:
                still.append(factor)
        if (leading := leading_factors(snapshot)) and not moves.keys() & set(leading):
            needy = next(each.name for each in snapshot.members if leading[0] in each.factors)
            raise InputError(factor_gap(market, needy, leading[0], span).message)
        share = flagged_share(snapshot, {*proxied, *still})
        return AppliedScenario(_at_once(moves), share, status=held_still(still) if still else OK)


@dataclass(frozen=True)
class Shock:
    """A stress scenario: sudden moves of some series, currencies and curves.

    Parameters
    ----------
    shocks : mapping
        Simple returns. A series moves in its own currency, and a currency against the book's.
    propagate : bool
        Whether all other risk factors move by their regression on those in `shocks`, over the
        window: across time zones, on ten-day moves. If not, they stand still. Nothing follows
        `shifts`.
    shifts : mapping
        Basis points that are added to a curve's zero rates, or to a series of the kind "rate".
        A curve's may go by tenor, as in `{"2Y": 25, "10Y": 100}`: linear between those, and flat
        beyond them. One tenor alone moves only that tenor.

    Examples
    --------
    >>> import risk
    >>> risk.Shock({"SP500": -0.20, "USD": 0.05}, shifts={"UST": -50}).propagate
    True
    """

    shocks: Mapping[str, float] = field(default_factory=dict)
    propagate: bool = True
    shifts: Mapping[str, float | Mapping[str | float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        given = isinstance(self.shocks, Mapping) and isinstance(self.shifts, Mapping)
        if not given or not (self.shocks or self.shifts):
            raise InputError("shocks must give a return for a name, such as SP500 = -0.20.")
        for name, size in self.shocks.items():
            if _number(size, f"The shock to {name}") <= -1:
                raise InputError(
                    f"The shock to {name} is {float(size):.0%}, but a price must stay above zero. "
                    "Give a simple return above -1, such as -0.20 for a fall of 20%."
                )
        for name, shift in self.shifts.items():
            for tenor, points in (
                shift.items() if shift and isinstance(shift, Mapping) else [(1, shift)]
            ):
                tenor_years(tenor)
                _number(points, f"The shift of {name}, in basis points,")

    def moves(self, snapshot: Positions, window: int) -> AppliedScenario:
        """Return the shocks and the moves that they propagate to one day's other risk factors."""
        market, day = snapshot.market, int(snapshot.days[0])
        shocked = dict(_shock(market, day, name, size) for name, size in self.shocks.items())
        shifted = dict(_shift(market, day, name, size) for name, size in self.shifts.items())
        if not (self.propagate and shocked):
            return AppliedScenario(_at_once({**shocked, **shifted}), 0.0)
        check_complete(snapshot, window)
        span, followers, explained = slice(day - window + 1, day + 1), {}, np.nan
        x = _regressors(market, list(shocked), span)
        others = [factor for factor in snapshot.factors if factor not in {*shocked, *shifted}]
        lags, runs = lagging(market, others, list(shocked), span), _sums(x)
        # With slopes b = (X X')^-1 X y, the move b's is the product of y with this.
        daily = x.T @ np.linalg.solve(x @ x.T, list(shocked.values()))
        # A market that closes at another time follows in part on the next day.
        longer = daily
        if lags.any():
            by_run = runs.T @ np.linalg.solve(runs @ runs.T, list(shocked.values()))
            longer = np.convolve(by_run, np.ones(window - by_run.size + 1))
        for factor, lag in zip(others, lags, strict=True):
            history = market.history(factor)
            move = history.moves[..., span] @ (daily + lag * (longer - daily))
            if market.risk_type(factor) == "volatility" and move < 0:
                move = np.expm1(move)  # A volatility falls towards zero, and never reaches it.
            followers[factor] = max(move, -1.0) if history.relative else move
        if np.ptp(gains := book_pnl(snapshot, window_moves(window))[0]):
            x, gains = (runs, _sums(gains[None])[0]) if lags.any() else (x, gains)
            fitted = x.T @ np.linalg.solve(x @ x.T, x @ gains)
            explained = float(fitted.var() / gains.var())
        proxied = {factor for factor in followers if market.history(factor).proxied[span].any()}
        moves = _at_once({**followers, **shocked, **shifted})
        return AppliedScenario(moves, flagged_share(snapshot, proxied), explained)


def _sums(moves: Floats) -> Floats:
    """Return overlapping sums of up to ten days of each row of daily moves, less their mean."""
    days = max(min(_RUN_DAYS, moves.shape[1] // 25), 1)
    sums = np.lib.stride_tricks.sliding_window_view(moves, days, axis=1).sum(axis=-1)
    return np.asarray(sums - sums.mean(axis=1, keepdims=True))


def _number(size: object, what: str) -> float:
    if isinstance(size, bool) or not isinstance(size, Real) or not np.isfinite(float(size)):
        raise InputError(f"{what} must be a number; got {size!r}.")
    return float(size)


def _shock(market: Market, day: int, name: str, size: float) -> tuple[Factor, float]:
    """Return the risk factor that a user's price or currency shock names, and its move."""
    if name in market.curves or market.listing.kinds.get(name) == "rate":
        raise InputError(f"{name} is a rate, so it moves by basis points. Put it under shifts.")
    if name in market.listing.instruments:
        raise InputError(f"{name} is an instrument. Shock its underlying, or shift its curve.")
    market.check_known(name, "A shock names")
    if not market.is_cash(name):
        history = market.history(factor := Factor("series", name))
        return factor, float(size if history.relative else size * abs(history.level[day]))
    if (factor := Factor("currency", currency_unit(name)[0])) == market.home:
        raise InputError(
            f"{factor.name} is the book's own currency, and cannot move against itself. "
            "Shock the other currencies instead."
        )
    return factor, float(size)


def _shift(
    market: Market, day: int, name: str, points: float | Mapping[str | float, float]
) -> tuple[Factor, Floats | float]:
    """Return the curve or rate that a shift in basis points names, and its move.

    The move is in percent for a rate series, and a fraction by tenor for a curve.
    """
    rates = [series for series, kind in market.listing.kinds.items() if kind == "rate"]
    if name in rates and not isinstance(points, Mapping):
        return Factor("series", name), points / 100
    if name not in market.curves:
        what = "a curve" if name in rates else "a curve or a series of the kind rate"
        hint = nearest(name, {*market.curves, *rates} - {name})
        raise InputError(f"A shift names {name!r}, which is not {what}.{hint}")
    factor, tenors = Factor("curve", name), market.curves[name].tenors
    if not isinstance(points, Mapping):
        return factor, np.full(tenors.size, points / 1e4)
    years, sizes = np.array(sorted((tenor_years(t), size / 1e4) for t, size in points.items())).T
    if years.size > 1:
        return factor, np.interp(tenors, years, sizes)
    chosen = np.isclose(tenors, years[0]) & ~np.isnan(market.history(factor).level[:, day])
    if not chosen.any():
        raise InputError(f"The curve {name} has no tenor of {years[0]:g} years to shift.")
    return factor, chosen * sizes[0]


def _regressors(market: Market, factors: list[Factor], span: slice) -> Floats:
    """Return the shocked factors' moves in the window, less their means."""
    moves = [market.history(factor).moves[span] for factor in factors]
    for factor, own in zip(factors, moves, strict=True):
        if market.history(factor).unknown[span].any():
            needy = factor.name if factor.source == "series" else "The shock"
            raise InputError(factor_gap(market, needy, factor, span).message)
        if np.ptp(own) < 1e-12:
            raise InputError(
                f"{factor.name} did not move in the window, so nothing can follow it. "
                "Set propagate off."
            )
    x = np.array([own - own.mean() for own in moves])
    sizes, directions = np.linalg.eigh(np.atleast_2d(np.corrcoef(x)))
    if sizes[0] < _COLLINEAR:
        parts = zip(factors, directions[:, 0], strict=True)
        alike = [factor.name for factor, part in parts if abs(part) > 0.05]
        raise InputError(
            f"The shocked series {' and '.join(alike)} are collinear in the window, so their "
            "effects cannot be told apart. Leave one out, or set propagate off."
        )
    return x
