"""Changes in a book's VaR and ES: from proposed trades, and since the day before."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from risk import checks
from risk.books.batches import StatedPrices
from risk.books.forecasting import forecast_positions
from risk.books.notices import check_complete
from risk.books.positions import Positions
from risk.books.trades import after_trades
from risk.books.valuation import Book
from risk.dates import Day
from risk.errors import InputError
from risk.forecasting import LEVELS, Levels
from risk.instruments import Contract
from risk.models.catalogue import ModelLike


def what_if(
    book: Book,
    trades: "pd.DataFrame | Mapping[str, float]",
    model: ModelLike = "blend",
    window: int = 1000,
    levels: Levels = LEVELS,
    *,
    as_of: Day = None,
    horizon: int = 1,
    horizon_method: str | None = None,
    paths: int | None = None,
    instruments: Mapping[str, Contract] | None = None,
) -> pd.DataFrame:
    """Return VaR and ES before and after proposed trades, in money.

    Parameters
    ----------
    book, model, window, levels, as_of, horizon, horizon_method, paths
        As for `book_forecast`.
    trades, instruments
        As for `after_trades`.

    Returns
    -------
    DataFrame
        A row for each level and `measure` ("var" or "es"): `before`, `after`, `change`, and the
        `status` of the figure after.

    Examples
    --------
    >>> import risk
    >>> sale = risk.what_if(risk.example_book(), {"SP500": -1000}, "hs", levels=0.99)
    >>> sale.set_index("measure")["change"].round().to_dict()
    {'var': -55831.0, 'es': -77434.0}
    """
    day = book.place(as_of)
    before = book.on_day(day)
    after = after_trades(book, trades, as_of=as_of, instruments=instruments).on_day(day)
    ahead: dict[str, Any] = {"horizon": horizon, "horizon_method": horizon_method, "paths": paths}
    old, new = (_forecast(each, model, window, levels, **ahead) for each in (before, after))
    rows = _side_by_side(before=old, after=new)
    status = new["status"].repeat(2).array
    return rows.assign(change=rows["after"] - rows["before"], status=status)


def risk_change(
    book: Book,
    model: ModelLike = "blend",
    window: int = 1000,
    levels: Levels = LEVELS,
    *,
    as_of: Day = None,
) -> pd.DataFrame:
    """Split the day's change in VaR and ES into the effects of the market and of trades.

    The market's part is the change that the day before's holdings would have had by themselves:
    new prices, rates and volatility, and a window that has moved on. The rest is the trades'.

    Parameters
    ----------
    book, model, window, levels, as_of
        As for `book_forecast`.

    Returns
    -------
    DataFrame
        A row for each level and `measure`, in money: `before` + `market` + `trades` = `after`.

    Examples
    --------
    >>> import risk
    >>> change = risk.risk_change(risk.example_book(), "hs", levels=0.99)
    >>> change.loc[0, ["before", "market", "trades", "after"]].astype(int).tolist()
    [144257, -290, 29334, 173300]
    """
    day = book.place(as_of)
    if day == 0:
        raise InputError(f"The book has no day before {book.days[0]:%Y-%m-%d}.")
    before, after = book.on_day(day - 1), book.on_day(day)
    states = {"before": before, "untraded": _untraded(before, after), "after": after}
    rows = _side_by_side(
        **{name: _forecast(each, model, window, levels) for name, each in states.items()}
    )
    untraded = rows.pop("untraded")
    rows.insert(4, "market", untraded - rows["before"])
    rows.insert(5, "trades", rows["after"] - untraded)
    return rows


def _untraded(before: Positions, after: Positions) -> Positions:
    """Return the previous day's positions on the later day, as if nothing had been traded.

    Prices that the later holdings give for bonds and derivatives replace the earlier ones.
    """
    if after.stated is None:
        return replace(before, days=after.days)
    none = np.full(before.quantities.shape, np.nan)
    old = before.stated or StatedPrices(none, np.zeros(none.shape, dtype=np.int64), none)
    places = {(line.name, line.sub_book): k for k, line in enumerate(after.lines)}
    later = np.array([places.get((line.name, line.sub_book), -1) for line in before.lines], int)
    new = after.stated.take(later) if after.lines else old
    repriced = (later >= 0)[:, None] & np.isfinite(new.price)
    stated = StatedPrices(*(np.where(repriced, *pair) for pair in zip(new, old, strict=True)))
    return replace(before, days=after.days, stated=stated)


def _forecast(
    positions: Positions, model: ModelLike, window: int, levels: Levels, **ahead: Any
) -> pd.DataFrame:
    check_complete(positions, checks.whole_number(window, "window", 1))
    return forecast_positions(positions, model, window, levels, **ahead)


def _side_by_side(**forecasts: pd.DataFrame) -> pd.DataFrame:
    rows = forecasts["after"][["as_of", "level"]]
    rows = rows.loc[rows.index.repeat(2)].reset_index(drop=True)
    money = {
        name: frame[["var_money", "es_money"]].to_numpy().ravel()
        for name, frame in forecasts.items()
    }
    return rows.assign(measure=["var", "es"] * (len(rows) // 2), **money)
