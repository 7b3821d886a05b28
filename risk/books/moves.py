"""How each position moves in a replay of history, or under a shock."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from numbers import Real

import numpy as np

from risk.arrays import Flags, Floats
from risk.books.currencies import currency_unit
from risk.books.market import Path
from risk.books.positions import Snapshot
from risk.books.valuation import as_day
from risk.errors import InputError

#: Two shocked series are collinear from a correlation of 1 less this; more, by their eigenvalue.
_COLLINEAR = 1e-3


@dataclass(frozen=True)
class Moves:
    """Each line's simple return in the book's currency."""

    returns: Floats
    #: Whether it rests on a proxy's returns.
    proxied: Flags
    #: The share of the variance of the book's scenarios that the shocked series explain.
    explained: float = np.nan


@dataclass(frozen=True, init=False)
class Replay:
    """A stress scenario: what prices and rates did from one close to another.

    Parameters
    ----------
    start, end : date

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

    def moves(self, snapshot: Snapshot, window: int) -> Moves:
        days = snapshot.market.days[: snapshot.day + 1]
        first, last = (
            np.searchsorted(days, np.array([self.start, self.end], days.dtype), "right") - 1
        )
        if first < 0 or np.busday_offset(self.end, 0, roll="backward") > days[-1]:
            raise InputError(
                f"{self.start} to {self.end} lies outside the history, which runs from {days[0]} "
                f"to {days[-1]}."
            )
        span, market = slice(first + 1, last + 1), snapshot.market
        returns, proxied = np.empty(len(snapshot.names)), np.zeros(len(snapshot.names), dtype=bool)
        for line, (name, member) in enumerate(zip(snapshot.names, snapshot.members, strict=True)):
            own, rate = (path.level[last] / path.level[first] for path in (member.own, member.rate))
            if np.isnan(rate):
                raise InputError(
                    f"{market.rate_lack(name, member.currency, _ends(member.rate, span))}."
                )
            if np.isnan(own):
                if member.own.unknown[span].any():
                    raise InputError(f"{market.price_lack(name, span)}.")
                own, proxied[line] = np.prod(1 + member.own.returns[span]), True
            returns[line] = own * rate - 1
        return Moves(returns, proxied)


def _ends(path: Path, span: slice) -> slice:
    """The span, and the day before it if the fault is there."""
    return span if path.unknown[span].any() else slice(span.start - 1, span.stop)


@dataclass(frozen=True)
class Shock:
    """A stress scenario: sudden moves of some series and currencies.

    Parameters
    ----------
    shocks : mapping
        Simple returns. A series moves in its own currency, and a currency against the book's.
    propagate : bool
        Whether all other series and currencies move by their regression on the shocked ones, over
        the window. If not, they stand still.

    Examples
    --------
    >>> import risk
    >>> risk.Shock({"SP500": -0.20, "USD": 0.05}).propagate
    True
    """

    shocks: Mapping[str, float]
    propagate: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.shocks, Mapping) or not self.shocks:
            raise InputError("shocks must give a return for a name, such as SP500 = -0.20.")
        for name, size in self.shocks.items():
            if isinstance(size, bool) or not isinstance(size, Real) or not np.isfinite(float(size)):
                raise InputError(f"The shock to {name} must be a number; got {size!r}.")
            if size <= -1:
                raise InputError(
                    f"The shock to {name} is {float(size):.0%}, but a price must stay above zero. "
                    "Give a simple return above -1, such as -0.20 for a fall of 20%."
                )

    def moves(self, snapshot: Snapshot, window: int) -> Moves:
        market, members = snapshot.market, snapshot.members
        series, currencies = {}, {}
        for name, size in self.shocks.items():
            market.check_known(name, "A shock names")
            if market.is_cash(name):
                currencies[currency_unit(name)[0]] = float(size)
            else:
                series[name] = float(size)
        if (home := currency_unit(market.currency)[0]) in currencies:
            raise InputError(
                f"{home} is the book's own currency, and cannot move against itself. "
                "Shock the other currencies instead."
            )
        own, rate = np.zeros((2, len(members)))
        proxied, explained = np.zeros(len(members), dtype=bool), np.nan
        if self.propagate:
            gains = snapshot.scenarios(snapshot.returns(window))
            span = slice(snapshot.day - window + 1, snapshot.day + 1)
            x = _factors(snapshot, list(series), list(currencies), span)
            # With slopes b = (X X')^-1 X y, the move b's is the product of y with this.
            carry = x.T @ np.linalg.solve(x @ x.T, [*series.values(), *currencies.values()])
            own = np.array([member.own.returns[span] @ carry for member in members])
            rate = np.array([member.rate.returns[span] @ carry for member in members])
            proxied = np.array([member.own.proxied[span].any() for member in members], dtype=bool)
            if np.ptp(gains):
                fitted = x.T @ np.linalg.solve(x @ x.T, x @ gains)
                explained = float(fitted.var() / gains.var())
        for line, (name, member) in enumerate(zip(snapshot.names, members, strict=True)):
            own[line] = series.get(name, max(own[line], -1.0))
            rate[line] = currencies.get(member.currency, max(rate[line], -1.0))
            proxied[line] &= name not in series
        return Moves(own + rate + own * rate, proxied, explained)


def _factors(snapshot: Snapshot, series: list[str], currencies: list[str], span: slice) -> Floats:
    """The shocked series' and currencies' returns in the window, less their means."""
    market, names = snapshot.market, series + currencies
    paths = [market.path(name) for name in series] + [market.rate(code)[1] for code in currencies]
    for name, path in zip(names, paths, strict=True):
        if path.unknown[span].any() and name in series:
            raise InputError(f"{market.price_lack(name, span)}.")
        if path.unknown[span].any():
            raise InputError(f"{market.rate_lack('The shock', name, span)}.")
        if np.ptp(path.returns[span]) < 1e-12:
            raise InputError(
                f"{name} did not move in the window, so nothing can follow it. Set propagate off."
            )
    x = np.array([path.returns[span] - path.returns[span].mean() for path in paths])
    sizes, directions = np.linalg.eigh(np.atleast_2d(np.corrcoef(x)))
    if sizes[0] < _COLLINEAR:
        alike = [
            name for name, part in zip(names, directions[:, 0], strict=True) if abs(part) > 0.05
        ]
        raise InputError(
            f"The shocked series {' and '.join(alike)} are collinear in the window, so their "
            "effects cannot be told apart. Leave one out, or set propagate off."
        )
    return x
