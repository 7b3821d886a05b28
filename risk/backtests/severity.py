"""Tests of ES through the depth of each breach in the forecast's tail, from 0 to 1.

With right forecasts a depth is uniform, so their sum, the severity, is a binomial mixture of sums
of uniforms. Costanzino and Curran (2018), "A simple traffic light approach to backtesting expected
shortfall"; Du and Escanciano (2017), "Backtesting expected shortfall: accounting for tail risk".
"""

from functools import lru_cache
from math import sqrt

import numpy as np
from scipy.special import chdtrc, ndtr

from risk.arrays import Floats, Indices
from risk.backtests.null_distributions import (
    CACHED_NULLS,
    SMALLEST_P,
    Null,
    breach_counts,
    simulate_breach_days,
)
from risk.backtests.regulatory import zone
from risk.backtests.results import Finding, NotApplicable, counted
from risk.backtests.sample import Sample
from risk.compiled import kernel

_LAGS = 5


def es_traffic_light(sample: Sample) -> Finding:
    total = severity(sample)
    normal = float(ndtr(-_standardised(total, sample)))
    exact = severity_survival(total, sample.days, sample.tail)
    return Finding(
        total,
        normal,
        max(exact, SMALLEST_P),
        str(zone(1 - exact)),
        f"severity {total:.4g}; {sample.expected / 2:.4g} expected; cumulative "
        f"{1 - exact:.3%} (exact), {1 - normal:.3%} (normal)",
    )


def wad(sample: Sample) -> Finding:
    """Compute ufRisk's weighted absolute deviation (WAD) of breaches from their expected values.

    It adds the relative errors of the breach counts at 97.5% and 99%, and of their severity.
    """
    if sample.partner is None:
        raise NotApplicable("it needs forecasts at both 97.5% and 99%")
    low, high = sorted([sample.having("var"), sample.partner.having("var")], key=lambda s: s.level)
    with_pit = low.having("pit")
    if not with_pit.days or not high.days:
        raise NotApplicable("it needs pit at 97.5%, and VaR at 99%")
    parts = [
        abs(high.breaches / high.expected - 1),
        abs(low.breaches / low.expected - 1),
        abs(severity(with_pit) / (with_pit.expected / 2) - 1),
    ]
    detail = "{:.3g} from breaches at 99%, {:.3g} at 97.5%, {:.3g} from severity".format(*parts)
    return Finding(sum(parts), detail=detail)


def du_escanciano_unconditional(sample: Sample) -> Finding:
    """Test whether the mean depth of breaches over all days is as forecast, two-sided."""
    total, mean = float(_depths(sample).sum()), sample.expected / 2
    lower, upper = sorted([total, 2 * mean - total])
    exact = severity_survival(upper, sample.days, sample.tail)
    if lower >= 0:
        # The survival at 0 holds the samples with no breach, which belong to the lower tail.
        exact += 1 - severity_survival(max(lower, 1e-300), sample.days, sample.tail)
    score = _standardised(total, sample)
    return sample.judge(
        total / sample.days,
        2 * ndtr(-abs(score)),
        min(max(exact, SMALLEST_P), 1.0),
        detail=f"mean cumulative breach; {sample.tail / 2:.4g} expected; z = {score:.2f}",
    )


def du_escanciano_conditional(sample: Sample) -> Finding:
    if sample.days <= _LAGS:
        raise NotApplicable(f"it needs at least {_LAGS + 1} days")
    depths = _depths(sample)
    days = np.flatnonzero(depths)
    if not len(days):
        raise NotApplicable("there is no breach")
    statistic = box_pierce(days[None, :], depths[None, days], sample.days, sample.tail)[0]
    null = _conditional_null(sample.days, sample.tail, sample.options.seed)
    return sample.judge(
        statistic,
        chdtrc(_LAGS, statistic),
        null.p_value(statistic),
        detail=f"{_LAGS} lags; {counted(len(days), 'breach')}",
    )


def severity(sample: Sample) -> float:
    return float(_depths(sample)[sample.breached].sum())


