"""The shape in which every source hands over its daily bars."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import numpy.typing as npt
import pandas as pd

PRICES = ["open", "high", "low", "close", "adj_close"]
VALUES = [*PRICES, "volume"]
COLUMNS = ["date", *VALUES]


@dataclass(frozen=True)
class Delivery:
    """Bars as a source gave them: by date, with their duplicates and faults."""

    bars: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    splits: Mapping[pd.Timestamp, float] = field(default_factory=dict)
    """New shares for each old one, by the first day of trading after the split."""
    unfinished_from: pd.Timestamp | None = None
    """The first day that the source says has not closed."""


def make_bars(dates: npt.ArrayLike = (), **values: npt.ArrayLike) -> pd.DataFrame:
    """Bars in the order of their dates, with NaN in the columns that are not given."""
    days = np.asarray(dates, dtype="datetime64[us]")
    order = np.argsort(days, kind="stable")
    blank = np.full(len(days), np.nan)
    columns = {name: np.asarray(values.get(name, blank), dtype=float)[order] for name in VALUES}
    return pd.DataFrame({"date": days[order], **columns})


def as_bars(frame: pd.DataFrame) -> pd.DataFrame:
    """The bars in a frame that may have other columns, another order or other types."""
    return make_bars(frame["date"], **{name: frame[name] for name in VALUES})
