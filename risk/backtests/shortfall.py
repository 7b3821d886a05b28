"""Tests of ES through the size of the losses on the days of a breach."""

from collections.abc import Iterator
from functools import lru_cache
from math import ceil, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from risk.arrays import Floats, Indices
from risk.backtests.null_distributions import BATCH, Null
from risk.backtests.results import GREEN, RED, YELLOW, Finding, NotApplicable, counted
from risk.backtests.sample import Sample
from risk.compiled import kernel

_RESAMPLES = 1_999
_Z2_YELLOW, _Z2_RED = -0.70, -1.8
# Periods that do not overlap are few, and on so few breaches the normal law rejects too often.
_Z2_FEWEST = 5


def acerbi_szekely_z2(sample: Sample) -> Finding:
    """Test whether ES is too low, by the statistic Z2 of Acerbi and Szekely (2014).

    Their limits hold for 250 days at 97.5% only. Elsewhere a normal p-value decides: with right
    forecasts a breach has the probability a and loss / ES has the mean 1, so only the spread of
    loss / ES has to be estimated.
    """
    if sample.horizon > 1 and sample.expected < _Z2_FEWEST:
        raise NotApplicable(f"it needs {_Z2_FEWEST} expected breaches, not {sample.expected:.3g}")
    ratios = _losses_over_es(sample)
    statistic = 1 - ratios.sum() / sample.expected
    spread = ratios.var() / ratios.mean() ** 2 if ratios.sum() > 0 else 0.0
    p_value = ndtr(statistic / sqrt((sample.level + spread) / sample.expected))
    finding = sample.judge(statistic, p_value, detail="0 expected; below 0 the risk is understated")
    if sample.days != 250 or not sample.is_at(0.975):
        return finding
    return finding._replace(
        verdict=RED if statistic < _Z2_RED else YELLOW if statistic < _Z2_YELLOW else GREEN,
        detail=f"0 expected; yellow below {_Z2_YELLOW}, red below {_Z2_RED}, for moderate tails",
    )


def mcneil_frey(sample: Sample) -> Finding:
    """Test whether the mean loss at a breach is above ES (McNeil and Frey, 2000).

    The residuals are (loss - ES) / ES: ES stands in for the paper's volatility, which a bank's
    figures do not have, and to which it is proportional in a model with a mean of zero.
    """
    residuals = _losses_over_es(sample) - 1
    if len(residuals) < 2:
        raise NotApplicable("it needs at least 2 breaches")
    if np.ptp(residuals) < 1e-12 * (1 + abs(residuals[0])):
        raise NotApplicable("the loss is the same multiple of ES at every breach")
    mean = residuals.mean()
    statistic = sqrt(len(residuals)) * mean / residuals.std(ddof=1)
    null = _bootstrap(residuals - mean, sample.options.seed)
    return sample.judge(
        statistic,
        ndtr(-statistic),
        null.p_value(statistic),
        detail=f"over {counted(len(residuals), 'breach')} the mean loss was {1 + mean:.3f} of ES",
    )


def _losses_over_es(sample: Sample) -> Floats:
    es = sample.es[sample.breach_days]
    if (es <= 0).any():
        raise NotApplicable(f"ES is not positive at {counted(int((es <= 0).sum()), 'breach')}")
    return sample.loss[sample.breach_days] / es


def _bootstrap(centred: Floats, seed: int) -> Null:
    """Bootstrap the t statistic's distribution. A resample of one repeated value gives infinity."""
    count = len(centred)
    batches = _few_resamples(count, seed) if count < 2**8 else _resamples(count, seed)
    return Null.simulated(np.concatenate([_t_statistics(centred, rows) for rows in batches]))


def _resamples(count: int, seed: int) -> Iterator[Indices]:
    random, rows = np.random.default_rng(seed), ceil(BATCH / count)
    for done in range(0, _RESAMPLES, rows):
        yield random.integers(count, size=(min(rows, _RESAMPLES - done), count))


@lru_cache(128)
def _few_resamples(count: int, seed: int) -> list[NDArray[np.uint8]]:
    """Return cached bootstrap indices for a small number of breaches, which models share."""
    return [np.concatenate(list(_resamples(count, seed))).astype(np.uint8)]


@kernel
def _t_statistics(values: Floats, resamples: NDArray[np.integer[Any]]) -> Floats:
    statistics, count = np.empty(len(resamples)), len(values)
    for row in range(len(resamples)):
        total, squares = 0.0, 0.0
        for i in range(count):
            value = values[resamples[row, i]]
            total += value
            squares += value * value
        mean = total / count
        statistics[row] = mean / sqrt(max((squares / count - mean * mean) / (count - 1), 1e-300))
    return statistics
