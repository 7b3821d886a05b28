"""Regression tests of calibration: the dynamic quantile test, and Nolde and Ziegel's."""

from functools import lru_cache
from math import sqrt

import numpy as np
from scipy.special import chdtrc

from risk.arrays import Floats, Indices
from risk.backtests.null_distributions import Null
from risk.backtests.results import Finding, NotApplicable
from risk.backtests.sample import Sample
from risk.compiled import kernel

_LAGS = 4
# The simulation takes VaR as given, though it reacts to breaches. That tells in a short sample.
_FEWEST_DAYS = 200
_DRAWS = 499
_GAPS = 2**18


def dynamic_quantile(sample: Sample) -> Finding:
    """Test whether four lagged breaches and VaR predict a breach (Engle and Manganelli, 2004)."""
    if sample.days <= 2 * _LAGS + 2:
        raise NotApplicable(f"it needs at least {2 * _LAGS + 3} days")
    hits = sample.breached.astype(np.float64) - sample.tail
    lagged = [hits[_LAGS - lag : -lag] for lag in range(1, _LAGS + 1)]
    regressors = np.array([np.ones(sample.days - _LAGS), *lagged, sample.var[_LAGS:]])
    explained, rank = _projection(hits[_LAGS:], regressors)
    statistic = explained / (sample.tail * sample.level)
    detail = f"degrees of freedom: {rank}"
    if sample.days < _FEWEST_DAYS:
        detail += f"; no verdict under {_FEWEST_DAYS} days, where it rejects too often"
        return Finding(statistic, float(chdtrc(rank, statistic)), detail=detail)
    exact = _dynamic_quantile_null(sample).p_value(statistic)
    return sample.judge(statistic, chdtrc(rank, statistic), exact, detail=detail)


def nolde_ziegel(sample: Sample) -> Finding:
    """Test whether VaR and ES are right on average, two-sided (Nolde and Ziegel, 2017).

    N mean(V)' inv(V'V / N) mean(V) is the squared length of a constant's projection on V. It nears
    the chi-square distribution only after hundreds of breaches, so there is no verdict.
    """
    if not 0 < sample.breaches < sample.days:
        raise NotApplicable("it needs days with a breach and days without")
    excess = sample.breached * (sample.loss - sample.var)
    identification = np.array(
        [sample.tail - sample.breached, sample.var - sample.es + excess / sample.tail]
    )
    statistic, rank = _projection(np.ones(sample.days), identification)
    detail = (
        f"degrees of freedom: {rank}; no verdict, as this p-value rejects right forecasts too often"
    )
    return Finding(statistic, float(chdtrc(rank, statistic)), detail=detail)


def _projection(target: Floats, rows: Floats) -> tuple[float, int]:
    """Return the squared length of the target's projection on the rows, and their rank.

    Rows that repeat others (a constant VaR, the lags where there is no breach) lower the rank.
    Each row gets length 1 first, so that the rank does not depend on the unit of the losses.
    """
    lengths = np.sqrt((rows * rows).sum(axis=1))
    rows = rows[lengths > 0] / lengths[lengths > 0, None]
    # einsum, since a threaded BLAS costs more than it gains on so few rows.
    values, vectors = np.linalg.eigh(np.einsum("it,jt->ij", rows, rows))
    kept = values > 1e-11 * values[-1]
    coordinates = np.einsum("it,t->i", rows, target) @ vectors[:, kept]
    return float((coordinates**2 / values[kept]).sum()), int(kept.sum())


def _dynamic_quantile_null(sample: Sample) -> Null:
    """Simulate the dynamic quantile statistic's null distribution, given the forecast VaR."""
    var = sample.var - sample.var[_LAGS:].mean()
    var[:_LAGS] = 0.0
    length = sqrt((var * var).sum())
    is_constant = length <= 1e-6 * sqrt((sample.var * sample.var).sum())
    var = np.append(var * (0.0 if is_constant else 1 / length), np.zeros(_LAGS))
    # Where all samples took the same draws, their error would add to the test's size.
    start = int(sample.breach_days.sum()) * 7_919 % _GAPS
    explained = _explained(_gaps(sample.tail, sample.options.seed), start, var, sample.tail)
    return Null.simulated(explained / (sample.tail * sample.level))


@lru_cache(8)
def _gaps(tail: float, seed: int) -> Indices:
    """Draw the numbers of days between breaches, which the simulated samples use in turn."""
    return np.random.default_rng(seed).geometric(tail, _GAPS)


@kernel
def _explained(gaps: Indices, start: int, var: Floats, tail: float) -> Floats:
    """Return the dynamic quantile regression's explained sum of squares for simulated samples.

    `var` is centred, has length 1, and is 0 on `_LAGS` days at the start and past the end. `sums`
    holds the centred cross-products of the lags from `_LAGS` down to 1, the VaR, and the hits.
    """
    days, hits, at_var = len(var) - _LAGS, _LAGS + 1, _LAGS
    explained, used = np.empty(_DRAWS), days - _LAGS
    sums, counts = np.empty((hits + 1, hits + 1)), np.empty(hits + 1)
    place = np.array([hits, 3, 2, 1, 0])
    breach_days = np.empty(days + 1, np.int64)
    for row in range(_DRAWS):
        sums.fill(0.0)
        counts.fill(0.0)
        day = -1
        for i in range(days + 1):
            breach_days[i] = day = day + gaps[start % _GAPS]
            start += 1
            if day >= days:
                break
            for lag in range(max(_LAGS - day, 0), min(_LAGS + 1, days - day)):
                counts[place[lag]] += 1
                sums[place[lag], at_var] += var[day + lag]
                earlier = i - 1
                while earlier >= 0 and day + lag - breach_days[earlier] <= _LAGS:
                    sums[place[day + lag - breach_days[earlier]], place[lag]] += 1
                    earlier -= 1
        sums[at_var, hits] = sums[hits, at_var]
        for i in range(hits + 1):
            sums[i, i] = 1.0 if i == at_var else counts[i]
            for j in range(i, hits + 1):
                sums[i, j] -= counts[i] * counts[j] / used
        total = (counts[hits] - used * tail) ** 2 / used
        for pivot in range(hits):
            if sums[pivot, pivot] > 1e-9:
                total += sums[pivot, hits] ** 2 / sums[pivot, pivot]
                for i in range(pivot + 1, hits):
                    share = sums[pivot, i] / sums[pivot, pivot]
                    for j in range(i, hits + 1):
                        sums[i, j] -= share * sums[pivot, j]
        explained[row] = total
    return explained
