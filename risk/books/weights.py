"""VaR and ES as weighted sums of scenarios. The same weights give each position's part."""

import math

import numpy as np
import pandas as pd
from scipy import special

from risk.arrays import Floats
from risk.dates import Days
from risk.models.base import Model
from risk.models.scenarios import filtered_scenarios


def scenario_weights(window: Floats, days: Days, model: Model, levels: Floats) -> Floats:
    """(VaR, ES) x levels x days: weights whose product with the window's losses is the figure.

    The last of the window's `days` seeds a model that draws, as it does in the forecast.
    """
    weights = np.zeros((2, levels.size, window.size))
    for part in filtered_scenarios(pd.Series(window, days), model, levels):
        filtered = -window * part.factors
        order = np.argsort(filtered, kind="stable")
        order = order[part.probabilities[order] > 0]
        losses, chances = filtered[order], part.probabilities[order]
        for k, level in enumerate(levels):
            for measure, (figure, ranked) in enumerate(
                [
                    (part.var[k], _harrell_davis(losses, chances, level)),
                    (part.es[k], _beyond(losses, chances, level)),
                ]
            ):
                if own := ranked @ losses:
                    weights[measure, k, order] += (
                        part.share * figure / own * ranked * part.factors[order]
                    )
    return weights


def _harrell_davis(losses: Floats, chances: Floats, level: float) -> Floats:
    """Harrell and Davis (1982). For unequal chances n is Kish's effective number of scenarios, as
    in Akinshin (2023). Tied losses share their weights, since they have no order."""
    n = chances.sum() ** 2 / (chances @ chances)
    steps = np.append(0, np.cumsum(chances))
    weights = np.diff(special.betainc((n + 1) * level, (n + 1) * (1 - level), steps / steps[-1]))
    tie = np.append(0, np.cumsum(np.diff(losses) != 0))
    return np.asarray((np.bincount(tie, weights) / np.bincount(tie, chances))[tie] * chances)


def _beyond(losses: Floats, chances: Floats, level: float) -> Floats:
    """The scenarios above VaR; if it ties with the largest, those."""
    if np.ptp(chances) == 0:
        below = math.floor((losses.size - 1) * level + 1e-9)
    else:
        below = max(int(np.searchsorted(np.cumsum(chances) / chances.sum(), level, "right")) - 1, 0)
    beyond = losses > losses[below]
    return np.asarray(chances * (beyond if beyond.any() else losses == losses[-1]))
