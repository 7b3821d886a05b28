"""Find stock splits for which a series' closes or a book's quantities were not adjusted."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from tasks.ingest.results import split_rows
from tasks.lake import StoredSeries
from tasks.validation.splits import SMALLEST, moves, unadjusted

Frames = dict[str, pd.DataFrame]

# An odd ratio under this is taken for a special dividend or a spin-off, which changes no count.
_LARGE = 1.9
_SAME_SPLIT = pd.Timedelta(days=45)
_BACKTESTED = pd.Timedelta(days=365)


def with_adjusted_closes(
    series: Mapping[str, StoredSeries], prices: Frames, splits: Frames
) -> tuple[Frames, Frames]:
    """Adjust `close` for stock splits that only `adj_close` reflects, and list those splits too."""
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


def unsplit(holdings: pd.DataFrame, splits: Frames, day: date) -> str | None:
    """Return a notice if a quantity stayed the same over a split, in the year up to `day`.

    A custodian may be late with a split. And one that shows only in rescaled prices is dated just
    after the last stored close, which is too early if runs were missed.
    """
    end = pd.Timestamp(day)
    for name, own in splits.items():
        rows = holdings[(holdings["position"] == name) & (holdings["date"] <= end)]
        for since, ratio in zip(own["date"], own["ratio"], strict=True):
            before, after = (
                part.groupby("date")["quantity"].sum()
                for part in (rows[rows["shares_of"] < since], rows[rows["date"] >= since])
            )
            is_kept = len(before) and len(after) and before.iloc[-1] == after.iloc[0] != 0
            if is_kept and end - after.index[0] < _BACKTESTED:
                count = after.iloc[0]
                return (
                    f"its holdings of {after.index[0]:%Y-%m-%d} still have {count:.10g} of {name}, "
                    f"as before its split of {ratio:.4g} for 1, and they count as new shares. "
                    f"If they are old ones, write {count * ratio:.10g}"
                )
    return None


def stated_split(holdings: pd.DataFrame, rescalings: Frames) -> str:
    """Warn if prices were adjusted for a stock split but a held quantity may not have been.

    Such a quantity is not multiplied, since earlier releases asked for adjusted quantities.
    """
    newest = holdings["date"].max()
    for name, own in rescalings.items():
        for day, ratio in own[own["kind"] == "stated"][["date", "ratio"]].to_numpy():
            counts = holdings[holdings["position"] == name].groupby("date")["quantity"].sum()
            before, after = counts[counts.index < day], counts[counts.index >= day]
            if before.empty or not before.iloc[-1]:
                continue
            is_current = before.index[-1] == newest
            is_multiplied = len(after) and np.isclose(after.iloc[0] / before.iloc[-1], ratio, 0.05)
            if is_current or is_multiplied:
                return (
                    f"the prices of {name} allow for a split of {ratio:.4g} for 1 on "
                    f"{day:%Y-%m-%d}, and the {before.iloc[-1]:.10g} held on "
                    f"{before.index[-1]:%Y-%m-%d} count as new shares. If they are old ones, "
                    f"write {before.iloc[-1] * ratio:.10g}"
                )
    return ""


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
