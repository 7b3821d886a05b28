"""The distribution of the number of breaches when losses over several days overlap.

Such breaches cluster even if the forecasts are right. As in ORE's traffic light, the losses are
taken as overlapping sums of independent normals. One long path with a fixed seed is simulated, so
that a zone depends only on the count.
"""

from functools import lru_cache
from math import ceil, sqrt

import numpy as np
from scipy.special import ndtri

from risk.arrays import Floats, Indices
from risk.backtests.null_distributions import CACHED_NULLS
from risk.compiled import kernel

_SEED = 250
_CHUNK = 500_000
_LONGEST_PATH = 32_000_000


@lru_cache(CACHED_NULLS)
def count_survival(days: int, tail: float, overlap: int) -> Floats:
    """Return P(k or more breaches) for overlapping multi-day losses, for k = 0 to `days` + 1."""
    table = _survival_table(tail, overlap)
    # A longer sample is cut into blocks, which are so long that few clusters straddle two.
    blocks = ceil(days / (len(table) - 1))
    law = np.ones(1)
    for block in range(blocks):
        law = np.convolve(law, np.trim_zeros(-np.diff(table[(days + block) // blocks]), "b"))
    survival = np.zeros(days + 2)
    survival[: len(law)] = np.cumsum(law[::-1])[::-1]
    return np.clip(survival, 0.0, 1.0)


@lru_cache(8)
def _survival_table(tail: float, overlap: int) -> Floats:
    """Tabulate P(k or more breaches in n days) in row n and column k, from the simulated path.

    With F(n, k) the sum of max(n - span, 0) over the spans of all k successive breaches,
    F(n, k) - F(n, k + 1) stretches of n days hold k breaches or more.
    """
    longest = min(max(500, 25 * overlap), 1500)
    breach_days, days = _simulate(tail, overlap)
    spans = np.zeros((longest + 3, longest + 1), np.int64)
    _count_spans(breach_days, spans)
    sums = spans.cumsum(axis=1).cumsum(axis=1)
    table: Floats = np.ascontiguousarray((sums[:-1] - sums[1:]).T / days)
    table[:, 0] = 1.0
    return table[:, : np.flatnonzero(table[-1])[-1] + 2].copy()


def _simulate(tail: float, overlap: int) -> tuple[Indices, int]:
    """Simulate overlapping losses. Return the days of their breaches, and the number of days."""
    random = np.random.default_rng(_SEED)
    limit = -ndtri(tail) * sqrt(overlap)
    # Frequent breaches cost more to count, and need a shorter path.
    chunks = ceil(min(_LONGEST_PATH, max(20_000 / tail**2, _CHUNK)) / _CHUNK)
    found = []
    for chunk in range(chunks):
        totals = random.standard_normal(_CHUNK + overlap).cumsum()
        sums = totals[overlap:] - totals[:-overlap]
        found.append(np.flatnonzero(sums > limit) + 2 * chunk * _CHUNK)
        found.append(np.flatnonzero(sums < -limit) + (2 * chunk + 1) * _CHUNK)
    return np.concatenate(found), 2 * chunks * _CHUNK


@kernel
def _count_spans(breach_days: Indices, spans: Indices) -> None:
    """Count in spans[k, n] how often k successive breaches took n days from first to last."""
    for first in range(len(breach_days)):
        for last in range(first, len(breach_days)):
            length = breach_days[last] - breach_days[first] + 1
            if length >= spans.shape[1]:
                break
            spans[last - first + 1, length] += 1
