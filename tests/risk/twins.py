"""The kernels' formulas in plain Python and NumPy, written for reading and not for speed."""

import numpy as np
from scipy import special, stats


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


def local_polynomial(y, bandwidth, degree, derivative=0, exponent=1, cut=False, margin=1):
    """Smooth a series by one weighted regression for each point."""
    n, h = len(y), int(len(y) * bandwidth + 0.5)
    estimates = []
    for t in range(n):
        first = min(max(t - h, 0), n - 2 * h - 1)
        offsets = np.arange(first, first + 2 * h + 1) - t
        offsets = offsets[np.abs(offsets) <= h] if cut else offsets
        weights = (1 - (offsets / (np.abs(offsets).max() + margin)) ** 2) ** exponent
        fit = np.polynomial.Polynomial.fit(offsets / n, y[offsets + t], degree, w=np.sqrt(weights))
        estimates.append(fit.deriv(derivative)(0.0))
    return np.array(estimates)


def egarch_sigma(e, omega, alpha, gamma, beta):
    """Return the EGARCH volatilities of data with a mean square of about 1."""
    logs = [omega]
    for value in e:
        z = value / np.exp(logs[-1] / 2)
        logs.append(omega + alpha * (abs(z) - np.sqrt(2 / np.pi)) + gamma * z + beta * logs[-1])
    return np.exp(np.array(logs) / 2)


def aparch_sigma(e, omega, alpha, gamma, beta, delta):
    powers = [omega + alpha + beta]
    for value in e:
        powers.append(omega + alpha * (abs(value) - gamma * value) ** delta + beta * powers[-1])
    return np.array(powers) ** (1 / delta)


def figarch_sigma(e, omega, phi, d, beta, lags=1000):
    fractional, weights = d, [phi - beta + d]
    for i in range(1, lags):
        before, fractional = fractional, fractional * (i - d) / (i + 1)
        weights.append(beta * weights[-1] + fractional - phi * before)
    squares = np.append(np.ones(lags), np.square(e))
    return np.sqrt(omega / (1 - beta) + np.convolve(squares, weights, "valid"))


def arma_residuals(x, mean, ar=(), ma=()):
    """Return the ARMA residuals and the next mean. Days before the first are at the mean."""
    y, e = [0.0] * len(ar), [0.0] * len(ma)
    for value in [*x, mean]:
        expected = sum(a * y[-i] for i, a in enumerate(ar, 1))
        expected += sum(b * e[-j] for j, b in enumerate(ma, 1))
        y.append(value - mean)
        e.append(value - mean - expected)
    return np.array(e[len(ma) : -1]), mean + expected


def log_likelihood(e, sigma, df=None, skew=0.0):
    """Return the log-likelihood under the normal distribution, or Hansen's skewed t."""
    z = e / sigma
    if df is None:
        return np.sum(stats.norm.logpdf(z) - np.log(sigma))
    c = special.gamma((df + 1) / 2) / (np.sqrt(np.pi * (df - 2)) * special.gamma(df / 2))
    a = 4 * skew * c * (df - 2) / (df - 1)
    b = np.sqrt(1 + 3 * skew**2 - a**2)
    y = (b * z + a) / np.where(z < -a / b, 1 - skew, 1 + skew)
    return np.sum(np.log(b * c / sigma) - (df + 1) / 2 * np.log1p(y**2 / (df - 2)))
