"""Validation of the arguments of public functions. Code past these checks trusts its input."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from risk.arrays import Floats
from risk.errors import InputError

Values: TypeAlias = "pd.Series[Any] | ArrayLike"


@dataclass(frozen=True)
class History:
    """A checked series of finite numbers, oldest first, with their dates or other labels."""

    values: Floats
    index: "pd.Index[Any]"


def history(values: Values, what: str = "returns") -> History:
    """Check that the input is one series of finite numbers, with ascending dates if any."""
    values = dated(values, what)
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    numbers = as_floats(values, what)
    if numbers.ndim != 1:
        raise InputError(f"{what} must be one series, not shape {numbers.shape}. Pick one column.")
    index = ordered(values.index, what) if isinstance(values, pd.Series) else None
    index = pd.RangeIndex(numbers.size) if index is None else index
    bad = np.flatnonzero(~np.isfinite(numbers))
    if bad.size:
        raise InputError(
            f"{what} must be finite, but {bad.size} of {numbers.size} are not: the first is "
            f"{numbers[bad[0]]} at {label(index[bad[0]])}. Drop or mend those rows."
        )
    return History(numbers, index)


def as_pandas(table: Any) -> Any:
    """Convert a Polars frame or an Arrow table to pandas. Anything else stays as it is."""
    if hasattr(type(table), "collect") and hasattr(type(table), "collect_schema"):
        table = table.collect()
    is_foreign = hasattr(type(table), "to_pandas") and hasattr(type(table), "columns")
    return table.to_pandas() if is_foreign else table


def dated(table: Any, what: str) -> Any:
    """Convert a Polars frame or an Arrow table to pandas, indexed by its column of dates."""
    frame = as_pandas(table)
    if frame is table:
        return table
    dates = [
        name
        for name, column in frame.items()
        if column.dtype.kind == "M"
        or pd.api.types.infer_dtype(column) in ("date", "datetime")
        or str(name).lower() in ("date", "day", "time", "datetime", "timestamp")
    ]
    if len(dates) > 1:
        raise InputError(f"{what} have several columns of dates: {dates}. Keep one.")
    if any(frame[name].dtype.kind == "m" for name in frame):
        raise InputError(f"{what} must be numbers, but one column holds durations. Drop it.")
    if dates:
        frame = frame.set_index(dates[0])
        frame.index = ordered(frame.index, what)
    return frame


def as_floats(values: Any, what: str) -> Floats:
    """Copy the input into a contiguous array of floats, with NaN for what is missing."""
    try:
        raw = np.asarray(values)
        if raw.dtype.kind in "mMc":
            raise TypeError("found dates, durations or complex numbers")
        if raw.dtype.kind == "O":
            raw = np.where(pd.isna(raw), np.nan, raw)
        numbers = np.array(raw, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers: {error}.") from None
    if isinstance(values, np.ma.MaskedArray):
        numbers[np.ma.getmaskarray(values)] = np.nan
    return numbers


def as_dates(index: "pd.Index[Any]", what: str) -> "pd.Index[Any]":
    """Convert an index of dates of any type to a DatetimeIndex. Row numbers are unchanged."""
    if isinstance(index, pd.MultiIndex):
        raise InputError(f"The index of {what} has several levels. Keep that of the dates alone.")
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index))
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) or index.dropna().empty:
        return index
    known = index.dropna()
    if index.dtype.kind in "iu" and 17000101 <= known.min() <= known.max() <= 22001231:
        dates = pd.to_datetime(index.astype(str), format="%Y%m%d", errors="coerce")
        return pd.DatetimeIndex(dates) if len(dates.dropna()) == len(known) else index
    if index.dtype.kind == "M" or known.inferred_type in ("date", "datetime", "string"):
        try:
            return pd.DatetimeIndex(pd.to_datetime(index.astype(object), format="ISO8601"))
        except (TypeError, ValueError):
            raise InputError(
                f"The index of {what} is text such as {known[0]!r}, so its order is unknown. "
                "Convert it with pandas.to_datetime, or pass a plain array, oldest first."
            ) from None
    return index


def ordered(index: "pd.Index[Any]", what: str) -> "pd.Index[Any]":
    """Check that an index's dates ascend without repeats, and drop their time zone."""
    index = as_dates(index, what)
    if not isinstance(index, pd.DatetimeIndex):
        return index
    if index.hasnans:
        raise InputError(f"Some {what} have no date. Drop those rows.")
    if not index.is_monotonic_increasing:
        raise InputError(f"{what} must run from oldest to newest. Call .sort_index() first.")
    if not index.is_unique:
        twice = label(index[index.duplicated()][0])
        raise InputError(f"{what} have more than one row for {twice}. Keep one row for each date.")
    return index if index.tz is None else index.tz_localize(None)


def label(key: object) -> str:
    """Format a date or a row number for an error message."""
    return f"{key:%Y-%m-%d}" if isinstance(key, pd.Timestamp) else f"position {key}"


def confidence_levels(levels: float | Iterable[float]) -> Floats:
    """Check confidence levels, and return the distinct ones in ascending order."""
    given = list(levels) if np.iterable(levels) and not isinstance(levels, str) else [levels]
    if not given:
        raise InputError("levels is empty. Give at least one, such as 0.99.")
    return np.unique([fraction(level, "level", example=0.99) for level in given])


def fraction(value: object, what: str, example: float, below: float = 1) -> float:
    """Check that a value is a number strictly between 0 and `below`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < below:
        raise InputError(
            f"{what} must be a number between 0 and {below}, such as {example}; got {value!r}."
        )
    return float(value)


def whole_number(value: object, what: str, least: int, most: int | None = None) -> int:
    """Check that a value is an integer from `least` to `most`."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    span = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise InputError(f"{what} must be a whole number {span}; got {value!r}.")


def one_of(value: object, what: str, choices: Iterable[str]) -> str:
    """Check that a value is one of `choices`."""
    words = list(choices)
    if not isinstance(value, str) or value not in words:
        raise InputError(f"{what} must be one of {', '.join(words)}; got {value!r}.")
    return value


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" with the nearest known word, or nothing if none is near."""
    nearest = difflib.get_close_matches(word.lower(), list(known), n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""
