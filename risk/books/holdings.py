"""A table of holdings, checked and turned into arrays."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from risk import checks
from risk.arrays import Floats, Indices
from risk.dates import Days, as_days
from risk.errors import InputError

#: What is left of rows that cancel is rounding, below this share of their sizes.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Holdings:
    """A book's holdings table as arrays, sorted by date.

    The rows of one date list everything that the book holds from that date.
    """

    #: The distinct dates. None where the rows hold on every day.
    dates: Days | None
    #: The distinct names, in the order of the alphabet, which is the order of every sum.
    names: tuple[str, ...]
    groups: tuple[str, ...]
    sub_books: tuple[str, ...]
    #: For each row, a place in each of those four.
    date: Indices
    name: Indices
    group: Indices
    sub_book: Indices
    #: A row has one of these, and 0 for the other.
    quantity: Floats
    value: Floats
    #: An instrument's price, or NaN; and the day of that price, or NaT for the row's own date.
    price: Floats
    priced_on: Days

    def in_force(self, days: Days) -> Indices:
        """Return for each day the index of the latest holdings date up to it, or -1 if none."""
        if self.dates is None:
            return np.zeros(days.size, dtype=np.int64)
        return np.searchsorted(self.dates, days, side="right") - 1

    def rows(self, date: int) -> slice:
        return slice(*np.searchsorted(self.date, [date, date + 1]))

    def terms_dates(self) -> Days:
        """Return the day on which each row's price and quantity were true; NaT if none is given."""
        if self.dates is None:
            return self.priced_on
        return np.where(np.isnat(self.priced_on), self.dates[self.date], self.priced_on)


def read(
    frame: "pd.DataFrame | Mapping[str, float]", priced: Collection[str], what: str = "holdings"
) -> Holdings:
    """Check a table of holdings, or a mapping of series to quantity, and return `Holdings`.

    A price is kept only for the names in `priced`.
    """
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
    (group, groups), (sub_book, sub_books) = (
        _labels(frame, each) for each in ("group", "sub_book")
    )
    takes_price = np.array([each in priced for each in names], dtype=bool)[name]
    price, priced_on = np.full(name.size, np.nan), np.full(name.size, "NaT", "datetime64[D]")
    if takes_price.any():
        price[takes_price] = _numbers(frame[takes_price], "price", what)
        if "priced_on" in frame:
            days = pd.DatetimeIndex(frame["priced_on"][takes_price]).tz_localize(None)
            priced_on[takes_price] = as_days(days)

    quantity, value = (_numbers(frame, column, what) for column in ("quantity", "value"))
    counted = ~np.isnan(quantity)
    if (bad := np.flatnonzero(~np.isfinite(np.where(counted, quantity, value)))).size:
        raise InputError(
            f"Row {bad[0] + 1} of the {what}, for {names[name[bad[0]]]}, has no finite quantity "
            "or value. Write 0 for a position that is closed."
        )
    dates, date = _dates(frame["date"], what) if "date" in frame else (None, np.zeros_like(name))
    order = slice(None) if (date[1:] >= date[:-1]).all() else np.argsort(date, kind="stable")
    return Holdings(
        dates,
        tuple(map(str, names)),
        groups,
        sub_books,
        date[order],
        name[order],
        group[order],
        sub_book[order],
        np.where(counted, quantity, 0.0)[order],
        np.where(counted, 0.0, value)[order],
        price[order],
        priced_on[order],
    )


def _labels(frame: pd.DataFrame, column: str) -> tuple[Indices, tuple[str, ...]]:
    if column not in frame:
        return np.zeros(len(frame), dtype=np.int64), ("",)
    place, labels = pd.factorize(frame[column].astype("str").fillna(""), sort=True)
    return place, tuple(labels)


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


def netted(places: Indices, amounts: Floats, size: int) -> Floats:
    """Add up the amounts that share an index. A sum that is only rounding error becomes 0."""
    net = np.bincount(places, amounts, size).astype(np.float64, copy=False)
    net[np.abs(net) <= _ROUNDING * np.bincount(places, np.abs(amounts), size)] = 0.0
    return net
