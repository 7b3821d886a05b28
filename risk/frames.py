"""The one shape of frame in which every forecast comes."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from risk.arrays import Floats, Texts
from risk.models.base import BLOCK, joined
from risk.tails.base import OK, Measures


def forecast_frame(
    blocks: Iterable[Measures],
    as_of: "pd.Index[Any]",
    date: ExtensionArray,
    levels: Floats,
    loss: Floats,
    horizon: int,
) -> pd.DataFrame:
    """A row for each day and level. `as_of`, `date` and `loss` have an entry for each day."""
    _keep_freed_memory()
    result = joined(list(blocks))
    rows = np.repeat(np.arange(loss.size), levels.size)
    level, var, loss = np.tile(levels, loss.size), result.var.ravel(), loss[rows]
    columns = {
        "as_of": as_of[rows],
        "date": date.take(rows),
        "level": level,
        "var": var,
        "es": result.es.ravel(),
        "sigma": result.sigma[rows],
        "loss": loss,
        "pit": _on_the_side_of_var(result.pit[rows], loss, var, level),
        "status": _as_text(result.status.ravel()),
    }
    if horizon > 1:
        columns["horizon"] = np.full(rows.size, horizon)
    return pd.DataFrame(columns, copy=False)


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
