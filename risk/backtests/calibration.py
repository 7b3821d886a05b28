"""Tests that project what should be unpredictable on what was known, with chi-square p-values."""

import numpy as np
from scipy.special import chdtrc

from risk.arrays import Floats
from risk.backtests.results import Finding, NotApplicable
from risk.backtests.sample import Sample

_LAGS = 4


def dynamic_quantile(sample: Sample) -> Finding:
    """Engle and Manganelli (2004), "CAViaR": hits on a constant, four lagged hits and the VaR."""
    if sample.days <= 2 * _LAGS + 2:
        raise NotApplicable(f"it needs at least {2 * _LAGS + 3} days")
    hits = sample.breached.astype(np.float64) - sample.tail
    lagged = [hits[_LAGS - lag : -lag] for lag in range(1, _LAGS + 1)]
    regressors = np.array([np.ones(sample.days - _LAGS), *lagged, sample.var[_LAGS:]])
    explained, rank = _projection(hits[_LAGS:], regressors)
    return _judge(sample, explained / (sample.tail * sample.level), rank, enough=25)


def nolde_ziegel(sample: Sample) -> Finding:
    """Nolde and Ziegel (2017), "Elicitability and backtesting": the simple two-sided test.

    N mean(V)' inv(V'V / N) mean(V) is the squared length of a constant's projection on V.
    """
    if not 0 < sample.breaches < sample.days:
        raise NotApplicable("it needs days with a breach and days without")
    excess = sample.breached * (sample.loss - sample.var)
    identification = np.array(
        [sample.tail - sample.breached, sample.var - sample.es + excess / sample.tail]
    )
    return _judge(sample, *_projection(np.ones(sample.days), identification), enough=100)


def _projection(target: Floats, rows: Floats) -> tuple[float, int]:
    """The squared length of the target's projection on the rows, and the rank of the rows.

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


def _judge(sample: Sample, statistic: float, rank: int, enough: int) -> Finding:
    """With fewer than `enough` breaches expected, the test rejects right forecasts too often."""
    detail = f"degrees of freedom: {rank}"
    if sample.expected < enough:
        detail += f"; with only {sample.expected:.3g} breaches expected, it rejects too often"
    return sample.judge(statistic, chdtrc(rank, statistic), detail=detail)
