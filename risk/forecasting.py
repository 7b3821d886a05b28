"""Next-day, rolling and hold-out forecasts of VaR and ES for one series."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from risk import checks, doubts
from risk.arrays import Floats, Indices
from risk.cache import FitCache
from risk.errors import InputError
from risk.frames import forecast_frame
from risk.horizons import methods
from risk.models import catalogue
from risk.models.base import Model
from risk.models.catalogue import ModelLike
from risk.models.timeline import Timeline

Levels: TypeAlias = float | Iterable[float]
LEVELS = (0.975, 0.99)


def forecast(
    returns: checks.Values,
    model: ModelLike,
    levels: Levels = LEVELS,
    *,
    horizon: int = 1,
    horizon_method: str | None = None,
    paths: int | None = None,
) -> pd.DataFrame:
    """Forecast VaR and ES for the next day or days, from a fit to all of `returns`.

    Parameters
    ----------
    returns : Series or array
        Finite log returns, oldest first. VaR and ES come in the same unit, positive for losses.
    model : Model or str
        A name from `catalogue`, such as "blend", or what `model` returns.
    levels : float or floats
        Confidence levels: by default 0.975 and 0.99.
    horizon : int
        The loss is that of so many trading days together: at most a quarter of the window.
    horizon_method : str, optional
        "paths" simulates, and is the default for a model with a volatility. "overlap" takes the
        window's overlapping sums, and is the default for `hs` and `age`. "sqrt" scales one day.
    paths : int, optional
        How many to simulate, from 100 to 1,000,000. The default is 20,000. The date seeds them.

    Returns
    -------
    DataFrame
        A row for each day and level, in that order. `as_of` is the last close used, and `date` the
        day forecast; without dates they are positions. Then `level`, `var`, `es`, `sigma` (NaN for
        a model with no volatility), the realised `loss`, its `pit`, and `status`, which is "ok" or
        says what was done instead. `date`, `loss` and `pit` are null on tomorrow's rows.
        A horizon above 1 adds the column `horizon`, and `date` is then the last of its days.

    Examples
    --------
    >>> from arch.data import sp500
    >>> import risk
    >>> returns = risk.log_returns(sp500.load()["Close"])
    >>> risk.forecast(returns[-1000:], "hs")[["level", "var", "es"]].round(3)
       level    var     es
    0  0.975  0.021  0.027
    1  0.990  0.026  0.034
    >>> risk.forecast(returns[-1000:], "blend", 0.99, horizon=10)["var"].round(2).item()
    0.17
    """
    timeline, chosen = holdout_timeline(returns, model, last=0)
    return _frame(chosen, timeline, timeline.days, levels, horizon, horizon_method, paths)


def rolling_forecast(
    returns: checks.Values,
    model: ModelLike,
    window: int = 1000,
    levels: Levels = LEVELS,
    last: int | None = None,
    *,
    as_of: Iterable[Any] | None = None,
    cache: FitCache | None = None,
    horizon: int = 1,
    horizon_method: str | None = None,
    paths: int | None = None,
) -> pd.DataFrame:
    """Forecast VaR and ES as of each day that has `window` returns behind it.

    Parameters
    ----------
    returns, model, levels, horizon, horizon_method, paths
        As for `forecast`, which also describes the result.
    window : int
        How many returns each fit uses.
    last : int, optional
        Only the forecasts as of the last day and of this many days before it.
    as_of : dates, optional
        Only the forecasts as of these days. Like `last`, it changes no number.
    cache : FitCache, optional
        Shares fits with other calls.

    Examples
    --------
    >>> from arch.data import sp500
    >>> import risk
    >>> returns = risk.log_returns(sp500.load()["Close"])
    >>> frame = risk.rolling_forecast(returns, "fhs-ewma", levels=0.99, last=250)
    >>> len(frame), int((frame["loss"] > frame["var"]).sum())
    (251, 3)
    """
    past, chosen = checks.history(returns), catalogue.model(model)
    window, count = checked_window(window, chosen), past.values.size
    if window > count:
        raise InputError(
            f"The window is {window:,} returns, but there are only {count:,}. "
            "Use a shorter window or a longer history."
        )
    days = np.arange(window - 1, count)
    if last is not None:
        if (last := checks.whole_number(last, "last", 0)) > count - window:
            raise InputError(
                f"last={last:,} with a window of {window:,} needs {last + window:,} returns, but "
                f"there are only {count:,}. Use last={count - window} or less, or a shorter window."
            )
        days = days[-last - 1 :]
    if as_of is not None:
        days = _select(past.index, days, as_of)
    timeline = Timeline(past, window, cache or FitCache())
    return _frame(chosen, timeline, days, levels, horizon, horizon_method, paths)


def holdout_forecast(
    returns: checks.Values,
    model: ModelLike,
    last: int = 250,
    levels: Levels = LEVELS,
    *,
    horizon: int = 1,
    horizon_method: str | None = None,
    paths: int | None = None,
) -> pd.DataFrame:
    """Fit once, to all but the `last` returns; then forecast each of those days, and tomorrow.

    The parameters and the scale stay fixed, whatever the model's `refit`. The volatility, and the
    sample of a historical or Pareto tail, move on each day.

    Parameters
    ----------
    returns, model, levels, horizon, horizon_method, paths
        As for `forecast`, which also describes the result.
    last : int
        How many returns are held out of the fit.

    Examples
    --------
    >>> from arch.data import sp500
    >>> import risk
    >>> returns = risk.log_returns(sp500.load()["Close"])
    >>> frame = risk.holdout_forecast(returns, "garch-t", last=250, levels=0.99)
    >>> len(frame), int((frame["loss"] > frame["var"]).sum())
    (251, 7)
    """
    timeline, chosen = holdout_timeline(returns, model, last)
    return _frame(chosen, timeline, timeline.days, levels, horizon, horizon_method, paths)


def holdout_timeline(returns: checks.Values, model: ModelLike, last: int) -> tuple[Timeline, Model]:
    """Check the input of a fit to all but the `last` returns. Return its timeline and model."""
    past, chosen = checks.history(returns), catalogue.model(model)
    window = past.values.size - checks.whole_number(last, "last", 0)
    if window < chosen.least_observations:
        held = f" before the {last:,} held out" if last else ""
        raise InputError(
            f"Model {chosen.name!r} needs at least {chosen.least_observations} returns to fit, but "
            f"there are {max(window, 0)}{held}. Give a longer history, or choose a simpler model."
        )
    return Timeline(past, window, FitCache(), fit_once=True), chosen


def first_used(returns: checks.Values, model: ModelLike, window: int = 1000) -> Indices:
    """Return, for each day, the index of the oldest return that its rolling forecast uses.

    Between refits that is further back than `window`. It is -1 on days with too little history.

    Examples
    --------
    >>> first_used([0.01, -0.02, 0.0, 0.03, -0.01], "hs", window=3).tolist()
    [-1, -1, 0, 1, 2]
    """
    past, chosen = checks.history(returns), catalogue.model(model)
    first = chosen.first_used(Timeline(past, checked_window(window, chosen), FitCache()))
    first[: window - 1] = -1
    return first


def warm_up() -> None:
    """Compile the default models' kernels, or load them from disk. First use does so too.

    Examples
    --------
    >>> warm_up()
    """
    returns = np.random.default_rng(0).standard_normal(60)
    for name in catalogue.DEFAULT_MODELS:
        rolling_forecast(returns, name, window=58, levels=0.9)


def checked_window(window: int, model: Model) -> int:
    if checks.whole_number(window, "window", 1) < model.least_observations:
        raise InputError(
            f"Model {model.name!r} needs a window of at least {model.least_observations} returns; "
            f"got {window}. Use a longer window, or choose a simpler model."
        )
    return int(window)


def _select(index: "pd.Index[Any]", days: Indices, as_of: Iterable[Any]) -> Indices:
    single = isinstance(as_of, str) or not np.iterable(as_of)
    wanted = pd.Index([as_of] if single else as_of if hasattr(as_of, "dtype") else list(as_of))
    if isinstance(index, pd.DatetimeIndex):
        try:
            wanted = pd.DatetimeIndex(wanted).tz_localize(None)
        except (TypeError, ValueError):
            raise InputError("as_of must be dates, such as '2020-03-16'.") from None
    found = index.get_indexer(wanted)
    if (missing := np.flatnonzero(found < days[0])).size:
        raise InputError(
            f"There is no forecast as of {checks.label(wanted[missing[0]])}. Choose among the days "
            f"of the returns from {checks.label(index[days[0]])} to {checks.label(index[-1])}."
        )
    return np.unique(found).astype(np.int64)


def _frame(
    model: Model, timeline: Timeline, days: Indices, levels: Levels, *ahead: Any
) -> pd.DataFrame:
    """Forecast VaR and ES as of the days with these indices, and return the forecast table.

    `ahead` is the horizon, its method and the number of paths.
    """
    confidence = checks.confidence_levels(levels)
    read = methods.checked(model, timeline.window, confidence, *ahead)
    values, index = timeline.history.values, timeline.history.index
    if not days.size:
        plain, today = catalogue.model("hs"), np.array([values.size - 1])
        return _frame(plain, timeline, today, confidence, read.days, "sqrt", None).iloc[:0]
    doubts.warn([*doubts.about_returns(values), *doubts.about_levels(confidence, timeline.window)])
    loss = realised_losses(values, read.days)[days]
    known, step = np.nan_to_num(loss), read.days_at_once(model, timeline)
    blocks = (
        model.outlook(timeline, days[k : k + step], read).measures(confidence, known[k : k + step])
        for k in range(0, days.size, step)
    )
    labels = index.astype("Int64") if index.dtype.kind in "iu" else index
    ends = np.where(days + read.days < values.size, days + read.days, -1)
    date = labels.array.take(ends, allow_fill=True)
    return forecast_frame(blocks, index[days], date, confidence, loss, read.days)


def realised_losses(returns: Floats, horizon: int) -> Floats:
    """Return each day's loss over the next `horizon` log returns, or NaN until they are known.

    Examples
    --------
    >>> realised_losses(np.array([0.01, -0.02, -0.03, 0.01]), 2).round(2).tolist()
    [0.05, 0.02, nan, nan]
    """
    horizon = checks.whole_number(horizon, "horizon", 1)
    padded, loss = np.append(returns, np.full(horizon, np.nan)), np.zeros(returns.size)
    for lag in range(1, horizon + 1):
        loss -= padded[lag : lag + returns.size]
    return loss
