"""Coverage tests: whether breaches are right in number, and independent of each other.

Kupiec (1995), "Techniques for verifying the accuracy of risk measurement models", and
Christoffersen (1998), "Evaluating interval forecasts".
"""

from functools import lru_cache
from math import log1p

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, xlogy

from risk.arrays import Floats, Indices
from risk.backtests.null_distributions import (
    CACHED_NULLS,
    NEGLIGIBLE,
    Null,
    breach_counts,
    log_choose,
)
from risk.backtests.results import Finding, NotApplicable, counted
from risk.backtests.sample import Sample


def breaches(sample: Sample) -> Finding:
    detail = f"{sample.breaches:,} in {counted(sample.days)}; {sample.expected:.6g} expected"
    if not np.isnan(sample.es).all():
        detail += f"; the loss exceeded ES on {counted(int((sample.loss > sample.es).sum()))}"
    return Finding(float(sample.breaches), detail=detail)


def missing(sample: Sample) -> Finding:
    count = int(sample.missing.sum())
    detail = f"no loss or no VaR on {count:,} of {counted(sample.days)}"
    return Finding(float(count), detail=detail if count else "every day has a loss and a VaR")


def kupiec_pof(sample: Sample) -> Finding:
    statistic = float(_coverage_ratio(sample.breaches, sample.days, sample.tail))
    return sample.judge(
        statistic,
        chdtrc(1, statistic),
        _pof_null(sample.days, sample.tail).p_value(statistic),
        detail=f"breaches on {sample.breaches / sample.days:.2%} of days; "
        f"{sample.tail:.2%} expected",
    )


def kupiec_tuff(sample: Sample) -> Finding:
    if not sample.breaches:
        raise NotApplicable("there is no breach")
    first = int(sample.breach_days[0]) + 1
    statistic = float(_coverage_ratio(1, first, sample.tail))
    return sample.judge(
        statistic,
        chdtrc(1, statistic),
        _tuff_null(sample.days, sample.tail).p_value(statistic),
        detail=f"first breach on day {first:,}; {1 / sample.tail:.0f} expected",
    )


def independence(sample: Sample) -> Finding:
    statistic, detail = _observed_independence(sample)
    null = _markov_nulls(sample.days, sample.tail)[0]
    return sample.judge(statistic, chdtrc(1, statistic), null.p_value(statistic), detail=detail)


def conditional_coverage(sample: Sample) -> Finding:
    statistic, detail = _observed_independence(sample)
    statistic += float(_coverage_ratio(sample.breaches, sample.days, sample.tail))
    null = _markov_nulls(sample.days, sample.tail)[1]
    return sample.judge(statistic, chdtrc(2, statistic), null.p_value(statistic), detail=detail)


def _observed_independence(sample: Sample) -> tuple[float, str]:
    if sample.days < 2:
        raise NotApplicable("it needs at least 2 days")
    breached, count = sample.breached, sample.breaches
    repeats = int((breached[1:] & breached[:-1]).sum())
    ratio = _independence_ratio(sample.days, count, repeats, int(breached[0]), int(breached[-1]))
    return float(ratio), f"{repeats:,} of {counted(count, 'breach')} came the day after another"


def _best_log_likelihood(ones: ArrayLike, zeros: ArrayLike) -> Floats:
    """Return the log-likelihood of Bernoulli trials at their observed rate."""
    trials = np.maximum(np.add(ones, zeros), 1)
    return np.asarray(xlogy(ones, np.divide(ones, trials)) + xlogy(zeros, np.divide(zeros, trials)))


def _coverage_ratio(count: int | Indices, days: int | Indices, tail: float) -> Floats:
    """Return the likelihood ratio of the observed breach rate against the promised one."""
    promised = count * np.log(tail) + (days - count) * log1p(-tail)
    return np.asarray(np.maximum(2 * (_best_log_likelihood(count, days - count) - promised), 0))


def _independence_ratio(
    days: int, count: int | Indices, n11: int | Indices, first: int, last: int
) -> Floats:
    """Return the likelihood ratio of a Markov chain of breaches against independence.

    `nij` counts the days in state j after a day in state i, where 1 is a breach. `first` and
    `last` are the states of the first and last day.
    """
    n01, n10 = count - n11 - first, count - n11 - last
    n00 = days - 1 - n01 - n10 - n11
    markov = _best_log_likelihood(n01, n00) + _best_log_likelihood(n11, n10)
    return np.maximum(2 * (markov - _best_log_likelihood(n01 + n11, n00 + n10)), 0)


@lru_cache(CACHED_NULLS)
def _pof_null(days: int, tail: float) -> Null:
    counts, weights = breach_counts(days, tail)
    return Null.exact(_coverage_ratio(counts, days, tail), weights)


@lru_cache(CACHED_NULLS)
def _tuff_null(days: int, tail: float) -> Null:
    """Return the exact distribution of the first-breach statistic, given at least one breach."""
    first = np.arange(1, days + 1)
    return Null.exact(_coverage_ratio(1, first, tail), np.exp((first - 1) * log1p(-tail)))


@lru_cache(CACHED_NULLS)
def _markov_nulls(days: int, tail: float) -> tuple[Null, Null]:
    """Return the exact distributions of the independence and conditional coverage ratios.

    Both depend on a sample only through its number of breaches, its number of runs of breaches
    and its two end days. The samples that share these are counted as in Wald and Wolfowitz's runs
    test, so the cost is linear in `days`.
    """
    counts = breach_counts(days, tail)[0]
    # Given the count, the repeats are hypergeometric, with a variance below their mean.
    mean = counts * (counts - 1) / days
    reach = int(11 * np.sqrt(mean.max())) + 20
    all_repeats = (mean.astype(np.int64)[:, None] + np.arange(-reach, reach + 1)).ravel()
    all_counts = counts.repeat(2 * reach + 1)

    alone, joint, weights = [], [], []
    # Reversing time changes neither ratio, so a breach on just one end day stands for both ends.
    for first, last, copies in ((0, 0, 1), (1, 0, 2), (1, 1, 1)):
        runs = all_counts - all_repeats
        ways = _log_splits(all_counts, runs) + _log_splits(
            days - all_counts, runs + 1 - first - last
        )
        weight = copies * np.exp(
            ways + all_counts * np.log(tail) + (days - all_counts) * log1p(-tail)
        )
        kept = weight > NEGLIGIBLE
        ratio = _independence_ratio(days, all_counts[kept], all_repeats[kept], first, last)
        alone.append(ratio)
        joint.append(ratio + _coverage_ratio(all_counts[kept], days, tail))
        weights.append(weight[kept])
    weight = np.concatenate(weights)
    return Null.exact(np.concatenate(alone), weight), Null.exact(np.concatenate(joint), weight)


def _log_splits(items: Indices, runs: Indices) -> Floats:
    """Return the log of the number of ways to cut `items` in a row into `runs`, none empty."""
    ways = np.where((items == 0) & (runs == 0), 0.0, -np.inf)
    possible = (runs >= 1) & (runs <= items)
    ways[possible] = log_choose(items[possible] - 1, runs[possible] - 1)
    return ways
