"""Join a source's prices to the stored history, without erasing a day or inventing a return."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pandas as pd

from tasks.errors import SourceError
from tasks.sources.bars import PRICES, VALUES, among, as_bars
from tasks.sources.comparing import Tolerance, log_ratios

Floats = npt.NDArray[np.float64]

_NEIGHBOURS = 5
_LEAST_FACTOR = 1e-5
_SAME_FACTOR = 2e-4
_ROUNDING = 5e-3
_CORRECTION = 5e-2


@dataclass(frozen=True)
class Update:
    prices: pd.DataFrame
    replaced: pd.DataFrame
    changed: bool


def fill_from_stored(
    fresh: pd.DataFrame, stored: pd.DataFrame, price: str, tolerance: Tolerance
) -> pd.DataFrame:
    """Fill days missing from fetched prices with stored ones, rescaled for splits or dividends."""
    is_given = among(stored["date"], fresh["date"])
    if is_given.all():
        return fresh
    lacking = stored[~is_given].copy()
    for column, others in (("close", ["open", "high", "low"]), ("adj_close", [])):
        ratios = log_ratios(stored, fresh, column)
        if not (np.abs(ratios) > tolerance[column]).any():
            continue
        least = max(tolerance[column], _LEAST_FACTOR) if column == "close" else tolerance[column]
        factors = _factors(ratios, lacking["date"], least)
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
    """Return the prices to store and the stored rows they replace, ignoring tiny differences."""
    days, stays = kept["date"].to_numpy(), among(stored["date"], kept["date"])
    new = _values(kept)
    old = np.full_like(new, np.nan)
    old[among(days, stored["date"])] = _values(stored)[stays]
    limits = np.array([tolerance.get(column, 0.0) for column in VALUES])
    with np.errstate(invalid="ignore"):
        differs = ~np.isclose(new, old, rtol=limits, atol=0) & ~np.isnan(new) & ~np.isnan(old)
    restated = differs[:, : len(PRICES)].any(axis=1)
    # A value that the source no longer gives stays, unless its row has moved on without it.
    takes_new = differs | np.isnan(old) | (np.isnan(new) & restated[:, None])
    prices = pd.DataFrame(np.where(takes_new, new, old), columns=VALUES)
    prices.insert(0, "date", days)

    reasons = {
        days[row]: _restatement(old[row], new[row], differs[row])
        for row in np.flatnonzero(restated)
    }
    why_rejected = dict(zip(rejected["date"].to_numpy(), rejected["reason"], strict=True))
    for day in stored["date"].to_numpy()[~stays]:
        reasons[day] = f"withdrawn: {why_rejected[day]}"
    replaced = stored[among(stored["date"], list(reasons))].reset_index(drop=True)
    replaced["reason"] = pd.array([reasons[day] for day in sorted(reasons)], dtype="str")
    return Update(prices, replaced, changed=not prices.equals(stored))


def _values(bars: pd.DataFrame) -> Floats:
    return np.column_stack([bars[column].to_numpy() for column in VALUES])


def _restatement(old: Floats, new: Floats, differs: npt.NDArray[np.bool_]) -> str:
    column = next(name for name in ("close", "adj_close", *PRICES) if differs[VALUES.index(name)])
    place = VALUES.index(column)
    return f"restated: {column} {old[place]:.10g} became {new[place]:.10g}"


def _factors(ratios: "pd.Series[float]", days: "pd.Series[pd.Timestamp]", jitter: float) -> Floats:
    """Estimate the factor by which a source rescaled prices around each day; NaN if unclear."""
    logs = ratios.to_numpy()
    places, place_of_day = np.unique(ratios.index.searchsorted(days), return_inverse=True)
    factors = np.full(len(places), np.nan)
    for index, place in enumerate(places):
        first = max(0, min(place - _NEIGHBOURS // 2, len(logs) - _NEIGHBOURS))
        near = logs[first : first + _NEIGHBOURS]
        middle = np.median(near)
        if np.sum(np.abs(near - middle) < _SAME_FACTOR) > max(1, len(near) / 2):
            factors[index] = np.exp(middle) if abs(middle) > jitter else 1.0
        elif np.abs(near).min() < (_ROUNDING if len(near) > 1 else _CORRECTION):
            factors[index] = 1.0
    return factors[place_of_day]
