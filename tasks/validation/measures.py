"""Compute the columns that the rules check. Their limits are in rules.py."""

from datetime import date
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from tasks.calendars import is_holiday, missing_before
from tasks.settings.series import SeriesSettings
from tasks.sources.bars import among
from tasks.validation import rules, splits

Floats = npt.NDArray[np.float64]
Measures = dict[str, npt.NDArray[Any]]

_LEAST_RATE_JUMP = 1.0  # percentage points: a yield may well go from 0.01 to 0.05
_YEAR, _FEWEST_DAYS = 250, 20


def of_rows(bars: pd.DataFrame, settings: SeriesSettings) -> Measures:
    """Compute the inputs of the single-row price checks, such as missing or duplicate prices.

    No date may have the same price twice.
    """
    price, days = bars[settings.price].to_numpy(), bars["date"].to_numpy()
    priced = days[~np.isnan(price)]
    return {
        "price": price,
        "missing": np.isnan(price),
        "prices_that_day": priced.searchsorted(days, "right") - priced.searchsorted(days, "left"),
        "excluded": among(days, settings.exclude_dates),
        "placeholder": _placeholders(price, among(days, settings.accept_moves)),
    }


def _placeholders(price: Floats, accepted: npt.NDArray[np.bool_]) -> npt.NDArray[np.bool_]:
    """Mark prices of exactly 1 that look like placeholders, being far from the price before."""
    suspect = (price == 1) & ~accepted
    if not suspect.any():
        return np.asarray(suspect)
    others = pd.Series(price).where(~suspect & (price > 0)).ffill().bfill().to_numpy()
    return np.asarray(suspect & (np.abs(others - 1) > rules.NEAR_ONE))


def of_excursions(bars: pd.DataFrame, settings: SeriesSettings) -> Measures:
    """Measure one-day price spikes: the factor by which a price jumps, if it reverts the next day.

    A move is taken back when under a quarter of its logarithm is left. The factor is rounded up
    to a whole number.
    """
    price = bars[settings.price].to_numpy()
    move, times = _moves(price, settings.kind)
    left = move + np.append(move[1:], np.nan)
    reverts = (np.abs(left) < np.abs(move) / 4) & ~among(bars["date"], settings.accept_moves)
    for day in np.flatnonzero(reverts[:-1]):
        if reverts[day]:
            reverts[day + 1] = False  # A good day between two bad ones only seems to stand out.
    excursion = np.ceil(np.where(reverts, times, 1))
    return {"price": price, "previous": _previous(price), "excursion": excursion}


def of_moves(
    bars: pd.DataFrame, settings: SeriesSettings, split: Floats, since: date | None
) -> Measures:
    """Compute the inputs of the checks on day-to-day price moves, such as jumps and gaps.

    `split` is the ratio of the split that the source shows, or 1.
    """
    price, days = bars[settings.price].to_numpy(), bars["date"].to_numpy()
    move, times = _moves(price, settings.kind)
    accepted = among(days, settings.accept_moves)
    settled = accepted | (days < np.datetime64(since or date.min))
    common = {
        "price": price,
        "previous": _previous(price),
        "jump": np.where(settled, 1, times),
        "on_holiday": is_holiday(days, settings.calendar),
        "missing_before": missing_before(days, settings.calendar),
        "weekdays_before": _weekdays_between(days.astype("datetime64[D]")),
    }
    if settings.kind == "level":
        return common | {"change": move, "unusual": _unusual(move)}
    if settings.kind != "price":
        return common | {"change": move.round(10) if settings.kind == "rate" else np.expm1(move)}
    new_shares, old_shares = splits.usual(np.where(accepted, 0, move))

    # Feeds write 0 for an open, a high or a low that they do not have.
    first, last, high, low = (
        np.where(column == 0, np.nan, column)
        for column in (bars[name].to_numpy() for name in ("open", "close", "high", "low"))
    )
    with np.errstate(all="ignore"):
        beyond = np.fmax(np.fmax(first, last) - high, low - np.fmin(first, last))
        outside = np.fmax(np.fmax(beyond, low - high) / price, 0)
        change = np.expm1(move)
    return common | {
        "change": change,
        "split": split,
        "unadjusted": (split != 1) & ~settled,
        "like_a_split": new_shares > 0,
        "new_shares": new_shares,
        "old_shares": old_shares,
        "repeats": price == _previous(price),
        "outside_range": outside,
    }


def _moves(values: Floats, kind: str) -> tuple[Floats, Floats]:
    """Return each day's change in a series, and that change as a multiple of at least 1.

    The move of a rate or a level is a difference. Near zero any factor is possible, so it counts
    only beside a large difference. A rate that changes its sign so has the largest factor.
    """
    if kind in ("price", "volatility"):
        move = splits.moves(values)
        return move, _factor(move)
    with np.errstate(over="ignore"):
        move = np.diff(values, prepend=values[:1])
    logs = splits.moves(np.maximum(np.abs(values), np.finfo(float).tiny))
    if kind == "level":
        return move, _factor(np.where(_unusual(move) > rules.LARGE_LEVEL_MOVE, logs, 0))
    logs = np.where(np.sign(values) * np.sign(_previous(values)) < 0, np.inf, logs)
    return move, _factor(np.where(np.abs(move) > _LEAST_RATE_JUMP, logs, 0))


def _unusual(move: Floats) -> Floats:
    """Scale each daily move by the 95th percentile of the previous year's absolute moves."""
    sizes = pd.Series(np.abs(move))
    large = sizes.rolling(_YEAR, _FEWEST_DAYS).quantile(0.95).shift()
    return (sizes / large.where(large > 0)).fillna(0).to_numpy()


def _previous(price: Floats) -> Floats:
    return np.append(np.nan, price)[:-1]


def _weekdays_between(days: npt.NDArray[np.datetime64]) -> npt.NDArray[np.int64]:
    return np.busday_count(np.append(days[:1], days[:-1] + 1), days)


def _factor(move: Floats) -> Floats:
    """Turn log returns into factors of 1 or more, rounded so that 4 times is not over 4."""
    times: Floats = np.exp(np.minimum(np.abs(move), 600))
    return times.round(10)
