"""Joins what a source says now to the stored history: no day erased, and no return invented."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pandas as pd

from tasks.sources.bars import PRICES, VALUES, as_bars
from tasks.sources.errors import SourceError

Tolerance = Mapping[str, float]
Floats = npt.NDArray[np.float64]

# The relative change that is no restatement. Yahoo's adjusted closes jitter by about 1e-5 between
# calls, also in files saved from it. A file's other prices may differ as single precision does.
FEED_TOLERANCE: Tolerance = dict.fromkeys(PRICES, 5e-5)
FILE_TOLERANCE: Tolerance = {**dict.fromkeys(PRICES, 1.5e-7), "adj_close": 5e-5}

_NEIGHBOURS = 5
_SAME_FACTOR = 2e-4
_ROUNDING = 5e-3
_CORRECTION = 5e-2


@dataclass(frozen=True)
class Update:
    prices: pd.DataFrame
    replaced: pd.DataFrame
    changed: bool


def restates(stored: pd.DataFrame, fresh: pd.DataFrame, tolerance: Tolerance) -> bool:
    """Does `fresh` give another close, or adjusted close, for any stored day?"""
    return any(
        (np.abs(_log_ratios(stored, fresh, column)) > tolerance[column]).any()
        for column in ("close", "adj_close")
    )


def fill_from_stored(
    fresh: pd.DataFrame, stored: pd.DataFrame, price: str, tolerance: Tolerance
) -> pd.DataFrame:
    """`fresh`, and the stored days that it lacks, rescaled for any split or dividend."""
    lacking = stored[~stored["date"].isin(fresh["date"])].copy()
    if lacking.empty:
        return fresh
    for column, others in (("close", ["open", "high", "low"]), ("adj_close", [])):
        ratios = _log_ratios(stored, fresh, column)
        if not (np.abs(ratios) > tolerance[column]).any():
            continue
        factors = _factors(ratios, lacking["date"], tolerance[column])
        if column == price and np.isnan(factors).any():
            days = lacking["date"][np.isnan(factors)]
            raise SourceError(
                f"the source lacks {len(days)} stored day(s) from {days.iloc[0]:%Y-%m-%d}, and has "
                "other prices than the lake on the days around them, so the two cannot be joined. "
                "Give it the whole history, list those days in exclude_dates, or, if it is another "
                "instrument, give the series a new name"
            )
        factors = np.nan_to_num(factors, nan=1.0)
        lacking[[column, *others]] = lacking[[column, *others]].mul(factors, axis=0)
        if column == "close":
            lacking["volume"] /= factors
    return as_bars(pd.concat([fresh, lacking]))


def update(
    stored: pd.DataFrame, kept: pd.DataFrame, rejected: pd.DataFrame, tolerance: Tolerance
) -> Update:
    """What to store, given the validated history. A price that only jitters stays as stored."""
    old = stored.set_index("date").reindex(kept["date"])[VALUES].to_numpy()
    new = kept[VALUES].to_numpy()
    limits = np.array([tolerance.get(column, 0.0) for column in VALUES])
    with np.errstate(invalid="ignore"):
        differs = ~np.isclose(new, old, rtol=limits, atol=0) & ~np.isnan(new) & ~np.isnan(old)
    restated = differs[:, : len(PRICES)].any(axis=1)
    # A value that the source no longer gives stays, unless its row has moved on without it.
    takes_new = differs | np.isnan(old) | (np.isnan(new) & restated[:, None])
    prices = kept.copy()
    prices[VALUES] = np.where(takes_new, new, old)

    reasons = {
        kept["date"].iloc[row]: _restatement(old[row], new[row], differs[row])
        for row in np.flatnonzero(restated)
    }
    why_rejected = dict(zip(rejected["date"], rejected["reason"], strict=True))
    for day in stored["date"][~stored["date"].isin(kept["date"])]:
        reasons[day] = f"withdrawn: {why_rejected[day]}"
    replaced = stored[stored["date"].isin(list(reasons))].reset_index(drop=True)
    replaced["reason"] = pd.Series([reasons[day] for day in replaced["date"]], dtype="str")
    return Update(prices, replaced, changed=not prices.equals(stored))


def _restatement(old: Floats, new: Floats, differs: npt.NDArray[np.bool_]) -> str:
    column = next(name for name in ("close", "adj_close", *PRICES) if differs[VALUES.index(name)])
    place = VALUES.index(column)
    return f"restated: {column} {old[place]:.10g} became {new[place]:.10g}"


def _log_ratios(stored: pd.DataFrame, fresh: pd.DataFrame, column: str) -> "pd.Series[float]":
    """By date, for the days on which both have one usable value."""

    def logs(bars: pd.DataFrame) -> "pd.Series[float]":
        rows = bars.drop_duplicates(["date", column]).drop_duplicates("date", keep=False)
        values = rows.set_index("date")[column]
        return values[(values > 0) & (values < np.inf)].apply(np.log)

    return (logs(fresh) - logs(stored)).dropna()


def _factors(ratios: "pd.Series[float]", days: "pd.Series[pd.Timestamp]", jitter: float) -> Floats:
    """For each day, the factor by which its nearest neighbours were restated; NaN if by none."""
    logs = ratios.to_numpy()
    places, place_of_day = np.unique(ratios.index.searchsorted(days), return_inverse=True)
    factors = np.full(len(places), np.nan)
    for index, place in enumerate(places):
        first = max(0, min(place - _NEIGHBOURS // 2, len(logs) - _NEIGHBOURS))
        near = logs[first : first + _NEIGHBOURS]
        middle = np.median(near)
        if np.sum(np.abs(near - middle) < _SAME_FACTOR) > max(1, len(near) / 2):
            factors[index] = np.exp(middle) if abs(middle) > max(jitter, 1e-5) else 1.0
        elif np.abs(near).min() < (_ROUNDING if len(near) > 1 else _CORRECTION):
            factors[index] = 1.0
    return factors[place_of_day]
