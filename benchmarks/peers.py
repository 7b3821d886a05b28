"""What people write today, to time ours against."""

import numpy as np
import pandas as pd
from arch import arch_model
from arch.data import sp500
from arch.univariate import GARCH
from scipy import signal

import risk

WINDOW, LEVELS = 1000, np.array([0.975, 0.99])


def real_returns(count: int) -> pd.Series:
    """The S&P 500 returns that ship with arch, begun again where they run out."""
    returns = np.diff(np.log(sp500.load()["Close"].to_numpy()))
    return pd.Series(np.resize(returns, count), pd.bdate_range("1990-01-01", periods=count))


def windows(returns: pd.Series, step: int = 1) -> np.ndarray:
    return np.lib.stride_tricks.sliding_window_view(returns.to_numpy(), WINDOW)[::step]


def pandas_quantiles(returns: pd.Series) -> list[pd.Series]:
    return [(-returns).rolling(WINDOW).quantile(level) for level in LEVELS]


def _var_and_es(losses: np.ndarray) -> tuple[np.ndarray, list[float]]:
    var = np.quantile(losses, LEVELS)
    return var, [losses[losses > limit].mean() for limit in var]


def age_loop(returns: pd.Series) -> list:
    weights = 0.98 ** np.arange(WINDOW)[::-1]
    weights /= weights.sum()
    results = []
    for window in windows(returns):
        order = np.argsort(-window)
        losses, ordered = -window[order], weights[order]
        var = np.interp(LEVELS, ordered.cumsum(), losses)
        es = [np.average(losses[losses > v], weights=ordered[losses > v]) for v in var]
        results.append((var, es))
    return results


def ewma_loop(returns: pd.Series, rescale_by: int) -> list:
    """`rescale_by` is -2 for volatility-weighted simulation, and -1 for filtered."""
    results = []
    for window in windows(returns):
        first = window.var(ddof=1)
        later = signal.lfilter([0.06], [1, -0.94], window**2, zi=[0.94 * first])[0]
        sigma = np.sqrt(np.append(first, later))
        results.append(_var_and_es(-window / sigma[:-1] * sigma[rescale_by]))
    return results


def arch_fit(window: np.ndarray, name: str, **options: float) -> tuple:
    """The percent returns that arch was given, and its result, for a name such as "gjr-skewt"."""
    first, second = name.split("-")
    volatility, law = (second, "normal") if first == "fhs" else (first, second)
    demeaned = first != "fhs"
    percent = 100 * (window - demeaned * window.mean())
    model = arch_model(
        percent,
        mean="Zero" if demeaned else "Constant",
        vol="GARCH" if volatility == "gjr" else volatility.upper(),
        o=int(volatility in ("gjr", "egarch", "aparch")),
        dist=law,
        rescale=False,
    )
    return percent, model.fit(disp="off", show_warning=False, **options)


def arch_loop(returns: pd.Series, name: str, step: int = 1) -> list:
    """A fit and a forecast on every `step`-th window."""
    results = []
    for window in windows(returns, step):
        percent, fit = arch_fit(window, name)
        sigma = np.sqrt(fit.forecast(horizon=1).variance.iloc[-1, 0])
        if name.startswith("fhs"):
            results.append(_var_and_es(-percent / fit.conditional_volatility * sigma))
        else:
            law = fit.model.distribution
            results.append(-sigma * law.ppf(1 - LEVELS, fit.params[law.parameter_names()]))
    return results


def shortfall_against_arch(window: np.ndarray, name: str) -> float:
    """How far our log-likelihood is below arch's, with both recursions begun alike.

    It is NaN where arch has no stable fit, and infinite where we have none.
    """
    percent, fit = arch_fit(window, name, backcast=1e4 * window.var())
    found, law, theirs = fit.params, fit.model.distribution, fit.loglikelihood
    alpha, gamma, beta = (found.get(f"{term}[1]", 0.0) for term in ("alpha", "gamma", "beta"))
    e, z = np.asarray(fit.resid), np.asarray(fit.std_resid)
    if isinstance(fit.model.volatility, GARCH):  # Ours begins at the mean squared residual.
        shocks = found["omega"] + (alpha + gamma * (e < 0)) * e**2
        variances = signal.lfilter([1], [1, -beta], np.append(np.mean(e**2), shocks[:-1]))
        theirs = law.loglikelihood(found[law.parameter_names()].to_numpy(), e, variances)
    if "egarch" in name:
        growth = np.log(np.abs(beta - (alpha * np.abs(z) + gamma * z) / 2)).mean()
        theirs = theirs if alpha >= 0 > growth else np.nan
    ours = risk.fit(percent, name).log_likelihood
    return np.nan if fit.convergence_flag else theirs - (-np.inf if ours is None else ours)
