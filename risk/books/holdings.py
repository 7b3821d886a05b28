"""A table of holdings, checked and turned into arrays."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from risk import checks
from risk.arrays import Floats, Indices
from risk.books.market import Days, Market, as_days
from risk.errors import InputError

#: What is left of rows that cancel is rounding, below this share of their sizes.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Holdings:
    """Rows in the order of their dates. One date's rows are the whole book."""

    #: The distinct dates. None where the rows hold on every day.
    dates: Days | None
    #: The distinct names, in the order of the alphabet, which is the order of every sum.
    names: tuple[str, ...]
    groups: tuple[str, ...]
    #: For each row, a place in each of those three.
    date: Indices
    name: Indices
    group: Indices
    #: A row has one of these, and 0 for the other.
    quantity: Floats
    value: Floats

    def in_force(self, days: Days) -> Indices:
        """For each day, the place of its date in `dates`; -1 before the first."""
        if self.dates is None:
            return np.zeros(days.size, dtype=np.int64)
        return np.searchsorted(self.dates, days, side="right") - 1

    def rows(self, date: int) -> slice:
        return slice(*np.searchsorted(self.date, [date, date + 1]))


def read(frame: "pd.DataFrame | Mapping[str, float]", what: str = "holdings") -> Holdings:
    """From a frame of rows, or from the quantity of each series."""
    if isinstance(frame, Mapping | pd.Series):
        frame = pd.DataFrame(list(frame.items()), columns=["series", "quantity"])
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{what} must be a DataFrame, or a quantity for each series.")
    if isinstance(frame.index, pd.DatetimeIndex) and "date" not in frame:
        frame = frame.rename_axis("date")
    frame = frame.reset_index([name for name in ("date", "series") if name in frame.index.names])
    frame = frame.rename(columns=lambda name: str(name).strip().lower())
    if "series" not in frame or not {"quantity", "value"} & set(frame):
        raise InputError(
            f"{what} need the columns series and quantity (or value), and may have date and "
            f"group; got {', '.join(frame.columns) or 'none'}."
        )
    if frame.empty:
        raise InputError(f"{what} have no rows.")
    name, names = pd.factorize(frame["series"], sort=True)
    if (name < 0).any():
        raise InputError(f"Row {np.argmin(name) + 1} of the {what} names no series.")
    group, groups = np.zeros_like(name), pd.Index([""])
    if "group" in frame:
        group, groups = pd.factorize(frame["group"].astype("str").fillna(""), sort=True)

    quantity, value = (_numbers(frame, column, what) for column in ("quantity", "value"))
    counted = ~np.isnan(quantity)
    if (bad := np.flatnonzero(~np.isfinite(np.where(counted, quantity, value)))).size:
        raise InputError(
            f"Row {bad[0] + 1} of the {what}, for {names[name[bad[0]]]}, has no finite quantity "
            "or value. Write 0 for a position that is closed."
        )
    dates, date = _dates(frame["date"], what) if "date" in frame else (None, np.zeros_like(name))
    order = np.argsort(date, kind="stable")
    return Holdings(
        dates,
        tuple(map(str, names)),
        tuple(groups),
        date[order],
        name[order],
        group[order],
        np.where(counted, quantity, 0.0)[order],
        np.where(counted, 0.0, value)[order],
    )


def _numbers(frame: pd.DataFrame, column: str, what: str) -> Floats:
    if column not in frame:
        return np.full(len(frame), np.nan)
    return checks.as_floats(frame[column], f"The {column} of the {what}")


def _dates(column: "pd.Series[pd.Timestamp]", what: str) -> tuple[Days, Indices]:
    place, distinct = pd.factorize(column)
    index = checks.as_dates(pd.Index(distinct), f"the dates of the {what}")
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans or (place < 0).any():
        raise InputError(f"Every row of the {what} needs a date. Or leave that column out.")
    dates, rank = np.unique(as_days(index.tz_localize(None)), return_inverse=True)
    return dates, rank[place]


def counted(
    holdings: Holdings, market: Market, splits: Mapping[str, "pd.Series[float]"]
) -> tuple[Floats, Floats]:
    """Each row's quantity in the shares that the prices are for, and what is left as a value.

    A value is left where it has no date, and so holds on every day, or no price to count it by.
    """
    quantity, value = holdings.quantity.copy(), holdings.value.copy()
    if holdings.dates is None or not (value.any() or splits):
        return quantity, value
    order = np.argsort(holdings.name, kind="stable")
    by_name = np.split(order, np.cumsum(np.bincount(holdings.name))[:-1])
    for name, rows in zip(holdings.names, by_name, strict=True):
        dates = holdings.dates[holdings.date[rows]]
        for day, ratio in splits[name].items() if name in splits else ():
            quantity[rows[dates < np.datetime64(pd.Timestamp(str(day)).date())]] *= ratio
        if name in market.closes and value[rows].any():
            shares = value[rows] / market.closes[name].on(dates)
            priced = rows[~np.isnan(shares)]
            quantity[priced] += shares[~np.isnan(shares)]
            value[priced] = 0.0
    return quantity, value


def netted(places: Indices, amounts: Floats, size: int) -> Floats:
    """The sum of the amounts at each place."""
    net = np.bincount(places, amounts, size).astype(np.float64, copy=False)
    net[np.abs(net) <= _ROUNDING * np.bincount(places, np.abs(amounts), size)] = 0.0
    return net
