"""A book's VaR and ES forecasts: a model is applied to each day's window of scenario P&L."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from risk import checks
from risk.arrays import Flags, Floats, Indices
from risk.books import notices
from risk.books.lags import lag_correlations
from risk.books.moves import Moves, window_moves
from risk.books.positions import Positions
from risk.books.revaluation import book_pnl
from risk.books.simulated_moves import SimulatedMoves
from risk.books.sums import over, total
from risk.books.valuation import Book, realised_losses
from risk.dates import Day
from risk.errors import InputError
from risk.forecasting import LEVELS, Levels
from risk.horizons.methods import check_horizon
from risk.horizons.time_zones import stretch
from risk.instruments import Bond, Future
from risk.models.catalogue import ModelLike
from risk.tails.base import OK
from risk.windows import window_forecasts

NO_EXPOSURE = "no exposure: the book is empty or all cash, so VaR and ES are zero"

#: About so many scenarios are in memory at a time.
_AT_ONCE = 2**20


def book_forecast(
    book: Book,
    model: ModelLike = "blend",
    window: int = 1000,
    levels: Levels = LEVELS,
    *,
    as_of: Day = None,
    horizon: int = 1,
    horizon_method: str | None = None,
    paths: int | None = None,
) -> pd.DataFrame:
    """Forecast a book's VaR and ES as of one close.

    Parameters
    ----------
    book : Book
    model : Model or str
    window : int
        How many past days give a scenario each.
    levels : float or floats
    as_of : date, optional
        The default is the book's last day.
    horizon, horizon_method, paths
        As for `forecast`. With options in the book, "paths" and "overlap" move its risk factors
        over the whole horizon, and revalue it at the end.

    Returns
    -------
    DataFrame
        A row for each level, with the columns of `forecast`. `var`, `es`, `sigma` and `loss` are
        fractions of `exposure`; `var_money`, `es_money` and `loss_money` are in its currency.

    Examples
    --------
    >>> import risk
    >>> risk.book_forecast(risk.example_book(), "hs", levels=0.99)["var_money"].round().tolist()
    [173301.0]
    """
    day = [book.days[book.place(as_of)]]
    ahead: dict[str, Any] = {"horizon": horizon, "horizon_method": horizon_method, "paths": paths}
    return rolling_book_forecast(book, model, window, levels, as_of=day, **ahead)


def rolling_book_forecast(
    book: Book,
    model: ModelLike = "blend",
    window: int = 1000,
    levels: Levels = LEVELS,
    last: int | None = None,
    *,
    as_of: Iterable[Any] | None = None,
    horizon: int = 1,
    horizon_method: str | None = None,
    paths: int | None = None,
) -> pd.DataFrame:
    """Forecast a book's VaR and ES as of each day, once every holding has a full window.

    The model is fitted afresh each day, whatever its `refit`, since the scenarios are new. A later
    day on which a member lacks returns and has no proxy raises an error that names the member.

    Parameters
    ----------
    book, model, window, levels, horizon, horizon_method, paths
        As for `book_forecast`, which also describes the result.
    last : int, optional
        Only this many realised days, plus tomorrow.
    as_of : dates, optional
        Only the forecasts as of these days. Like `last`, it changes no number.

    Examples
    --------
    >>> import risk
    >>> rows = risk.rolling_book_forecast(risk.example_book(), "hs", levels=0.99, last=250)
    >>> int((rows["loss_money"] > rows["var_money"]).sum())
    5
    """
    window = checks.whole_number(window, "window", 1)
    horizon = checks.whole_number(horizon, "horizon", 1)
    ahead: dict[str, Any] = {"horizon": horizon, "horizon_method": horizon_method, "paths": paths}
    days, frames = _days(book, window, last, as_of), []
    for positions in book.on_days(days, max(_AT_ONCE // window, 1)):
        early = book.holdings.in_force(book.market.days[positions.days]) < 0
        if (lacking := notices.lacking(positions, window) | early).any():
            day = positions.as_of[lacking][0]
            why = book.why_not(day, window)
            raise InputError(f"There is no forecast as of {day:%Y-%m-%d}. {why}")
        losses = realised_losses(positions, horizon)
        frames.append(forecast_positions(positions, model, window, levels, losses, **ahead))
    frame = pd.concat(frames, ignore_index=True)
    ends = np.where(days + horizon < book.days.size, days + horizon, -1)
    frame["date"] = book.days.array.take(ends.repeat(len(frame) // days.size), allow_fill=True)
    return frame


def forecast_positions(
    positions: Positions,
    model: ModelLike,
    window: int,
    levels: Levels,
    losses: Floats | float = np.nan,
    **ahead: Any,
) -> pd.DataFrame:
    """Forecast the positions' VaR and ES as of each of their days. No data may be missing.

    `losses` are the realised losses that followed each day, in money.
    """
    net, exposure = positions.net, positions.exposure
    loss, has_options = over(losses + 0 * exposure, exposure), net.is_option.any(axis=0)
    revalued = _is_revalued(net, model, window, levels, ahead)
    starts = [0, *np.flatnonzero(np.diff(revalued)) + 1, revalued.size]
    parts = []
    for first, stop in pairwise(starts):
        forecast = _at_horizon if revalued[first] else _from_one_day
        some = net.only(days=slice(first, stop))
        parts.append(forecast(some, model, window, levels, loss[first:stop], ahead))
    frame = parts[0] if len(parts) == 1 else pd.concat(parts, ignore_index=True)

    row = np.repeat(np.arange(exposure.size), len(frame) // exposure.size)
    if has_options.any():
        worst = np.where(
            has_options, total(net.worst_losses) / np.where(exposure, exposure, 1), np.inf
        )
        frame[["var", "es"]] = np.minimum(frame[["var", "es"]].to_numpy(), worst[row, None])
    notes = notices.status_notes(net, window)
    if any(notes) or not exposure.all():
        statuses = [
            "; ".join([own] * (own != OK) + notes[day]) or OK if exposure[day] else NO_EXPOSURE
            for own, day in zip(frame["status"], row, strict=True)
        ]
        frame["status"] = pd.array(statuses, dtype="str")
    money = {f"{name}_money": frame[name] * exposure[row] + 0.0 for name in ("var", "es", "loss")}
    return frame.assign(exposure=exposure[row], **money)


def _is_revalued(
    positions: Positions, model: ModelLike, window: int, levels: Levels, ahead: dict[str, Any]
) -> Flags:
    """Flag the days whose multi-day forecast needs a full revaluation at the horizon.

    On other days it is built from one-day P&Ls. A sum of one-day P&Ls has the wrong convexity for
    options, and would let a future or a forward go on past its maturity. Plain simulation can
    revalue any instrument at no further cost.
    """
    ageing = positions.alive & ~positions.linear[:, None]
    horizon, method = ahead.get("horizon", 1), ahead.get("horizon_method")
    if horizon == 1 or method == "sqrt" or not ageing.any():
        return np.zeros(positions.days.size, dtype=bool)
    if method != "paths" and not _is_filtered(model, horizon, window, levels):
        return np.asarray(ageing.any(axis=0))
    ending = np.zeros_like(ageing)
    for batch in positions.batches:
        if batch.pricer.links.underlying:
            ending[batch.lines] = batch.last_days[:, None] < positions.days + horizon
    return np.asarray((positions.is_option | (ending & ageing)).any(axis=0))


def _is_filtered(model: ModelLike, horizon: int, window: int, levels: Levels) -> bool:
    """Tell whether a model has a volatility or a scale, and so simulates paths by default."""
    return bool(check_horizon(model, horizon, window, levels)["method"] != "overlap")


def scenario_returns(positions: Positions, moves: Moves) -> Floats:
    """Return scenario P&L as a fraction of the exposure, as days x scenarios.

    Each row is the window of returns that a model is fitted to.
    """
    return over(book_pnl(positions, moves), positions.exposure[:, None])


def _from_one_day(
    positions: Positions,
    model: ModelLike,
    window: int,
    levels: Levels,
    loss: Floats,
    ahead: dict[str, Any],
) -> pd.DataFrame:
    """Forecast VaR and ES from one-day scenario P&L, which the model extends to the horizon."""
    market, compounding = positions.market, positions.linear.copy()
    for line, member in enumerate(positions.members):
        if isinstance(member.instrument, Bond | Future):
            series = [factor for factor in member.factors if market.risk_type(factor) == "price"]
            compounding[line] = all(market.history(factor).relative for factor in series)
    net = np.clip(over(total(positions.at_risk[compounding]), positions.exposure), -1, 1)
    windows = scenario_returns(positions, window_moves(window))
    horizon, carry = ahead.get("horizon", 1), np.zeros(loss.size)
    if horizon > 1 and "paths" in check_horizon(model, window=window, levels=levels, **ahead):
        ahead = ahead | {"lag_correlation": lag_correlations(positions, window)}
    if horizon > 1 and ahead.get("horizon_method") != "sqrt" and not positions.linear.all():
        # What time alone earns is certain, and has no volatility. Paths would drop it as a mean.
        windows = windows - scenario_returns(positions, Moves(steps=1))
        carry = scenario_returns(positions, Moves(steps=horizon))[:, 0]
    frame = window_forecasts(
        windows, model, levels, as_of=positions.as_of, loss=loss + carry, net=net, **ahead
    )
    each = len(frame) // loss.size
    frame[["var", "es"]] -= carry.repeat(each)[:, None]
    return frame.assign(loss=loss.repeat(each))


def _at_horizon(
    positions: Positions,
    model: ModelLike,
    window: int,
    levels: Levels,
    loss: Floats,
    ahead: dict[str, Any],
) -> pd.DataFrame:
    """Forecast multi-day VaR and ES by revaluing positions under whole-horizon market moves."""
    horizon = ahead["horizon"]
    moves: Moves
    how = check_horizon(model, window=window, levels=levels, **ahead)
    if "paths" in how:
        moves = SimulatedMoves(window=window, steps=horizon, count=how["paths"])
    elif _is_filtered(model, horizon, window, levels):
        moves = SimulatedMoves(
            window=window, steps=horizon, count=window - horizon + 1, drawn=False
        )
    else:
        moves = window_moves(window, horizon)
    frames, tail = [], "hs" if isinstance(moves, SimulatedMoves) else model
    for days, some in positions.blocks(max(_AT_ONCE // moves.count, 1)):
        scenarios = scenario_returns(some, moves)
        if "paths" in how:
            wider = stretch(lag_correlations(some, window), horizon)[:, None] - 1
            scenarios += wider * (scenarios - scenarios.mean(axis=1, keepdims=True))
        frame = window_forecasts(scenarios, tail, levels, as_of=some.as_of, loss=loss[days], net=0)
        sigma = scenarios.std(axis=1).repeat(len(frame) // len(scenarios))
        frames.append(frame.assign(sigma=sigma, horizon=horizon))
    return pd.concat(frames, ignore_index=True)


def _days(book: Book, window: int, last: int | None, as_of: Iterable[Any] | None) -> Indices:
    """Return the indices of the book's days to forecast as of."""
    count = book.days.size
    if as_of is not None:
        given = [as_of] if isinstance(as_of, str) or not np.iterable(as_of) else list(as_of)
        if not given:
            raise InputError("as_of is empty. Give at least one day.")
        try:
            days = book.days.get_indexer(pd.DatetimeIndex(given).tz_localize(None))
        except (TypeError, ValueError):
            raise InputError("as_of must be dates, such as '2020-03-16'.") from None
        if days.min() < 0:
            raise InputError(f"{str(given[days.argmin()])[:10]} is not one of the book's days.")
        return np.unique(days).astype(np.int64)
    if last is not None:
        return np.arange(count)[-checks.whole_number(last, "last", 0) - 1 :]
    lacking = book.lacks(window).to_numpy()
    return np.arange(count - 1 if lacking.all() else lacking.argmin(), count)
