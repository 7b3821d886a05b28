"""Historical simulation: the tail is the sample of standardised losses itself."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from risk import checks, doubts
from risk.arrays import Floats
from risk.errors import InputError
from risk.tails import empirical_kernels as kernels
from risk.tails.base import TIED, Filtered, Measures, Outlook, Tail, Windows, all_ok


@dataclass(frozen=True)
class SampleOutlook(Outlook):
    """An empirical loss distribution: `sigma` times a sample, with equal or given weights."""

    sample: Windows
    sigma: Floats
    weights: Floats | None = None

    def measures(self, levels: Floats, loss: Floats) -> Measures:
        values, ends, n = self.sample.values, self.sample.ends, self.sample.size
        out, pit, z = np.empty((2, ends.size, levels.size)), np.empty(ends.size), loss / self.sigma
        breaks = np.flatnonzero(np.diff(ends) != 1) + 1
        if self.weights is None and breaks.size:
            kernels.plain_apart(values, ends, n, levels, z, out, pit)
        else:
            for first, stop in pairwise([0, *breaks, ends.size]):
                run, days = values[ends[first] - n + 1 : ends[stop - 1] + 1], slice(first, stop)
                part = np.empty((2, stop - first, levels.size))
                if self.weights is None:
                    kernels.plain_sliding(run, np.sort(run[:n]), levels, z[days], part, pit[days])
                else:
                    order = np.argsort(run[:n], kind="stable")
                    kernels.aged_sliding(run, order, self.weights, levels, z[days], part, pit[days])
                out[:, days] = part
        status = all_ok(ends.size, levels.size)
        status[out[0] == out[1]] = TIED
        var, es = out * self.sigma[:, None]
        return Measures(var, es, status, pit, self.sigma)

    @cached_property
    def _ordered(self) -> tuple[Floats, Floats]:
        """Each day's losses in ascending order, and their cumulative weights."""
        rows = self.sample.rows()
        if self.weights is None:
            rows.sort(axis=1)
            return rows, np.empty(0)
        order = np.argsort(rows, axis=1, kind="stable")
        return np.take_along_axis(rows, order, axis=1), self.weights[order].cumsum(axis=1)

    def quantile(self, probability: Floats) -> Floats:
        (rows, steps), n = self._ordered, self.sample.size
        days = np.arange(len(rows))
        if self.weights is None:
            position = probability * (n - 1)
            j = np.minimum(position.astype(np.int64), n - 2)
            share = position - j
        else:
            j = np.clip((steps < probability[:, None]).sum(axis=1) - 1, 0, n - 2)
            width = np.maximum(steps[days, j + 1] - steps[days, j], 1e-300)
            share = np.clip((probability - steps[days, j]) / width, 0, 1)
        lower = rows[days, j]
        return np.asarray(self.sigma * (lower + share * (rows[days, j + 1] - lower)))


@dataclass(frozen=True)
class Empirical(Tail):
    """Filtered historical simulation (Barone-Adesi and others, 1999). `draws` bootstraps it."""

    draws: int | None = None
    seed: int = 0

    title = "filtered historical simulation"

    def __post_init__(self) -> None:
        if self.draws is not None:
            object.__setattr__(self, "draws", checks.whole_number(self.draws, "draws", 2, 10**7))
        object.__setattr__(self, "seed", checks.whole_number(self.seed, "seed", 0))

    @property
    def numbers_per_day(self) -> int:
        return self.draws or 1

    def rescale_by(self, filtered: Filtered) -> Floats:
        return filtered.sigma

    def outlook(self, filtered: Filtered) -> Outlook:
        sample = filtered.losses
        assert sample is not None
        if self.draws is not None:
            ages = [
                np.random.default_rng([self.seed, key]).integers(sample.size, size=self.draws)
                for key in filtered.keys().tolist()
            ]
            drawn = sample.values[sample.ends[:, None] - np.array(ages)].ravel()
            sample = Windows(drawn, np.arange(self.draws - 1, drawn.size, self.draws), self.draws)
        return SampleOutlook(sample, self.rescale_by(filtered))


class VolatilityWeighted(Empirical):
    """Hull and White's (1998) simulation, rescaled by the last day's volatility as in quarks."""

    title = "volatility-weighted historical simulation"

    def rescale_by(self, filtered: Filtered) -> Floats:
        return filtered.sigma_today


class Plain(Empirical):
    """Plain historical simulation: the empirical tail of unfiltered returns."""

    title = "plain historical simulation"


@dataclass(frozen=True)
class AgeWeighted(Tail):
    """Historical simulation where a loss k days old weighs decay^k (Boudoukh et al., 1998)."""

    decay: float = 0.98

    title = "age-weighted historical simulation"

    def __post_init__(self) -> None:
        object.__setattr__(self, "decay", checks.fraction(self.decay, "decay", example=0.98))

    def weights(self, count: int) -> Floats:
        """Return the probability of each of `count` days, oldest first."""
        # The floor keeps the oldest weights out of the range where arithmetic is very slow.
        weights = np.maximum(self.decay ** np.arange(count)[::-1], 1e-200)
        return np.asarray(weights / weights.sum())

    def outlook(self, filtered: Filtered) -> Outlook:
        assert filtered.losses is not None
        return SampleOutlook(filtered.losses, filtered.sigma, self.weights(filtered.losses.size))


def order_statistic_es(returns: checks.Values, level: float = 0.975) -> float:
    """Return Dowd's (2005) historical ES of returns at a confidence level, positive for losses.

    With the n losses ascending, T(k) is the mean of those at least as large as the k-th. The ES is
    T(n level), interpolated linearly where that rank is not whole.

    Examples
    --------
    >>> round(order_statistic_es([0.01, -0.02, 0.0, -0.04], level=0.75), 4)
    0.03
    """
    losses = np.sort(-checks.history(returns).values)
    level = checks.fraction(level, "level", example=0.975)
    doubts.warn([*doubts.about_returns(-losses), *doubts.about_levels([level], losses.size)])
    rank = losses.size * level
    if math.isclose(rank, round(rank), rel_tol=1e-12):
        rank = round(rank)
    if rank < 1:
        raise InputError(
            f"Level {level} needs at least {math.ceil(1 / level)} returns; got {losses.size}."
        )
    low, high = (
        losses[losses >= losses[k - 1]].mean() for k in (math.floor(rank), math.ceil(rank))
    )
    return float(low + (rank - math.floor(rank)) * (high - low))
