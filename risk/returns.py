"""Log returns from prices, and a portfolio's returns from those of its assets."""

import warnings
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from risk import checks, doubts
from risk.arrays import Floats
from risk.errors import InputError, LeverageWarning


@overload
def log_returns(prices: "pd.Series[Any]") -> "pd.Series[float]": ...
@overload
def log_returns(prices: pd.DataFrame) -> pd.DataFrame: ...
@overload
def log_returns(prices: Floats | list[float]) -> Floats: ...
def log_returns(prices: Any) -> Any:
    """Return the log returns of prices, as fractions, each dated on the day on which it ends.

    The result is of the same kind as `prices`, one row shorter. A Polars frame gives a pandas
    frame, with its column of dates as the index.

    Parameters
    ----------
    prices : Series, DataFrame or array
        Positive and finite, oldest first. A frame has a column for each asset, and only the dates
        on which every asset has a price are used: a return then spans any market's holiday.

    Examples
    --------
    >>> log_returns([100.0, 110.0, 99.0]).round(4).tolist()
    [0.0953, -0.1054]
    """
    prices = checks.dated(prices, "prices")
    if isinstance(prices, pd.DataFrame):
        if prices.columns.empty:
            raise InputError("prices has no column. Give one for each asset.")
        return pd.concat(
            [log_returns(column) for _, column in _common_days(prices).items()], axis=1
        )
    past = checks.history(prices, "prices")
    if past.values.size < 2:
        raise InputError(f"A return needs at least 2 prices; got {past.values.size}.")
    bad = np.flatnonzero(past.values <= 0)
    if bad.size:
        raise InputError(
            f"prices must be positive, but {checks.label(past.index[bad[0]])} has "
            f"{past.values[bad[0]]}. Drop or mend that row. If these are returns already, "
            "use them as they are."
        )
    doubts.warn(doubts.about_prices(past.values))
    returns = np.diff(np.log(past.values))
    if isinstance(prices, pd.Series):
        return pd.Series(returns, past.index[1:], name=prices.name)
    return returns


@overload
def portfolio_returns(
    returns: pd.DataFrame, weights: Any = None, *, exact: bool = False
) -> "pd.Series[float]": ...
@overload
def portfolio_returns(returns: Floats, weights: Any = None, *, exact: bool = False) -> Floats: ...
def portfolio_returns(returns: Any, weights: Any = None, *, exact: bool = False) -> Any:
    """Return the daily returns of a weighted portfolio, as fractions of its value.

    The result is a Series for a frame with dates, and otherwise an array.

    Parameters
    ----------
    returns : DataFrame or array, days x assets
        Log returns on common dates, as `log_returns` gives for a frame of prices.
    weights : mapping, Series, DataFrame or array, optional
        Equal by default; one for each asset; or one row a day, held from the close before. Labelled
        weights are matched by label. If their absolute values sum to more than 1, there is a
        `LeverageWarning`.
    exact : bool
        False gives the first-order sum of w x. True gives the sum of w (exp(x) - 1), which is the
        portfolio's simple return.

    Examples
    --------
    >>> assets = pd.DataFrame({"A": [0.01, -0.02], "B": [0.03, 0.0]})
    >>> portfolio_returns(assets, {"A": 0.75, "B": 0.25}).round(4).tolist()
    [0.015, -0.015]
    """
    given, returns = returns, checks.dated(returns, "returns")
    weights = checks.dated(weights, "weights")
    values = checks.as_floats(returns, "returns")
    if values.ndim != 2 or not values.size:
        raise InputError(f"returns must have a column for each asset; got shape {values.shape}.")
    if not np.isfinite(values).all():
        raise InputError(
            "returns must be finite. Where markets have different holidays, give log_returns "
            "the frame of prices: it keeps the common dates."
        )
    shares = _weights(returns, weights, values.shape)
    doubts.warn([doubt for column in values.T for doubt in doubts.about_returns(column)][:1])
    if (largest := np.abs(shares).sum(axis=-1).max()) > 1 + 1e-9:
        which = "weights" if (shares >= 0).all() else "absolute weights"
        message = f"The {which} sum to {largest:.4g}, so the portfolio is leveraged."
        warnings.warn(message, LeverageWarning, stacklevel=2)
    total = (shares * (np.expm1(values) if exact else values)).sum(axis=1)
    if not isinstance(returns, pd.DataFrame):
        return total
    has_labels = returns is given or isinstance(returns.index, pd.DatetimeIndex)
    return pd.Series(total, returns.index) if has_labels else total


def _common_days(prices: pd.DataFrame) -> pd.DataFrame:
    """Keep the days on which every asset has a price. Refuse dates in mixed time zones."""
    index, common = prices.index, prices.dropna()
    if len(common) == len(prices) or prices.shape[1] < 2:
        return common

    def has_day_twice(times: "pd.Index[Any]") -> bool:
        instants = pd.to_datetime(times, utc=True).sort_values()
        return bool((instants[1:] - instants[:-1] <= pd.Timedelta(hours=12)).any())

    is_dated = index.inferred_type in ("datetime64", "datetime") and index.is_unique
    own_days = (column.dropna().index for _, column in prices.items())
    if is_dated and has_day_twice(index) and not any(map(has_day_twice, own_days)):
        raise InputError(
            "The columns of prices have their days at different times, as when their time zones "
            "differ. Give each plain dates before you join them, as with "
            "series.tz_localize(None).rename(pd.Timestamp.normalize)."
        )
    if len(common) < 2 <= len(prices):
        counts = prices.count()
        raise InputError(
            f"A return needs at least 2 prices, and the columns have {len(common)} dates in "
            f"common. {counts.idxmin()!r} has the fewest prices, {counts.min()}: drop it, or "
            "check that the dates overlap."
        )
    return common


def _weights(returns: pd.DataFrame | ArrayLike, weights: Any, shape: tuple[int, ...]) -> Floats:
    if weights is None:
        return np.full(shape[1], 1 / shape[1])
    if isinstance(weights, dict):
        weights = pd.Series(weights)
    names = weights.axes[-1] if isinstance(weights, pd.Series | pd.DataFrame) else None
    if names is not None and not isinstance(returns, pd.DataFrame):
        if not names.equals(pd.RangeIndex(len(names))):
            raise InputError(
                "weights have names, but returns do not. Give the returns as a frame, or the "
                "weights as an array in the order of their columns."
            )
    elif names is not None and isinstance(returns, pd.DataFrame):
        if set(names) != set(returns.columns):
            raise InputError(
                f"weights name {list(names)}, but returns have {list(returns.columns)}. "
                "Give one weight for each column."
            )
        weights = weights[returns.columns]
        if isinstance(weights, pd.DataFrame):
            if not weights.index.is_unique:
                raise InputError("weights have a day twice. Keep one row for each day.")
            zones = [getattr(frame.index, "tz", None) for frame in (weights, returns)]
            if str(zones[0]) != str(zones[1]) and not returns.index.isin(weights.index).all():
                raise InputError(
                    f"The time zones of the dates differ: weights have {zones[0] or 'none'} and "
                    f"returns have {zones[1] or 'none'}. Give plain dates, as with "
                    "frame.tz_localize(None)."
                )
            weights = weights.reindex(returns.index)
    shares = checks.as_floats(weights, "weights")
    if shares.shape not in (shape, shape[1:]):
        raise InputError(
            f"weights have shape {shares.shape}. Give {shape[1]} (one for each asset), "
            f"or {shape[0]} rows of {shape[1]} (one row a day)."
        )
    if not np.isfinite(shares).all():
        raise InputError("weights must be finite. Give one for every asset on every day.")
    return shares
