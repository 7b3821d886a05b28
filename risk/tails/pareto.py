"""A generalised Pareto tail on standardised residuals (McNeil and Frey, 2000)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from risk import checks
from risk.arrays import Floats
from risk.compiled import kernel
from risk.tails.base import Filtered, Measures, Outlook, Tail, all_ok

#: Below the lower limit the likelihood is irregular; as the shape nears 1, ES grows without bound.
MIN_SHAPE, MAX_SHAPE = -0.5, 0.9
_LEAST_EXCESSES = 10


@kernel
def _profile(y: Floats, ratio: float) -> tuple[float, float]:
    """Return the Pareto shape that fits best at a given shape / scale, and the slope there.

    The slope is that of the profile log-likelihood of the excesses `y`, by that ratio.
    """
    logs = pull = 0.0
    for value in y:
        logs += math.log1p(ratio * value)
        pull += value / (1 + ratio * value)
    shape = min(max(logs / y.size, MIN_SHAPE), MAX_SHAPE)
    return shape, 1 / ratio - (1 + 1 / shape) * pull / y.size


@kernel
def fit_excesses(excesses: Floats) -> Floats:
    """Fit the Pareto shape and scale to each ascending row of excesses (Grimshaw, 1993)."""
    fits = np.zeros((len(excesses), 2))
    for row in range(len(excesses)):
        y = excesses[row]
        if y[-1] > 0:
            # Bisect on ln(1 + ratio x largest excess), from limits that never meet at a ratio of 0.
            low, high, ratio, shape = -15.0, 16.0, 0.0, 0.0
            for _ in range(42):
                middle = (low + high) / 2
                ratio = math.expm1(middle) / y[-1]
                shape, slope = _profile(y, ratio)
                low, high = (middle, high) if slope > 0 else (low, middle)
            fits[row, 0], fits[row, 1] = shape, shape / ratio
    return fits


class ParetoOutlook(Outlook):
    """A loss distribution whose k largest of n losses follow a generalised Pareto distribution.

    The next largest is the threshold. Below it, the j-th smallest loss is the quantile at j / n.
    """

    def __init__(self, day: Filtered, tail_fraction: float) -> None:
        assert day.losses is not None
        rows, self.day, self.n = np.sort(day.losses.rows(), axis=1), day, day.losses.size
        self.k = max(round(tail_fraction * self.n), _LEAST_EXCESSES)
        self.body, self.threshold = rows[:, : -self.k], rows[:, -self.k - 1]
        self.shape, self.scale = fit_excesses(rows[:, -self.k :] - self.threshold[:, None]).T

    def _in_units(self, z: Floats) -> Floats:
        return self.day.sigma * z - self.day.mean

    def _quantile(self, probability: Floats) -> Floats:
        depth = -np.log(np.clip((1 - probability) * self.n / self.k, 1e-300, 1))
        excess = self.scale * depth * special.exprel(self.shape * depth)
        days, last = np.arange(len(self.body)), self.body.shape[1] - 1
        position = np.clip(probability * self.n - 1, 0, last)
        j = np.minimum(position.astype(np.int64), last - 1)
        lower = self.body[days, j]
        return np.asarray(lower + (position - j) * (self.body[days, j + 1] - lower) + excess)

    def quantile(self, probability: Floats) -> Floats:
        return self._in_units(self._quantile(probability))

    def _shortfall(self, level: float, var: Floats) -> Floats:
        """Return the standardised ES: the mean of the quantiles above the level."""
        start = np.maximum(var, self.threshold)
        tail = start + (self.scale + self.shape * (start - self.threshold)) / (1 - self.shape)
        if (1 - level) * self.n <= self.k:
            return np.asarray(tail)
        first = min(math.floor(level * self.n), self.body.shape[1] - 1)
        knots = np.append(level, np.arange(first + 1, self.body.shape[1] + 1) / self.n)
        body = np.trapezoid(np.column_stack([var, self.body[:, first:]]), knots, axis=1)
        return np.asarray((body + tail * self.k / self.n) / (1 - level))

    def _pit(self, z: Floats) -> Floats:
        days, size = np.arange(len(z)), self.body.shape[1]
        count = (self.body < z[:, None]).sum(axis=1)
        j = np.clip(count, 1, size - 1)
        lower, upper = self.body[days, j - 1], self.body[days, j]
        with np.errstate(divide="ignore", invalid="ignore"):
            inside = (count + (z - lower) / (upper - lower)) / self.n
            excess = np.maximum(z - self.threshold, 0)
            reach = np.maximum(self.shape * excess / self.scale, -1)
            beyond = np.nan_to_num(np.exp(-np.log1p(reach) / self.shape))
        return np.select([count == 0, count < size], [0.0, inside], 1 - beyond * self.k / self.n)

    def measures(self, levels: Floats, loss: Floats) -> Measures:
        quantiles = [self._quantile(np.full(loss.size, level)) for level in levels]
        shortfalls = [self._shortfall(*pair) for pair in zip(levels, quantiles, strict=True)]
        var, es = (self._in_units(np.array(z)).T for z in (quantiles, shortfalls))
        status = all_ok(*var.shape)
        status[self.shape >= MAX_SHAPE] = f"fallback: Pareto shape held at its limit, {MAX_SHAPE}"
        status[self.scale == 0] = "tied losses: the largest are all equal, and no tail is fitted"
        pit = self._pit((loss + self.day.mean) / self.day.sigma)
        return Measures(var, np.maximum(es, var), status, pit, self.day.sigma)


@dataclass(frozen=True)
class Pareto(Tail):
    """A Pareto tail, fitted daily to the largest `tail_fraction` of the losses (at least ten)."""

    tail_fraction: float = 0.1

    title = "generalised Pareto tail"
    reads = "demeaned"
    least_observations = 50

    def __post_init__(self) -> None:
        checks.fraction(self.tail_fraction, "tail_fraction", example=0.1, below=0.5)

    def outlook(self, filtered: Filtered) -> ParetoOutlook:
        return ParetoOutlook(filtered, self.tail_fraction)

    def describe(self, filtered: Filtered) -> dict[str, float]:
        fit = self.outlook(filtered)
        return {
            "pareto_threshold": float(fit.threshold[-1]),
            "pareto_shape": float(fit.shape[-1]),
            "pareto_scale": float(fit.scale[-1]),
        }