def severity_survival(total: float, days: int, tail: float) -> float:
    """Return the probability that right forecasts have a severity of `total` or more.

    Severity is the sum of the breaches' depths in the forecast tail, each from 0 to 1.
    """
    if total <= 0:
        return 1.0
    weights = _count_weights(days, tail)
    if total >= len(weights):
        return 0.0
    return min(_mix_uniform_sums(total, weights, np.zeros(int(total) + 2)), 1.0)


def box_pierce(breach_days: Indices, depths: Floats, days: int, tail: float) -> Floats:
    """Return the Box-Pierce autocorrelation statistic of breach depths, for each sample."""
    statistics = np.empty(len(breach_days))
    _box_pierce_rows(breach_days, depths, days, tail / 2, np.empty(_LAGS + 1), statistics)
    return statistics


def _depths(sample: Sample) -> Floats:
    if (sample.pit[sample.breached] < min(sample.level, 0.5)).sum() > sample.breaches / 2:
        raise NotApplicable(
            "pit is low on the days of a breach, where it must be near 1: if it is the "
            "probability of a lower return, give 1 - pit"
        )
    return np.maximum(sample.pit - sample.level, 0) / sample.tail


def _standardised(total: float, sample: Sample) -> float:
    return (total - sample.expected / 2) / sqrt(sample.expected * (4 - 3 * sample.tail) / 12)


@lru_cache(CACHED_NULLS)
def _count_weights(days: int, tail: float) -> Floats:
    counts, weights = breach_counts(days, tail)
    return np.concatenate([np.zeros(counts[0]), weights])


@lru_cache(CACHED_NULLS)
def _conditional_null(days: int, tail: float, seed: int) -> Null:
    """Simulate the Box-Pierce statistic for right forecasts with at least one breach."""
    random = np.random.default_rng(seed)
    statistics = [
        box_pierce(rows, random.random(rows.shape), days, tail)
        for rows in simulate_breach_days(days, tail, 1, random)
    ]
    return Null.simulated(np.concatenate(statistics))


@kernel
def _mix_uniform_sums(total: float, weights: Floats, survival: Floats) -> float:
    """Sum weights[k] G_k(total) over k, where G_k is the survival of a sum of k uniforms.

    k G_k(x) = x G_{k-1}(x) + (k - x) G_{k-1}(x - 1) for 0 <= x < k. It only takes weighted means,
    whereas the textbook's alternating sum loses all its digits within some dozens of breaches.
    survival[i] holds G_k(total - i), and its last entry is for a negative argument.
    """
    last = len(survival) - 1
    survival[last] = 1.0
    mixture = 0.0
    for k in range(1, len(weights)):
        for i in range(last - k if last > k else 0, last):
            x = total - i
            mean = (x * survival[i] + (k - x) * survival[i + 1]) / k
            # Arithmetic on subnormal numbers is very slow.
            survival[i] = mean if mean > 1e-200 else 0.0
        mixture += weights[k] * survival[0]
    return mixture


@kernel
def _box_pierce_rows(
    breach_days: Indices, depths: Floats, days: int, centre: float, sums: Floats, out: Floats
) -> None:
    """Write each row's Box-Pierce statistic to `out`, visiting only the days of breaches."""
    for row in range(breach_days.shape[0]):
        for lag in range(_LAGS + 1):
            sums[lag] = (days - lag) * centre * centre
        for i in range(breach_days.shape[1]):
            day, depth = breach_days[row, i], depths[row, i]
            if day >= days:
                break
            for lag in range(_LAGS + 1):
                sums[lag] -= centre * depth * (int(day >= lag) + int(day < days - lag))
            earlier = i
            while earlier >= 0 and day - breach_days[row, earlier] <= _LAGS:
                sums[day - breach_days[row, earlier]] += depth * depths[row, earlier]
                earlier -= 1
        squares = 0.0
        for lag in range(1, _LAGS + 1):
            correlation = sums[lag] / (days - lag) / (sums[0] / days) if sums[0] > 0 else 0.0
            squares += correlation * correlation
        out[row] = days * squares
