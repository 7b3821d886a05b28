"""The kernels' formulas in plain Python and NumPy, written for reading and not for speed."""

import numpy as np
from scipy import stats


def plain(losses, level):
    var = np.quantile(losses, level)
    beyond = losses[losses > var]
    return var, beyond.mean() if beyond.size else var


def aged(losses, level, decay=0.98):
    weights = decay ** np.arange(len(losses))[::-1]
    order = np.argsort(losses, kind="stable")
    var = np.interp(level, np.cumsum(weights[order]) / weights.sum(), losses[order])
    beyond = losses > var
    return var, np.average(losses[beyond], weights=weights[beyond]) if beyond.any() else var


def ewma_sigma(x, decay=0.94):
    variances = [np.var(x, ddof=1)]
    for value in x:
        variances.append(decay * variances[-1] + (1 - decay) * value**2)
    return np.sqrt(variances)


def garch_sigma(e, omega, alpha, gamma, beta):
    variances = [np.mean(e**2)]
    for value in e:
        variances.append(omega + (alpha + gamma * (value < 0)) * value**2 + beta * variances[-1])
    return np.sqrt(variances)


def garch_log_likelihood(e, omega, alpha, gamma, beta, df=None):
    sigma = garch_sigma(e, omega, alpha, gamma, beta)[:-1]
    if df is None:
        return stats.norm.logpdf(e, scale=sigma).sum()
    return stats.t.logpdf(e, df, scale=sigma * np.sqrt((df - 2) / df)).sum()


def local_polynomial(y, bandwidth, degree, derivative=0, exponent=1):
    """One weighted regression for each point."""
    n, h = len(y), int(len(y) * bandwidth + 0.5)
    estimates = []
    for t in range(n):
        first = min(max(t - h, 0), n - 2 * h - 1)
        offsets = np.arange(first, first + 2 * h + 1) - t
        weights = (1 - (offsets / (np.abs(offsets).max() + 1)) ** 2) ** exponent
        fit = np.polynomial.Polynomial.fit(offsets / n, y[offsets + t], degree, w=np.sqrt(weights))
        estimates.append(fit.deriv(derivative)(0.0))
    return np.array(estimates)
