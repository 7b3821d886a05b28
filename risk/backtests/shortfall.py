"""Tests of ES through the size of the losses on the days of a breach."""

from math import ceil, sqrt

import numpy as np
from scipy.special import ndtr

from risk.arrays import Floats
from risk.backtests.nulls import BATCH, Null
from risk.backtests.results import GREEN, RED, YELLOW, Finding, NotApplicable, counted
from risk.backtests.sample import Sample

_RESAMPLES = 1_999
_Z2_YELLOW, _Z2_RED = -0.70, -1.8


def acerbi_szekely_z2(sample: Sample) -> Finding:
    """Acerbi and Szekely (2014), "Backtesting expected shortfall". One-sided: ES too low.

    Their limits hold for 250 days at 97.5% only. Elsewhere a normal p-value decides: with right
    forecasts a breach has the probability a and loss / ES has the mean 1, so only the spread of
    loss / ES has to be estimated.
    """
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
    """McNeil and Frey (2000), "Estimation of tail-related risk measures". One-sided: ES too low.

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
    """The law of the t statistic. A resample of one repeated value has an infinite one."""
    random, count = np.random.default_rng(seed), len(centred)
    rows = ceil(BATCH / count)
    statistics = []
    for done in range(0, _RESAMPLES, rows):
        draws = centred.take(random.integers(count, size=(min(rows, _RESAMPLES - done), count)))
        means = np.einsum("ij->i", draws) / count
        variances = (np.einsum("ij,ij->i", draws, draws) / count - means**2) / (count - 1)
        statistics.append(means / np.sqrt(np.maximum(variances, 1e-300)))
    return Null.simulated(np.concatenate(statistics))
