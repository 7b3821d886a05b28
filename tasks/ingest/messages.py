"""The messages for a series that is put on hold or may have had a split."""

import numpy as np
import pandas as pd

from tasks.ingest.identity import Overlap
from tasks.settings.series import SeriesSettings
from tasks.validation import Verdict
from tasks.validation.splits import usual

_LISTED = 3


def at_jump(name: str, settings: SeriesSettings, last: pd.Timestamp, verdict: Verdict) -> str:
    """Write the message that a price jump put a series on hold, and how to release the series."""
    day = f"{verdict.jump_date:%Y-%m-%d}"
    if settings.kind != "price":
        wait = " If the next value reverts, it is quarantined and the hold ends."
        return (
            f"{name} is held at {last:%Y-%m-%d}: on {day} {verdict.jump}."
            f"{wait if verdict.jump_is_newest else ''} If the move is real, accept it with "
            f"accept_moves = [{day}] in the configuration (or --accept-move {day}). Otherwise "
            "correct the source, or list a few wrong days in exclude_dates (or --exclude-date)"
        )
    if verdict.jump_rule == "unadjusted_split":
        wait = " The hold ends when Yahoo adjusts them." if settings.yahoo else ""
        adjust = "To adjust for the split here, set adjust_splits = true (or --adjust-splits)"
    else:
        newest = (
            " It is the newest price: if the next one reverts, it is quarantined and the hold ends."
        )
        wait = newest if verdict.jump_is_newest else ""
        ratio = _as_split(verdict.jump_ratio)
        adjust = (
            f"For a split or a change of unit, give its ratio, as in "
            f"splits = {{ {day} = {ratio} }} (or --split {day}={ratio})"
        )
    return (
        f"{name} is held at {last:%Y-%m-%d}: on {day} {verdict.jump}.{wait} If the move is real, "
        f"accept it with accept_moves = [{day}] in the configuration (or --accept-move {day}), "
        f"and it counts as a return. {adjust}. "
        "List a few wrong prices in exclude_dates (or --exclude-date)"
    )


def at_other_history(
    name: str, stored: pd.DataFrame, days: int, overlap: Overlap, compared: str = "returns"
) -> str:
    """Write the message that a series is on hold because its source may be another instrument.

    `days` is the number of days that the source has.
    """
    last = f"{stored['date'].iloc[-1]:%Y-%m-%d}"
    if overlap.is_other:
        cause = (
            f"{overlap.changed_returns:,} of the {overlap.returns:,} {compared} that its source "
            "shares with the lake have changed, so it may be another instrument"
        )
    elif overlap.days:
        cause = "its new source has other prices than the lake on the few days that they share"
    else:
        cause = "its new source has no day in common with the lake"
    return (
        f"{name} is held at {last}: {cause}. Nothing was stored. To keep the history, give it a "
        f"source that agrees with some stored days. To replace the {len(stored):,} stored days "
        f"with the source's {days:,}, set accept_new_history = {last} in the configuration"
    )


def on_possible_splits(
    warnings: pd.DataFrame, prices: pd.DataFrame, settings: SeriesSettings
) -> str:
    """Warn of price moves that may be stock splits, and say how to confirm or dismiss them."""
    days = [f"{day:%Y-%m-%d}" for day in warnings["date"]]
    place = int(prices["date"].searchsorted(warnings["date"].iloc[-1]))
    before, after = prices[settings.price].iloc[place - 1 : place + 1]
    earlier = ", ".join(days[-_LISTED - 1 : -1]) + (" and more" if len(days) > _LISTED + 1 else "")
    return (
        f"{days[-1]} has {warnings['detail'].iloc[-1]}, and the forecasts take it for a return. "
        f"If it is one, set accept_moves = [{days[-1]}]; "
        f"if it is a split, set splits = {{ {days[-1]} = {_as_split(before / after)} }}"
        + (f". The same goes for {earlier}" if earlier else "")
    )


def _as_split(ratio: float) -> str:
    """Format `ratio` as the nearest usual split ratio, if there is one."""
    (new,), (old,) = usual(-np.log([ratio]))
    return f"{new / old:.6g}" if new else f"{ratio:.3g}"
