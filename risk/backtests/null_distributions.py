"""The distributions of test statistics under the null hypothesis that forecasts are right."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, log1p, sqrt
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from risk.arrays import Floats, Indices

DRAWS = 9_999
CACHED_NULLS = 32

# Exact laws leave out outcomes rarer than NEGLIGIBLE, so no p-value is given below SMALLEST_P.
NEGLIGIBLE = 1e-24
SMALLEST_P = 1e-15

# Simulations work on this many numbers at a time, which bounds their memory.
BATCH = 100_000


@dataclass(frozen=True)
class Null:
    """A statistic's null distribution: ascending values, and the probability of each or more."""

    values: Floats
    survival: Floats

    @classmethod
    def exact(cls, values: Floats, weights: Floats) -> Self:
        order = np.argsort(values)
        survival = np.append(np.cumsum(weights[order][::-1])[::-1], 0.0)
        return cls(values[order], np.maximum(survival / survival[0], SMALLEST_P))

    @classmethod
    def simulated(cls, values: Floats) -> Self:
        """Build the distribution from draws, counting the observed value too (Dufour, 2006)."""
        return cls(np.sort(values), np.arange(len(values) + 1, 0, -1) / (len(values) + 1))

    def p_value(self, statistic: float) -> float:
        """Return the probability of a value at least as large, allowing for rounding."""
        position = self.values.searchsorted(statistic - 1e-9 * (1 + abs(statistic)))
        return float(self.survival[position])


def log_choose(n: ArrayLike, k: ArrayLike) -> Floats:
    """The logarithm of the binomial coefficient, for 0 <= k <= n."""
    n, k = np.asarray(n), np.asarray(k)
    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))


def breach_counts(days: int, tail: float) -> tuple[Indices, Floats]:
    """Return the plausible numbers of breaches, and their binomial probabilities."""
    counts = np.arange(days + 1)
    weights = np.exp(log_choose(days, counts) + counts * np.log(tail) + counts[::-1] * log1p(-tail))
    kept = weights > NEGLIGIBLE
    return counts[kept], weights[kept] / weights.sum()


def simulate_breach_days(
    days: int, tail: float, at_least: int, random: np.random.Generator
) -> Iterator[Indices]:
    """Simulate DRAWS samples of breach days in batches, each with `at_least` 1 or 2 breaches.

    A row holds the ascending days of one sample's breaches, from 0, and goes on past the end of
    the sample: entries of `days` or more are no breaches. Only the geometric gaps are drawn, so
    the cost follows the number of breaches, not of days.
    """
    # The day of the breach that meets the condition is negative binomial, cut off at the end.
    candidates = np.arange(days)
    weights = (1 - tail) ** candidates * candidates ** (at_least - 1)
    met = random.choice(days, DRAWS, p=weights / weights.sum())
    starts = met[:, None] if at_least == 1 else np.column_stack([random.integers(met), met])

    width = ceil(days * tail + 4 * sqrt(days * tail)) + 4
    for batch in np.array_split(starts, min(DRAWS, ceil(DRAWS * width / BATCH))):
        rows = batch
        while rows[:, -1].min() < days:
            waits = random.standard_exponential((len(rows), width)) / -log1p(-tail)
            gaps = waits.astype(np.int64) + 1
            rows = np.hstack([rows, rows[:, -1:] + gaps.cumsum(axis=1)])
        yield rows
