"""Splits that ingestion lets pass, since they show only in a close that no return comes from."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tasks.ingest.results import split_rows
from tasks.lake import StoredSeries
from tasks.validation.splits import SMALLEST, moves, unadjusted

Frames = dict[str, pd.DataFrame]

# An odd ratio under this is taken for a special dividend or a spin-off, which changes no count.
_LARGE = 1.9
_SAME_SPLIT = pd.Timedelta(days=45)


def with_adjusted_closes(
    series: Mapping[str, StoredSeries], prices: Frames, splits: Frames
) -> tuple[Frames, Frames]:
    """Closes in today's shares and their splits, also where only `adj_close` allows for one.

    Parameters
    ----------
    series : mapping
        The book's series.
    prices, splits : dict of DataFrame
        The bars of each, and the `date` and `ratio` of the splits that are known.

    Examples
    --------
    >>> bars = pd.DataFrame({"date": pd.bdate_range("2024-01-01", periods=4), "adj_close": 10.0})
    >>> series = {"A": StoredSeries(source="file", price="adj_close")}
    >>> bars["close"] = [20.0, 20.0, 20.0, 10.0]
    >>> prices, splits = with_adjusted_closes(series, {"A": bars}, {})
    >>> prices["A"]["close"].tolist(), splits["A"]["ratio"].tolist()
    ([10.0, 10.0, 10.0, 10.0], [2.0])
    >>> bars = pd.DataFrame({"date": pd.bdate_range("2024-01-01", periods=6), "adj_close": 10.0})
    >>> bars["close"] = [10.0, 1000.0, 10.0, 10.0, 10.0, 10.0]
    >>> prices, splits = with_adjusted_closes(series, {"A": bars}, {})
    >>> prices["A"]["close"].tolist(), splits
    ([10.0, 10.0, 10.0, 10.0, 10.0, 10.0], {})
    """
    prices, splits = dict(prices), dict(splits)
    for name, one in series.items():
        steps = _in_close(prices[name]) if one.price == "adj_close" else []
        for day, ratio in steps:
            bars, known = prices[name], splits.get(name, split_rows([]))[["date", "ratio"]]
            closes = bars["close"].where(bars["date"] >= day, bars["close"] / ratio)
            prices[name] = bars.assign(close=closes)
            # A step that is undone within weeks was a few wrong closes, which are mended now.
            others = [*known.itertuples(index=False), *((when, 1 / size) for when, size in steps)]
            near = [size for when, size in others if abs(when - day) <= _SAME_SPLIT]
            if not np.isclose(near, ratio, rtol=0.01).any():
                splits[name] = pd.concat([known, split_rows([(day, ratio)])], ignore_index=True)
    return prices, splits


def _in_close(bars: pd.DataFrame) -> list[tuple[pd.Timestamp, float]]:
    close, adjusted = bars["close"].to_numpy(), bars["adj_close"].to_numpy()
    is_sound = (close > 0) & (close < np.inf) & (adjusted > 0)
    if not (np.abs(moves(close[is_sound] / adjusted[is_sound])) > SMALLEST).any():
        return []
    ratios = unadjusted(bars[is_sound], "close", {}, None)
    times = np.maximum(ratios, 1 / ratios)
    is_simple = np.isclose(60 * times, np.round(60 * times), rtol=1e-12)  # halves to fifths
    is_split = (ratios != 1) & (is_simple | (times > _LARGE))
    return list(zip(bars["date"][is_sound][is_split], ratios[is_split].tolist(), strict=True))
