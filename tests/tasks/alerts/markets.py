"""Prices whose breaches are known beforehand."""

import numpy as np
import pandas as pd


def calming_prices(days=400, crashes=None):
    """Ever smaller swings, so historical simulation is breached only on the days of `crashes`.

    `crashes` gives the loss at each position.
    """
    moves = np.linspace(0.02, 0.005, days) * (-1.0) ** np.arange(days)
    for position, loss in (crashes or {}).items():
        moves[position] = -loss
    return pd.Series(100 * np.exp(moves.cumsum()), pd.bdate_range("2021-01-04", periods=days))
