"""A book's forecasts: any model, applied to each day's scenarios as one window."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from risk import checks
from risk.arrays import Floats, Positions
from risk.books.positions import Snapshot
from risk.books.scenarios import over, scenarios, total
from risk.books.valuation import Book, Day, within
from risk.errors import InputError
from risk.forecasting import LEVELS, Levels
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
    """A book's VaR and ES as of one close.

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
        As for `forecast`.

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
    """A forecast as of each day, from the first on which every member has a full window.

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
    days = _days(book, window, last, as_of)
    exposure, losses = book.exposure[days], book.losses(horizon).to_numpy()[days]
    values = np.ascontiguousarray(book.at_risk[:, days].T)
    net, step = over(total(values.T), exposure), max(_AT_ONCE // window, 1)
    parts = []
    for start in range(0, days.size, step):
        some = slice(start, start + step)
        gains = scenarios(values[some], book.member_returns, days[some], window)
        parts.append(
            window_forecasts(
                over(gains, exposure[some, None]),
                model,
                levels,
                as_of=book.days[days[some]],
                loss=over(losses[some], exposure[some]),
                net=net[some],
                horizon=horizon,
                horizon_method=horizon_method,
                paths=paths,
            )
        )
    frame = pd.concat(parts, ignore_index=True)
    row = np.repeat(np.arange(days.size), len(frame) // days.size)
    ends = np.where(days + horizon < book.days.size, days + horizon, -1)
    frame["date"] = book.days.array.take(ends[row], allow_fill=True)
    return _in_money(frame, exposure[row], _proxied(book, days, window)[row])


def snapshot_forecast(
    snapshot: Snapshot, model: ModelLike, window: int, levels: Levels, **ahead: Any
) -> pd.DataFrame:
    """As `book_forecast`, for positions that need not be the book's own."""
    window = checks.whole_number(window, "window", 1)
    exposure, span = (
        np.array([snapshot.exposure]),
        slice(snapshot.day - window + 1, snapshot.day + 1),
    )
    frame = window_forecasts(
        snapshot.scenarios(snapshot.returns(window))[None, :],
        model,
        levels,
        as_of=pd.DatetimeIndex([snapshot.as_of]),
        net=over(total(snapshot.at_risk), exposure),
        **ahead,
    )
    proxied = np.array([m.own.proxied[span].any() for m in snapshot.members], dtype=bool)
    return _in_money(
        frame, exposure.repeat(len(frame)), np.full(len(frame), snapshot.share(proxied))
    )


def _days(book: Book, window: int, last: int | None, as_of: Iterable[Any] | None) -> Positions:
    lacking = book.lacks(window).to_numpy()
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
        days = np.unique(days)
    elif last is not None:
        days = np.arange(lacking.size)[-checks.whole_number(last, "last", 0) - 1 :]
    else:
        days = np.arange(lacking.size - 1 if lacking.all() else lacking.argmin(), lacking.size)
    if lacking[days].any():
        day = book.days[days[lacking[days]][0]]
        raise InputError(f"There is no forecast as of {day:%Y-%m-%d}. {book.why_not(day, window)}")
    return np.asarray(days, dtype=np.int64)


def _proxied(book: Book, days: Positions, window: int) -> Floats:
    """The share of each day's exposure whose window has a proxy's return."""
    rows = [row for row, member in enumerate(book.members) if member.own.proxied.any()]
    if not rows:
        return np.zeros(days.size)
    concerned = within(np.array([book.members[row].own.proxied for row in rows]), window)
    return over(total(np.abs(book.at_risk[rows]) * concerned), book.exposure)[days]


def _in_money(frame: pd.DataFrame, exposure: Floats, proxied: Floats) -> pd.DataFrame:
    if proxied.any() or not exposure.all():
        frame["status"] = pd.array(
            [_status(*row) for row in zip(frame["status"], exposure, proxied, strict=True)],
            dtype="str",
        )
    money = {f"{name}_money": frame[name] * exposure + 0.0 for name in ("var", "es", "loss")}
    return frame.assign(exposure=exposure, **money)


def _status(status: str, exposure: float, proxied: float) -> str:
    if not exposure:
        return NO_EXPOSURE
    if not proxied:
        return status
    share = f"{proxied:.1%}" if proxied >= 0.0005 else "under 0.1%"
    note = f"proxy: {share} of the exposure takes a proxy's returns for some days"
    return note if status == OK else f"{status}; {note}"
