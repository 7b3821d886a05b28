"""A book's forecasts: any model, applied to each day's scenarios as one window."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from risk import checks
from risk.arrays import Floats, Indices
from risk.books.market import STILL_DAYS
from risk.books.positions import Snapshot
from risk.books.scenarios import over, scenarios, total
from risk.books.valuation import Book, Day, within
from risk.errors import InputError
from risk.forecasting import LEVELS, Levels
from risk.models.catalogue import ModelLike
from risk.tails.base import OK
from risk.windows import window_forecasts

NO_EXPOSURE = "no exposure: the book is empty or all cash, so VaR and ES are zero"
_DOUBTS = (
    "proxy: {} of the exposure takes a proxy's returns for some days",
    f"stale prices: {{}} of the exposure stood still for {STILL_DAYS} days or more in the window",
)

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
    exposure, losses = book.exposure[days], np.asarray(book.losses(horizon), np.float64)[days]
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
    return _in_money(frame, exposure[row], _doubted(book, days, window)[row])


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
    doubts = np.array([m.doubts[:, span].any(axis=1) for m in snapshot.members], dtype=bool)
    shares = [snapshot.share(lines) for lines in doubts.reshape(-1, 2).T]
    return _in_money(frame, exposure.repeat(len(frame)), np.tile(shares, (len(frame), 1)))


def _days(book: Book, window: int, last: int | None, as_of: Iterable[Any] | None) -> Indices:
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


def _doubted(book: Book, days: Indices, window: int) -> Floats:
    """For each day, the shares of the exposure whose window has a proxy's, or stale, prices."""
    shares = np.zeros((days.size, 2))
    for kind in range(2):
        if rows := [row for row, member in enumerate(book.members) if member.doubts[kind].any()]:
            flags = within(np.array([book.members[row].doubts[kind] for row in rows]), window)
            shares[:, kind] = over(total(np.abs(book.at_risk[rows]) * flags), book.exposure)[days]
    return shares


def _in_money(frame: pd.DataFrame, exposure: Floats, doubted: Floats) -> pd.DataFrame:
    if doubted.any() or not exposure.all():
        rows = zip(frame["status"], exposure, doubted, strict=True)
        frame["status"] = pd.array([_status(*row) for row in rows], dtype="str")
    money = {f"{name}_money": frame[name] * exposure + 0.0 for name in ("var", "es", "loss")}
    return frame.assign(exposure=exposure, **money)


def _status(status: str, exposure: float, shares: Floats) -> str:
    if not exposure:
        return NO_EXPOSURE
    notes = [
        note.format(f"{share:.1%}" if share >= 0.0005 else "under 0.1%")
        for note, share in zip(_DOUBTS, shares, strict=True)
        if share
    ]
    return "; ".join([status] * (status != OK) + notes) or OK
