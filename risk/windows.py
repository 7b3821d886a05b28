"""Forecasts from separate windows of returns, such as a book's scenarios of each day."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from risk import checks, doubts
from risk.arrays import Floats
from risk.cache import FitCache
from risk.errors import InputError
from risk.forecasting import LEVELS, Levels, checked_window
from risk.frames import forecast_frame
from risk.horizons import methods
from risk.models import catalogue
from risk.models.base import BLOCK
from risk.models.catalogue import ModelLike
from risk.models.timeline import StackedWindows, date_keys
from risk.tails.base import Measures


def window_forecasts(
    windows: ArrayLike,
    model: ModelLike,
    levels: Levels = LEVELS,
    *,
    as_of: Iterable[Any] | None = None,
    loss: ArrayLike | None = None,
    horizon: int = 1,
    horizon_method: str | None = None,
    paths: int | None = None,
    net: ArrayLike | None = None,
    cache: FitCache | None = None,
    lag_correlation: ArrayLike | None = None,
) -> pd.DataFrame:
    """Forecast VaR and ES from each row of `windows`, with a new fit for each.

    Parameters
    ----------
    windows : array, forecasts x returns
        Finite returns, oldest first in each row.
    model, levels, horizon, horizon_method, paths
        As for `forecast`, which also describes the result. Its `date` is null here.
    as_of : dates, optional
        One for each row. They seed any draws. By default, the rows' positions.
    loss : array, optional
        The loss that followed each row over the horizon, or NaN. It gives the `pit`.
    net : array, optional
        For simple returns on a book's exposure: each row's net value over that exposure, 1 if all
        is long and -1 if all is short. Paths then compound. By default their returns add up.
    lag_correlation : array, optional
        Each row's autocorrelation from one day to the next, as in a book whose markets close at
        different times. Paths are widened or narrowed to the variance that it gives the horizon.

    Examples
    --------
    >>> windows = [[0.01, -0.02, 0.0, -0.04, 0.03], [0.02, -0.04, 0.0, -0.08, 0.06]]
    >>> window_forecasts(windows, "hs", 0.75)["var"].tolist()
    [0.02, 0.04]
    """
    rows, chosen = checks.as_floats(windows, "windows"), catalogue.model(model)
    if rows.ndim != 2 or not rows.size or not np.isfinite(rows).all():
        raise InputError("windows must be finite numbers, with a row for each forecast.")
    (count, window), confidence = rows.shape, checks.confidence_levels(levels)
    checked_window(window, chosen)
    read = methods.checked(chosen, window, confidence, horizon, horizon_method, paths)
    # A book's scenarios are never prices, though a bond's steady carry may look like them.
    about_returns = doubts.about_returns(rows[-1]) if net is None else []
    doubts.warn([*about_returns, *doubts.about_levels(confidence, window)])
    index = pd.RangeIndex(count) if as_of is None else checks.as_dates(pd.Index(as_of), "as_of")
    if index.size != count or index.hasnans:
        raise InputError(f"as_of must have a date for each of the {count:,} windows.")
    dated = isinstance(index, pd.DatetimeIndex)
    keys = date_keys(index) if dated else np.full(count, window - 1)
    outcome = _for_each(np.nan if loss is None else loss, count, "loss")
    shares = _for_each(0.0 if net is None else net, count, "net")
    if not (np.abs(shares) <= 1 + 1e-9).all():
        raise InputError("net must lie between -1 and 1: it is a share of the exposure.")
    lags = _for_each(0.0 if lag_correlation is None else lag_correlation, count, "lag_correlation")
    if not (np.abs(lags) <= 0.5).all():
        raise InputError("lag_correlation must lie between -0.5 and 0.5.")
    shared = cache or FitCache()

    def blocks() -> Iterator[Measures]:
        step = read.days_at_once(chosen, StackedWindows.of(rows[:1], keys[:1], shares[:1], shared))
        step = min(step, max(BLOCK // window, 1))
        for part in (slice(k, k + step) for k in range(0, count, step)):
            stack = StackedWindows.of(rows[part], keys[part], shares[part], shared)
            stack = replace(stack, row_lag=lags[part])
            outlook = chosen.outlook(stack, stack.days, read)
            yield outlook.measures(confidence, np.nan_to_num(outcome[part]))

    labels = index.astype("Int64") if index.dtype.kind in "iu" else index
    unknown = labels.array.take(np.full(count, -1), allow_fill=True)
    return forecast_frame(blocks(), index, unknown, confidence, outcome, read.days)


def _for_each(values: ArrayLike, count: int, what: str) -> Floats:
    numbers = checks.as_floats(values, what)
    if numbers.shape not in ((), (count,)):
        raise InputError(f"{what} must have one number for each of the {count:,} windows.")
    return np.full(count, numbers)
