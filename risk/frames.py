"""Building the DataFrame in which every forecast is returned."""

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
    """Build the table of VaR and ES forecasts, with a row for each day and level.

    `as_of`, `date` and `loss` have an entry for each day.
    """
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
    """Make glibc keep freed arrays for reuse, which halves the time of the quick models.

    Once it has freed one larger array, it no longer hands smaller ones back to the system.
    """
    np.empty(8 * BLOCK)


def _on_the_side_of_var(pit: Floats, loss: Floats, var: Floats, level: Floats) -> Floats:
    """Correct rounding in the PIT, so that `pit > level` exactly on the days of a VaR breach.

    The PIT (probability integral transform) is the forecast probability of a loss no larger.
    """
    breach = loss > var
    wrong = breach != (pit > level)
    pit[wrong] = np.where(breach[wrong], np.nextafter(level[wrong], 1), level[wrong])
    return np.where(np.isnan(loss), np.nan, pit)


def _as_text(status: Texts) -> ExtensionArray:
    """Convert statuses to a pandas string array, quickly where nearly all are "ok"."""
    places = np.zeros(status.size, dtype=np.int64)
    # A list counts by identity first, which is far quicker than comparing the strings.
    noted = places > 0 if status.tolist().count(OK) == status.size else status != OK
    places[noted] = 1 + np.arange(noted.sum())
    return pd.array([OK, *status[noted]], dtype="str").take(places)
