"""Compute the realised loss of a published forecast, with the weights it was published for."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import reduce
from typing import Self

import numpy as np
import pandas as pd

import risk
from tasks.errors import TailwatchError
from tasks.lake import StoredSeries
from tasks.returns import portfolio_returns, series_returns
from tasks.storage import StorageError


@dataclass(frozen=True)
class Basis:
    """The price columns and portfolio weights with which a forecast's realised loss is computed."""

    prices: dict[str, str]
    weights: dict[str, float] | None = None
    exact: bool = False

    @classmethod
    def of(cls, name: str, origin: StoredSeries, members: Mapping[str, StoredSeries]) -> Self:
        prices = {key: one.price or "close" for key, one in (members or {name: origin}).items()}
        return cls(prices, origin.weights, origin.exact)

    @classmethod
    def read(cls, text: str) -> Self:
        return cls(**json.loads(text))

    def text(self) -> str:
        return json.dumps(asdict(self), sort_keys=True)


def outcomes(
    published: pd.DataFrame, prices_of: Callable[[str], pd.DataFrame], horizon: int = 1
) -> pd.DataFrame:
    """Return each published forecast's realised `loss` and its end `date`, by today's prices.

    Both are null where that day has not come, or the day of the forecast was withdrawn. A row
    from before the prices begin keeps what it has, since nothing can correct it any more.
    """
    date = published["date"].to_numpy("datetime64[us]", copy=True)
    loss = published["loss"].to_numpy(float, copy=True)
    as_of = published["as_of"].to_numpy("datetime64[us]")
    for text, rows in published.groupby("basis").indices.items():
        first = as_of[rows].min()
        try:
            days, returns = _history(Basis.read(str(text)), prices_of, first)
        except StorageError:
            raise
        except TailwatchError:
            continue  # a former price column is gone, or the former weights lost everything
        rows = rows[as_of[rows] >= days[0]] if len(days) else rows[:0]
        place = pd.Index(days[:-horizon]).get_indexer(as_of[rows])  # -1 picks the null at the end
        date[rows] = np.append(days[horizon:], np.datetime64("NaT"))[place]
        loss[rows] = risk.realised_losses(np.append(0.0, returns), horizon)[place]
    return pd.DataFrame({"date": date, "loss": loss}, published.index)


def _history(
    basis: Basis, prices_of: Callable[[str], pd.DataFrame], first: np.datetime64
) -> tuple[np.ndarray, np.ndarray]:
    """Return the dates and returns of a published forecast's series or portfolio.

    Only the days on which every series of `basis` has a price count.
    """
    members = {name: StoredSeries(source="", price=price) for name, price in basis.prices.items()}
    prices = {name: prices_of(name) for name in members}
    days = reduce(np.intersect1d, (rows["date"].to_numpy() for rows in prices.values()))
    if not len(days):
        return days, np.empty(0)
    days = days[max(0, np.searchsorted(days, first, "right") - 1) :]
    prices = {name: rows[rows["date"] >= days[0]] for name, rows in prices.items()}
    if basis.weights is None:
        (name,) = members
        table = series_returns(prices[name], members[name])
    else:
        portfolio = StoredSeries(source="", weights=basis.weights, exact=basis.exact)
        table = portfolio_returns(prices, members, portfolio)
    return days, table["log_return"].to_numpy()
