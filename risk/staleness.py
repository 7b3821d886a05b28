"""Finding runs of stale prices, and the forecasts that they affect."""

import numpy as np
import pandas as pd

from risk import checks
from risk.arrays import Flags
from risk.cache import FitCache
from risk.forecasting import checked_window
from risk.models import catalogue, suspensions
from risk.models.catalogue import ModelLike
from risk.models.timeline import Timeline

#: The status of a forecast on one of the `stale_days` has these words in it.
STALE_MARK = MARK = suspensions.MARK


def stale_runs(returns: checks.Values) -> pd.DataFrame:
    """List the runs of days without a move in one window of log returns, as in a suspension.

    A run is ten or more equal returns, or twenty or more that are all under 3% of the window's mean
    absolute return. Each row has a run's `first` and `last` day, and its number of `days`.

    Examples
    --------
    >>> stale_runs([0.01, -0.02] + [0.0] * 12 + [-0.1]).to_dict("records")
    [{'first': 2, 'last': 13, 'days': 12}]
    """
    past = checks.history(returns)
    starts = stops = np.empty(0, dtype=np.int64)
    if past.values.size:
        _, starts, stops = suspensions.runs(past.values)
    first, last = past.index[starts], past.index[stops - 1]
    return pd.DataFrame({"first": first, "last": last, "days": stops - starts})


def stale_days(returns: checks.Values, model: ModelLike, window: int = 1000) -> Flags:
    """For each day, whether its rolling forecast rests on stale prices or a collapsed volatility.

    The forecast's `status` then says so. This finds those days without making any fit.

    Examples
    --------
    >>> returns = [0.0] * 10 + [0.01, -0.02, 0.03] * 5
    >>> np.flatnonzero(stale_days(returns, "hs", window=20)).tolist()
    [19]
    """
    past, chosen = checks.history(returns), catalogue.model(model)
    return chosen.disturbed(Timeline(past, checked_window(window, chosen), FitCache()))
