"""A book's whole history beside one series', and its contributions beside skfolio's.

The prices are those of markets/us-large.csv under TAILWATCH_REFERENCE_DATA, or else simulated.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import risk
from benchmarks.ratios import Ratio, best_time


def stocks() -> pd.DataFrame:
    """About 400 stocks that have a close on each of 3,777 days."""
    if root := os.environ.get("TAILWATCH_REFERENCE_DATA"):
        table = pd.read_csv(Path(root, "markets", "us-large.csv"), index_col=0, parse_dates=True)
        return table.dropna(axis="columns")
    generator = np.random.default_rng(0)
    steps = 0.008 * (generator.standard_t(5, (3777, 1)) + generator.standard_t(5, (3777, 400)))
    days, names = pd.bdate_range("2007-01-03", periods=3777), [f"S{n}" for n in range(400)]
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), days, names)


def daily_holdings(prices: pd.DataFrame) -> pd.DataFrame:
    """Every position changes every day, and a fifth are short."""
    generator = np.random.default_rng(1)
    sides = np.where(np.arange(prices.shape[1]) % 5, 1, -1)
    quantities = 1e5 * sides * generator.uniform(0.5, 1.5, prices.shape) / prices
    return quantities.stack().rename_axis(["date", "series"]).reset_index(name="quantity")


def history_time(prices: pd.DataFrame) -> float:
    """From the frames of holdings and prices to every day's forecast."""
    holdings = daily_holdings(prices)
    return best_time(
        lambda: risk.rolling_book_forecast(risk.book(holdings, prices, days=prices.index), "blend")
    )


def contribution_times(prices: pd.DataFrame) -> tuple[float, float]:
    """Ours, and skfolio's on the same 1,000 scenarios. Both start from their own objects."""
    from skfolio import Portfolio, RiskMeasure

    book = risk.book(daily_holdings(prices.tail(1)), prices, days=prices.index)
    returns, values = book.returns.tail(1000), book.values.iloc[-1]
    exposure = values.abs().sum()

    def ours() -> np.ndarray:
        return risk.contributions(book, "hs", levels=0.975, standalone=False)["es"].to_numpy()

    def theirs() -> np.ndarray:
        portfolio = Portfolio(returns, (values / exposure).to_numpy(), cvar_beta=0.975)
        return exposure * portfolio.contribution(RiskMeasure.CVAR)

    np.testing.assert_allclose(ours(), theirs(), rtol=1e-5, atol=1e-3)
    return best_time(ours, 9), best_time(theirs)


def measure() -> Iterator[Ratio]:
    prices = stocks()
    count, returns = prices.shape[1], risk.log_returns(prices.mean(axis="columns"))
    risk.warm_up()
    series = best_time(lambda: risk.rolling_forecast(returns, "blend"))
    whole, tenth = history_time(prices), history_time(prices.iloc[:, : count // 10])
    work = f"Rolling blend on a book of {count} stocks, traded daily"
    yield Ratio(work, "one series of that length", whole, series, 5)
    yield Ratio(work, f"{count // 10} stocks", whole, tenth, 10)
    work = f"One day's ES contributions of {count} stocks"
    yield Ratio(work, "skfolio", *contribution_times(prices), 0.1)
