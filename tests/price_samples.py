"""Invented prices, and files that hold them."""

from pathlib import Path

import numpy as np
import pandas as pd

from tasks.settings.series import SeriesSettings
from tasks.sources.price_file import read_price_file

SAMPLES = Path(__file__).parent / "data" / "price-files"
A, B = "2024-03-14", "2024-03-15"
TWO_DAYS = {pd.Timestamp(A): 4700.05, pd.Timestamp(B): 4712.5}


def expected_closes():
    table = pd.read_csv(SAMPLES / "expected.csv", parse_dates=["date"])
    return table.set_index("date")["close"]


def walk(days, seed=0):
    """Closes near 100, with two decimals and none equal to the one before."""
    days = pd.DatetimeIndex(days).as_unit("us")
    generator = np.random.default_rng(seed)
    steps = generator.choice([-1, 1], len(days)) * generator.uniform(0.002, 0.015, len(days))
    return pd.Series(np.round(100 * np.exp(np.cumsum(steps)), 2), days.rename("date"), name="close")


def saved(folder, prices, **options):
    """The settings of a series whose file holds these closes or bars."""
    path = folder / "prices.csv"
    prices.to_csv(path, index_label="date")
    return SeriesSettings(file=path, **options)


def read(path, **options):
    """A file's prices by date, before validation."""
    series = SeriesSettings(file=path, **options)
    return closes_of(read_price_file(path, series).bars.dropna(subset=series.price), series.price)


def closes_of(bars, column="close"):
    return dict(zip(bars["date"], bars[column], strict=True))
