"""The duration test of whether breaches are randomly spaced.

Christoffersen and Pelletier (2004), "Backtesting value-at-risk: a duration-based approach".
"""

from functools import lru_cache
from math import exp, log

import numpy as np
from scipy.special import chdtrc

from risk.arrays import Floats, Indices
from risk.backtests.null_distributions import CACHED_NULLS, Null, simulate_breach_days
from risk.backtests.results import Finding, NotApplicable
from risk.backtests.sample import Sample
from risk.compiled import kernel

# With equal spells the likelihood rises without end, so the shape needs a bound.
_LARGEST_SHAPE = 10.0


def duration(sample: Sample) -> Finding:
    if sample.breaches < 2:
        raise NotApplicable("it needs at least 2 breaches")
    ratios, shapes = weibull_fits(sample.breach_days[None, :], sample.days)
    null = _null(sample.days, sample.tail, sample.options.seed)
    return sample.judge(
        ratios[0],
        chdtrc(1, ratios[0]),
        null.p_value(ratios[0]),
        detail=f"Weibull shape {shapes[0]:.4f}; 1 expected, and below 1 breaches cluster",
    )


def weibull_fits(breach_days: Indices, days: int) -> tuple[Floats, Floats]:
    """Fit a Weibull distribution to the days between breaches, for each row of breach days.

    Return the likelihood ratios against a shape of 1 (no clustering), and the shapes.
    """
    ratios, shapes = np.empty(len(breach_days)), np.empty(len(breach_days))
    _fit_rows(breach_days, days, np.empty(breach_days.shape[1] + 1), ratios, shapes)
    return ratios, shapes


@lru_cache(CACHED_NULLS)
def _null(days: int, tail: float, seed: int) -> Null:
    """Simulate the duration test's null distribution, given at least two breaches."""
    batches = simulate_breach_days(days, tail, 2, np.random.default_rng(seed))
    return Null.simulated(np.concatenate([weibull_fits(rows, days)[0] for rows in batches]))


@kernel
def _fit_rows(
    breach_days: Indices, days: int, logs: Floats, ratios: Floats, shapes: Floats
) -> None:
    """Fit a Weibull to each row's days between breaches, filling `ratios` and `shapes`.

    It maximises k ln b - k ln(sum D^b) + (b - 1) sum' ln D over the shape b.

    That is the likelihood with the scale solved for. D are the spells, and sum' is over the k of
    them that are not censored. It is concave, so Newton's steps inside a bracket find the top.
    """
    for row in range(breach_days.shape[0]):
        whole, log_sum = 0, 0.0
        while whole + 1 < breach_days.shape[1] and breach_days[row, whole + 1] < days:
            logs[whole] = log(breach_days[row, whole + 1] - breach_days[row, whole])
            log_sum += logs[whole]
            whole += 1
        spells, first, last = whole, breach_days[row, 0], breach_days[row, whole]
        length = days - 1
        if first > 0:
            logs[spells] = log(first + 1)
            spells += 1
            length += 1
        if last < days - 1:
            logs[spells] = log(days - 1 - last)
            spells += 1

        shape, low, high, gain = 1.0, 0.0, 2 * _LARGEST_SHAPE, 0.0
        for _ in range(60):
            total, moment, square = 0.0, 0.0, 0.0
            for spell in range(spells):
                power = exp(shape * logs[spell])
                total += power
                moment += power * logs[spell]
                square += power * logs[spell] * logs[spell]
            mean = moment / total
            slope = 1 / shape + log_sum / whole - mean
            step = slope / (1 / (shape * shape) + square / total - mean * mean)
            gain = whole * log(shape * length / total) + (shape - 1) * log_sum
            if shape == _LARGEST_SHAPE and slope > 0:
                break
            if abs(step) < 1e-4 * shape:
                # This close, the likelihood is a parabola: its top needs no further pass.
                gain += whole * slope * step / 2
                shape += step
                break
            if slope > 0:
                low = shape
            else:
                high = shape
            shape = shape + step if low < shape + step < high else (low + high) / 2
            if shape > _LARGEST_SHAPE:
                shape = _LARGEST_SHAPE
        ratios[row] = 2 * gain if gain > 0 else 0.0
        shapes[row] = shape
