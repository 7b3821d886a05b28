"""What the rules look at, as one column each. Nothing here decides: the limits are in rules.py."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import numpy.typing as npt
import pandas as pd

from tasks.calendars import is_holiday, missing_before
from tasks.settings.series import SeriesSettings

Floats = npt.NDArray[np.float64]


def of_rows(bars: pd.DataFrame, settings: SeriesSettings) -> pd.DataFrame:
    price = bars[settings.price]
    return pd.DataFrame(
        {
            "price": price,
            "prices_that_day": price.groupby(bars["date"]).transform("nunique"),
            "excluded": _among(bars, settings.exclude_dates).astype(int),
        }
    )


def of_excursions(bars: pd.DataFrame, settings: SeriesSettings) -> pd.DataFrame:
    """`excursion`: by what factor a day stands out, where the next day takes that move back.

    A move is taken back when under a quarter of its logarithm is left.
    """
    price = bars[settings.price]
    move = _moves(price)
    left = move + np.append(move[1:], np.nan)
    reverts = (np.abs(left) < np.abs(move) / 4) & ~_among(bars, settings.accept_moves)
    for day in np.flatnonzero(reverts[:-1]):
        if reverts[day]:
            reverts[day + 1] = False  # A good day between two bad ones only seems to stand out.
    return pd.DataFrame(
        {
            "price": price,
            "previous": price.shift(),
            "excursion": _factor(np.where(reverts, move, 0)),
        }
    )


def of_moves(
    bars: pd.DataFrame,
    settings: SeriesSettings,
    splits: Mapping[pd.Timestamp, float],
    since: date | None,
) -> pd.DataFrame:
    price = bars[settings.price]
    move = _moves(price)
    settled = _among(bars, settings.accept_moves)
    if since is not None:
        settled = settled | (bars["date"] < pd.Timestamp(since)).to_numpy()
    unexplained = np.where(settled, 0, move)

    # A split shows in the first price from its day on, even if that day itself has none.
    split = np.ones(len(bars) + 1)
    for day, ratio in splits.items():
        split[bars["date"].searchsorted(day)] *= ratio
    split = split[:-1]
    # A small split cannot be told from an ordinary day's move.
    split_move = np.where(np.abs(np.log(split)) > np.log(1.2), -np.log(split), np.inf)

    # Feeds write 0 for an open, a high or a low that they do not have.
    given = bars[["open", "close", "high", "low"]].replace(0, np.nan).to_numpy()
    ends, high, low = given[:, :2], given[:, 2], given[:, 3]
    with np.errstate(all="ignore"):
        beyond = np.fmax(np.fmax.reduce(ends, axis=1) - high, low - np.fmin.reduce(ends, axis=1))
        outside = np.fmax(beyond, low - high) / price.to_numpy()
        change = np.expm1(move)
    return pd.DataFrame(
        {
            "price": price,
            "previous": price.shift(),
            "change": change,
            "jump": _factor(unexplained),
            "split": split,
            "share_of_split": unexplained / split_move,
            "repeats": (price == price.shift()).astype(int),
            "outside_range": outside,
            "on_holiday": is_holiday(bars["date"], settings.calendar).astype(int),
            "missing_before": missing_before(bars["date"], settings.calendar),
            "weekdays_before": _weekdays_between(bars["date"]),
        }
    )


def _moves(price: "pd.Series[float]") -> Floats:
    """Log returns, with 0 for the first day."""
    logs = np.log(price.to_numpy())
    return np.diff(logs, prepend=logs[:1])


def _weekdays_between(dates: "pd.Series[pd.Timestamp]") -> npt.NDArray[np.int64]:
    days = dates.to_numpy(dtype="datetime64[D]")
    return np.busday_count(np.append(days[:1], days[:-1] + 1), days)


def _factor(move: Floats) -> Floats:
    """How many times, either way. Rounded, so that exactly 4 times is not more than 4 times."""
    times: Floats = np.exp(np.minimum(np.abs(move), 600))
    return times.round(10)


def _among(bars: pd.DataFrame, days: tuple[date, ...]) -> npt.NDArray[np.bool_]:
    return np.isin(bars["date"].to_numpy(), np.array(days, dtype="datetime64[us]"))
