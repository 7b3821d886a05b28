"""Next-day, rolling and hold-out forecasts, all in one shape of frame."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from risk import checks
from risk.arrays import Floats, Positions, Texts
from risk.cache import FitCache
from risk.errors import InputError
from risk.models import catalogue
from risk.models.base import BLOCK, Model, joined
from risk.models.catalogue import ModelLike
from risk.models.timeline import Timeline
from risk.tails.base import OK

Levels: TypeAlias = float | Iterable[float]
LEVELS = (0.975, 0.99)


def forecast(returns: checks.Values, model: ModelLike, levels: Levels = LEVELS) -> pd.DataFrame:
    """The next day's VaR and ES, from a fit to all of `returns`.

    Parameters
    ----------
    returns : Series or array
        Finite log returns, oldest first. VaR and ES come in the same unit, positive for losses.
    model : Model or str
    levels : float or floats
        Confidence levels.

    Returns
    -------
    DataFrame
        A row for each day and level, in that order. `as_of` is the last close used, and `date` the
        day forecast; without dates they are positions. Then `level`, `var`, `es`, `sigma` (NaN for
        a model with no volatility), the realised `loss`, its `pit`, and `status`, which is "ok" or
        says what was done instead. `date`, `loss` and `pit` are null on tomorrow's rows.
    """
    return holdout_forecast(returns, model, last=0, levels=levels)


def rolling_forecast(
    returns: checks.Values,
    model: ModelLike,
    window: int = 1000,
    levels: Levels = LEVELS,
    last: int | None = None,
    *,
    as_of: Iterable[Any] | None = None,
    cache: FitCache | None = None,
) -> pd.DataFrame:
    """A forecast as of each day that has `window` returns behind it, refitted by the calendar.

    Parameters
    ----------
    returns, model, levels
        As for `forecast`, which also describes the result.
    window : int
        How many returns each fit uses.
    last : int, optional
        Only this many realised days, plus tomorrow.
    as_of : dates, optional
        Only the forecasts as of these days. Like `last`, it changes no number.
    cache : FitCache, optional
        Shares fits with other calls.
    """
    past, chosen = checks.history(returns), catalogue.model(model)
    window, count = _window(window, chosen), past.values.size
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
    return _frame(chosen, Timeline(past, window, cache or FitCache()), days, levels)


def holdout_forecast(
    returns: checks.Values, model: ModelLike, last: int = 250, levels: Levels = LEVELS
) -> pd.DataFrame:
    """Fit once, to all but the `last` returns; then forecast each of those days, and tomorrow.

    The parameters and the scale stay fixed, whatever the model's `refit`. The volatility, and the
    sample of a historical or Pareto tail, move on each day. `forecast` describes the rest.
    """
    timeline, chosen = holdout_timeline(returns, model, last)
    days = np.arange(timeline.window - 1, timeline.history.values.size)
    return _frame(chosen, timeline, days, levels)


def holdout_timeline(returns: checks.Values, model: ModelLike, last: int) -> tuple[Timeline, Model]:
    """The checked input of a single fit."""
    past, chosen = checks.history(returns), catalogue.model(model)
    window = past.values.size - checks.whole_number(last, "last", 0)
    if window < chosen.least_observations:
        held = f" before the {last:,} held out" if last else ""
        raise InputError(
            f"Model {chosen.name!r} needs at least {chosen.least_observations} returns to fit, but "
            f"there are {max(window, 0)}{held}. Give a longer history, or choose a simpler model."
        )
    return Timeline(past, window, FitCache(), fit_once=True), chosen


def first_used(returns: checks.Values, model: ModelLike, window: int = 1000) -> Positions:
    """For each day, the position of the oldest return on which its rolling forecast depends.

    Between refits that is further back than `window`. It is -1 on days with too little history.
    """
    past, chosen = checks.history(returns), catalogue.model(model)
    first = chosen.first_used(Timeline(past, _window(window, chosen), FitCache()))
    first[: window - 1] = -1
    return first


def warm_up() -> None:
    """Compile the default models' kernels, or load them from disk. First use does so too."""
    returns = np.random.default_rng(0).standard_normal(60)
    for name in catalogue.DEFAULT_MODELS:
        rolling_forecast(returns, name, window=58)


def _window(window: int, model: Model) -> int:
    if checks.whole_number(window, "window", 1) < model.least_observations:
        raise InputError(
            f"Model {model.name!r} needs a window of at least {model.least_observations} returns; "
            f"got {window}. Use a longer window, or choose a simpler model."
        )
    return int(window)


def _select(index: "pd.Index[Any]", days: Positions, as_of: Iterable[Any]) -> Positions:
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


def _frame(model: Model, timeline: Timeline, days: Positions, levels: Levels) -> pd.DataFrame:
    confidence = checks.confidence_levels(levels)
    values, index = timeline.history.values, timeline.history.index
    if not days.size:
        plain = catalogue.model("hs")
        return _frame(plain, timeline, np.array([values.size - 1]), confidence).iloc[:0]
    loss = 0.0 - np.append(values, np.nan)[days + 1]
    _keep_freed_memory()
    known, step = np.nan_to_num(loss), model.days_at_once(timeline)
    result = joined(
        [
            model.outlook(timeline, days[k : k + step]).measures(confidence, known[k : k + step])
            for k in range(0, days.size, step)
        ]
    )
    rows, per_day = np.repeat(days, confidence.size), confidence.size
    labels = index.astype("Int64") if index.dtype.kind in "iu" else index
    following = np.where(rows + 1 < values.size, rows + 1, -1)
    level, var = np.tile(confidence, days.size), result.var.ravel()
    loss, pit = np.repeat(loss, per_day), np.repeat(result.pit, per_day)
    return pd.DataFrame(
        {
            "as_of": index[rows],
            "date": labels.array.take(following, allow_fill=True),
            "level": level,
            "var": var,
            "es": result.es.ravel(),
            "sigma": np.repeat(result.sigma, per_day),
            "loss": loss,
            "pit": _on_the_side_of_var(pit, loss, var, level),
            "status": _as_text(result.status.ravel()),
        },
        copy=False,
    )


def _keep_freed_memory() -> None:
    """glibc hands each block's arrays back to the system and faults them in again, which doubles
    the time of the quick models. Once it has freed a larger array, it keeps the smaller ones."""
    np.empty(8 * BLOCK)


def _on_the_side_of_var(pit: Floats, loss: Floats, var: Floats, level: Floats) -> Floats:
    """Where a loss is all but equal to VaR, rounding must not part `pit > level` from a breach."""
    breach = loss > var
    wrong = breach != (pit > level)
    pit[wrong] = np.where(breach[wrong], np.nextafter(level[wrong], 1), level[wrong])
    return np.where(np.isnan(loss), np.nan, pit)


def _as_text(status: Texts) -> ExtensionArray:
    """Nearly every status is ok, and pandas converts strings one by one."""
    noted, places = status != OK, np.zeros(status.size, dtype=np.int64)
    places[noted] = 1 + np.arange(noted.sum())
    return pd.array([OK, *status[noted]], dtype="str").take(places)
