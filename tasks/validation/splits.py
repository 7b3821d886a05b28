"""Finds the jumps that splits leave in prices which were not adjusted for them."""

from collections.abc import Iterator, Mapping

import numpy as np
import numpy.typing as npt
import pandas as pd

Floats = npt.NDArray[np.float64]

SMALLEST = np.log(1.19)
"""A split of less than 6 for 5 cannot be told from a day's move."""

_DAYS_BEFORE, _DAYS_AFTER = 20, 5
_WHOLE = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100)
# New shares, old shares, and the move of the day itself that is allowed for.
_USUAL = np.array(
    [(n, 1, 0.08) for n in _WHOLE] + [(1, n, 0.08) for n in _WHOLE] + [(3, 2, 0.04), (5, 2, 0.05)]
)


def moves(price: npt.ArrayLike) -> Floats:
    """Log returns, with 0 for the first day."""
    logs: Floats = np.log(np.asarray(price, dtype=float))
    return np.diff(logs, prepend=logs[:1])


def unadjusted(
    bars: pd.DataFrame,
    price: str,
    announced: Mapping[pd.Timestamp, float],
    stated: pd.DataFrame | None,
) -> Floats:
    """Detect unadjusted stock splits: return for each day the split ratio behind its move, or 1.

    The evidence is the splits that the source has `announced`, in new shares for each old one, its
    adjusted closes, and the columns `stated` in a file.
    """
    move = moves(bars[price])
    days = bars["date"].to_numpy()
    found = np.zeros(len(bars))
    for day, ratio in announced.items():
        # Yahoo's jump often lies days before the split, and may go the other way and come back.
        place, size = int(np.searchsorted(days, day.to_datetime64())), abs(np.log(ratio))
        near = slice(max(0, place - _DAYS_BEFORE), place + _DAYS_AFTER + 1)
        fits = (np.abs(np.abs(move[near]) - size) < 0.02 + 0.15 * size) & (size > SMALLEST)
        found[near] = np.where(fits, -np.sign(move[near]) * size, found[near])
    for shown in (*_shown(bars, move, stated), on_rows(days, announced)):
        is_large = np.abs(shown) > SMALLEST
        found = np.where(is_large & (-move * np.sign(shown) > 0.7 * np.abs(shown)), shown, found)
    ratios = np.ones(len(bars))
    ratios[found != 0] = [tidy(ratio) for ratio in np.exp(found[found != 0])]
    return ratios


def tidy(ratio: float) -> float:
    """Round a split ratio to a simple fraction: 3.9998 from rounded prices is 4 for 1."""
    times = float(max(ratio, 1 / ratio))
    fractions = (round(times * shares) / shares for shares in range(1, 6))
    simple = next((one for one in fractions if abs(one / times - 1) < 2e-3), times)
    return simple if ratio > 1 else 1 / simple


def on_rows(days: npt.NDArray[np.datetime64], splits: Mapping[pd.Timestamp, float]) -> Floats:
    """Return the log of the split ratio for each price date, or 0 where there is no split.

    A split shows in the first price from its day on.
    """
    logs = np.zeros(len(days) + 1)
    for day, ratio in splits.items():
        logs[np.searchsorted(days, day.to_datetime64())] += np.log(ratio)
    return logs[:-1]


def usual(move: Floats) -> tuple[Floats, Floats]:
    """Match each log return to a common stock split, such as 2 for 1; zeros if none fits.

    Return the numbers of new and of old shares.
    """
    shares = np.zeros((len(move), 2))
    for row in np.flatnonzero(np.abs(move) > SMALLEST):
        distance = np.abs(move[row] + np.log(_USUAL[:, 0] / _USUAL[:, 1]))
        if (distance < _USUAL[:, 2]).any():
            shares[row] = _USUAL[distance.argmin(), :2]
    return shares[:, 0], shares[:, 1]


def _shown(bars: pd.DataFrame, move: Floats, stated: pd.DataFrame | None) -> Iterator[Floats]:
    """Yield estimates of each day's log split ratio, from adjusted closes and similar columns.

    The most exact estimate comes last.
    """
    true_moves = [_changes(bars["adj_close"].to_numpy())]
    exact = []
    if stated is not None:
        own = stated.set_index("date").reindex(bars["date"])
        true_moves.append(_logs(1 + own["return"].to_numpy()))
        # Some vendors multiply by their factor, and some divide.
        exact.append(-np.sign(move) * np.abs(_changes(own["factor"].to_numpy())))
        listed = stated[(stated["split"] > 0) & (stated["split"] < np.inf)]
        splits = dict(zip(listed["date"], listed["split"], strict=True))
        exact.append(on_rows(bars["date"].to_numpy(), splits))
    for true_move in true_moves:
        implied = true_move - move
        known = ~np.isnan(implied)
        # A column that differs from the price on most days is about something else.
        if known.any() and np.median(np.abs(implied[known])) <= np.median(np.abs(move)) / 4 + 1e-4:
            yield implied
    yield from exact


def _logs(values: Floats) -> Floats:
    return np.log(np.where((values > 0) & (values < np.inf), values, np.nan))


def _changes(values: Floats) -> Floats:
    return np.diff(_logs(values), prepend=np.nan)
