"""A new day with 30 years of history, beside one with 5."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import firm, many_series
from benchmarks.desks import Cost, warm_up
from benchmarks.ratios import Ratio
from tasks import calendars

FORECAST = 20


def measure() -> Iterator[Ratio]:
    warm_up()
    histories = [extended(firm.firm_prices(), years) for years in (30, 5)]
    with tempfile.TemporaryDirectory() as scratch:
        desks: dict[str, Callable[[Path, pd.DataFrame], Iterator[Cost]]] = {
            "ten books": firm.two_days,
            f"{FORECAST} stocks": _two_days_of_stocks,
        }
        for name, two_days in desks.items():
            long, short = (
                [*two_days(Path(scratch, f"{name} {len(prices)}"), prices)][1].seconds
                for prices in histories
            )
            yield Ratio(f"New day, {name}, 30 years of history", "5 years", long, short, 2)


def _two_days_of_stocks(folder: Path, prices: pd.DataFrame) -> Iterator[Cost]:
    return many_series.two_days(folder, prices.iloc[:, :FORECAST])


def extended(prices: pd.DataFrame, years: int) -> pd.DataFrame:
    """Cut prices to so many years, or lead them back further by repeating their returns."""
    last = pd.Timestamp(prices.index[-1])
    days = calendars.trading_days("XNYS", (last - pd.DateOffset(years=years)).date(), last.date())
    backwards = -np.diff(np.log(prices.to_numpy()), axis=0)[::-1]
    logs = backwards[np.arange(len(days) - 1) % len(backwards)].cumsum(axis=0)
    values = prices.iloc[-1].to_numpy() * np.exp(np.vstack([logs[::-1], np.zeros(prices.shape[1])]))
    return pd.DataFrame(values.astype("float32"), pd.Index(days, name="date"), prices.columns)
