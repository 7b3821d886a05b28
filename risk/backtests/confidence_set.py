"""The model confidence set of Hansen, Lunde and Nason (2011), with the range statistic.

The p-values are those of arch's `MCS` for the same seed. The resamples depend only on the number
of days, so here they are drawn once for all the series and levels that have as many.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from risk.arrays import Floats, Indices
from risk.compiled import kernel

RESAMPLES = 1_000


def confidence_p_values(scores: Floats, block: int, seed: int) -> Floats:
    """Return each model's p-value in the model confidence set, from days x models of scores.

    `block` is the mean block length of the bootstrap.
    """
    days, models = scores.shape
    means = scores.mean(axis=0)
    errors = np.ascontiguousarray((_times_drawn(days, block, seed) @ (scores - means)).T) / days
    errors = errors[:, None] - errors
    spread = np.sqrt((errors**2).mean(axis=2) + np.eye(models))
    # A model that is worse by the same amount each day has an infinite statistic, and rightly so.
    with np.errstate(divide="ignore", invalid="ignore"):
        observed = (means[:, None] - means) / spread
        resampled = errors / spread[:, :, None]

    p_values, p_value, left = np.ones(models), 0.0, list(range(models))
    while len(left) > 1:
        pairs = np.ix_(left, left)
        largest = resampled[pairs].max(axis=(0, 1))
        p_value = max(p_value, float((observed[pairs].max() < largest).mean()))
        p_values[left.pop(int(observed[pairs].argmax()) // len(left))] = p_value
    return p_values


@lru_cache(16)
def _times_drawn(days: int, block: int, seed: int) -> NDArray[np.uint16]:
    """Count how often each resample of the stationary bootstrap draws each day."""
    random, counts = np.random.default_rng(seed), np.zeros((RESAMPLES, days), np.uint16)
    for row in counts:
        _count_days(random.integers(days, size=days), random.random(days), 1 / block, row)
    return counts


@kernel
def _count_days(
    starts: Indices, uniforms: Floats, restart: float, counts: NDArray[np.uint16]
) -> None:
    day = 0
    for i in range(len(starts)):
        day = starts[i] if i == 0 or uniforms[i] <= restart else day + 1
        if day == len(starts):
            day = 0
        counts[day] += 1
