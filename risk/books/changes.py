"""What moves a book's figures: trades that are proposed, and yesterday's trades and market."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from risk.books import holdings
from risk.books.forecasting import snapshot_forecast
from risk.books.positions import Snapshot
from risk.books.valuation import Book, Day
from risk.errors import InputError
from risk.forecasting import LEVELS, Levels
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
) -> pd.DataFrame:
    """VaR and ES before and after proposed trades, in money.

    Parameters
    ----------
    book, model, window, levels, as_of, horizon, horizon_method, paths
        As for `book_forecast`.
    trades : DataFrame or mapping
        Laid out like holdings, and added to them: a sale is negative. Dates are ignored. The
        trades are paid in the book's currency, unless they have a row of other cash.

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
    before, orders = book.snapshot(book.place(as_of)), holdings.read(trades, "trades")
    market, day = before.market, before.day
    for name in orders.names:
        market.check_known(name, "The trades name")
    names = [orders.names[place] for place in orders.name]
    closes = np.array([market.member(name).close[day] for name in names])
    bought = orders.quantity + np.where(orders.value == 0, 0.0, orders.value / closes)
    after = Snapshot.of(
        market,
        day,
        before.names + names,
        [""] * (len(before.names) + len(names)),
        np.append(before.quantities, bought),
    )
    ahead: dict[str, Any] = {"horizon": horizon, "horizon_method": horizon_method, "paths": paths}
    old, new = (snapshot_forecast(each, model, window, levels, **ahead) for each in (before, after))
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
    """The change in VaR and ES since the day before, split into the market's and the trades'.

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
    before, after = book.snapshot(day - 1), book.snapshot(day)
    states = {"before": before, "untraded": replace(before, day=day), "after": after}
    rows = _side_by_side(
        **{name: snapshot_forecast(each, model, window, levels) for name, each in states.items()}
    )
    untraded = rows.pop("untraded")
    rows.insert(4, "market", untraded - rows["before"])
    rows.insert(5, "trades", rows["after"] - untraded)
    return rows


def _side_by_side(**forecasts: pd.DataFrame) -> pd.DataFrame:
    rows = forecasts["after"][["as_of", "level"]]
    rows = rows.loc[rows.index.repeat(2)].reset_index(drop=True)
    money = {
        name: frame[["var_money", "es_money"]].to_numpy().ravel()
        for name, frame in forecasts.items()
    }
    return rows.assign(measure=["var", "es"] * (len(rows) // 2), **money)
