"""Seeded returns from known processes."""

import numpy as np
import pandas as pd


def innovations(n, seed, df=None):
    generator = np.random.default_rng(seed)
    if df is None:
        return generator.standard_normal(n)
    return generator.standard_t(df, n) * np.sqrt((df - 2) / df)


def garch(n, seed=0, alpha=0.08, gamma=0.0, beta=0.9, df=7):
    """Simulate GARCH returns on business days from 2001, with a long-run volatility of 1%."""
    omega, variance, returns = 1e-4 * (1 - alpha - gamma / 2 - beta), 1e-4, []
    for z in innovations(n, seed, df):
        returns.append(x := np.sqrt(variance) * z)
        variance = omega + (alpha + gamma * (x < 0)) * x**2 + beta * variance
    return pd.Series(returns, pd.bdate_range("2001-01-01", periods=n))


DATE_TYPES = {
    "date": lambda index: index.date,
    "text": lambda index: index.strftime("%Y-%m-%d"),
    "yyyymmdd": lambda index: index.strftime("%Y%m%d").astype(int),
    "period": lambda index: index.to_period("D"),
    "categorical": pd.CategoricalIndex,
    "arrow time": lambda index: index.astype("timestamp[us][pyarrow]"),
    "arrow date": lambda index: pd.Index(index.date, dtype="date32[pyarrow]"),
}
