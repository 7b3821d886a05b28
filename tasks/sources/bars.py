"""The common format of daily bars (open, high, low, close, volume) that all sources return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import numpy.typing as npt
import pandas as pd

PRICES = ["open", "high", "low", "close", "adj_close"]
VALUES = [*PRICES, "volume"]
COLUMNS = ["date", *VALUES]


@dataclass(frozen=True)
class Delivery:
    """A series' daily prices as fetched from its source, before validation."""

    bars: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    splits: Mapping[pd.Timestamp, float] = field(default_factory=dict)
    """New shares for each old one, by the first day of trading after the split."""
    unfinished_from: pd.Timestamp | None = None
    """The first day that the source says has not closed."""
    stated: pd.DataFrame | None = None
    """What a file says beside its prices, in a row for each `date`: the simple `return`, the
    cumulative adjustment `factor`, and that day's `split` in new shares for each old one."""
    has_own_hours: bool = False
    """`unfinished_from` holds whatever the series' calendar says."""
    notices: Mapping[str, str] = field(default_factory=dict)
    """What needs attention for as long as this source is used: a sentence for each kind."""
    quotes: pd.DataFrame | None = None
    """A curve's `date`, `tenor` in years and `quote`, in place of bars."""


def make_bars(dates: npt.ArrayLike = (), **values: npt.ArrayLike) -> pd.DataFrame:
    """Build a frame of daily price bars sorted by date, with NaN in the columns not given."""
    days = np.asarray(dates, dtype="datetime64[us]")
    order = np.argsort(days, kind="stable")
    blank = np.full(len(days), np.nan)
    columns = {name: np.asarray(values.get(name, blank), dtype=float)[order] for name in VALUES}
    return pd.DataFrame({"date": days[order], **columns})


def as_bars(frame: pd.DataFrame) -> pd.DataFrame:
    """Convert a frame to the standard columns, order and types of daily price bars."""
    return make_bars(frame["date"], **{name: frame[name] for name in VALUES})


def is_usable(bars: pd.DataFrame, column: str) -> npt.NDArray[np.bool_]:
    """Mark the rows whose price in `column` is positive and finite, at most one row per day.

    The bars must be in order of date. A day with conflicting prices is not marked.
    """
    days, values = bars["date"].to_numpy(), bars[column].to_numpy()
    usable: npt.NDArray[np.bool_] = (values > 0) & (values < np.inf)
    repeats = np.flatnonzero(days[1:] == days[:-1])
    if len(repeats):
        usable[repeats] = False
        usable &= ~np.isin(days, days[repeats[values[repeats] != values[repeats + 1]]])
    return usable


def among(days: npt.ArrayLike, others: npt.ArrayLike | Sequence[date]) -> npt.NDArray[np.bool_]:
    """Mark each of `days` that is one of `others`. Several times as fast as `isin`."""
    wanted = np.asarray(days, dtype="datetime64[us]").view(np.int64)
    known = np.asarray(others, dtype="datetime64[us]").view(np.int64)
    found = np.zeros(wanted.size, dtype=bool)
    # Mostly one is the other with a few more days, and only those need to be looked up.
    shared = min(wanted.size, known.size)
    start = shared if np.array_equal(wanted[:shared], known[:shared]) else 0
    found[:start] = True
    if known.size and start < wanted.size:
        known = np.sort(known, kind="stable")
        places = np.minimum(np.searchsorted(known, wanted[start:]), known.size - 1)
        found[start:] = known[places] == wanted[start:]
    return found
