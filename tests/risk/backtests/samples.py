"""Simulated losses and forecasts whose true distribution is known."""

import numpy as np
import pandas as pd
from scipy import stats

from risk.backtests import backtest


def with_breaches(days, breach_days, level=0.99, **options):
    """Backtest a VaR of 1 that is breached on just these days, counted from 0."""
    loss = np.zeros(days)
    loss[list(breach_days)] = 2.0
    return backtest(loss, np.ones(days), level, **options)


def normal_forecasts(days, level=0.975, scale=1.0, seed=0):
    """Normal losses with a changing volatility, and forecasts that are right for a scale of 1."""
    sigma = 0.01 * np.exp(0.5 * np.sin(np.arange(days) / 40))
    loss = sigma * np.random.default_rng(seed).standard_normal(days)
    quantile = stats.norm.ppf(level)
    return {
        "loss": loss,
        "var": scale * sigma * quantile,
        "es": scale * sigma * stats.norm.pdf(quantile) / (1 - level),
        "pit": stats.norm.cdf(loss / (scale * sigma)),
        "level": level,
    }


def forecast_frame(days, scale=1.0, seed=0, levels=(0.975, 0.99)):
    """Return `normal_forecasts` as a forecast frame, with `days` realised days and tomorrow."""
    dates = pd.bdate_range("2001-01-01", periods=days + 2)
    frames = [
        pd.DataFrame(normal_forecasts(days + 1, level, scale, seed)).assign(
            as_of=dates[:-1], date=dates[1:]
        )
        for level in levels
    ]
    frame = pd.concat(frames).sort_values(["as_of", "level"], ignore_index=True)
    frame.loc[frame["as_of"] == dates[-2], ["date", "loss", "pit"]] = None
    return frame


def ten_day_frame(days, seed=0):
    """Right 99% forecasts of overlapping ten-day sums of normal losses, all with an outcome."""
    daily = np.random.default_rng(seed).normal(0, 0.01, days + 9)
    loss, law = np.convolve(daily, np.ones(10), "valid"), stats.norm(scale=0.01 * np.sqrt(10))
    dates, var = pd.bdate_range("2001-01-01", periods=days + 10), law.ppf(0.99)
    figures = {
        "loss": loss,
        "var": var,
        "es": law.var() * law.pdf(var) / 0.01,
        "pit": law.cdf(loss),
    }
    return pd.DataFrame(
        {"as_of": dates[:-10], "date": dates[10:], "level": 0.99, **figures, "horizon": 10}
    )
