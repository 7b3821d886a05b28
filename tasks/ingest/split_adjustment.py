"""Adjust prices for splits where the settings ask for it, and list the known splits."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from tasks.ingest.results import split_rows
from tasks.settings.series import SeriesSettings
from tasks.sources.bars import Delivery, among, is_usable
from tasks.validation.splits import moves, on_rows, tidy, unadjusted

Split = tuple[pd.Timestamp, float]

LEAST_RESCALING = np.log(1.09)  # A smaller one may be a dividend, in closes that allow for it.
_SAME_RATIO = 0.01
_SAME_SPLIT = pd.Timedelta(days=45)


def adjusted(
    bars: pd.DataFrame, settings: SeriesSettings, delivery: Delivery
) -> tuple[pd.DataFrame, list[Split]]:
    """Adjust the bars for `settings.splits` and, with `adjust_splits`, for the source's splits.

    A split whose jump is not there changes nothing, so the source may catch up at any time.
    """
    if not (settings.splits or settings.adjust_splits):
        return bars, []
    sound = bars[is_usable(bars, settings.price) & ~among(bars["date"], settings.exclude_dates)]
    days = sound["date"].to_numpy()
    logs = on_rows(days, {pd.Timestamp(day): ratio for day, ratio in settings.splits})
    if settings.adjust_splits:
        shown = np.log(unadjusted(sound, settings.price, delivery.splits, delivery.stated))
        logs = np.where((logs != 0) | among(days, settings.accept_moves), logs, shown)
    bars, found = bars.copy(), []
    for row in np.flatnonzero(logs):
        day, ratio = pd.Timestamp(days[row]), float(f"{np.exp(logs[row]):.15g}")
        for column, others in (("close", ["open", "high", "low"]), ("adj_close", [])):
            pair = sound[column].to_numpy()[max(row - 1, 0) : row + 1]
            move = moves(pair)[-1] if (pair > 0).all() else 0.0
            if abs(move + logs[row]) < abs(move):
                bars.loc[bars["date"] < day, [column, *others]] /= ratio
                if column == "close":
                    bars.loc[bars["date"] < day, "volume"] *= ratio
                if column == settings.price:
                    found.append((day, ratio))
    return bars, found


def known_splits(
    known: pd.DataFrame,
    ratios: "pd.Series[float]",
    last: pd.Timestamp,
    announced: Mapping[pd.Timestamp, float],
    applied: Sequence[Split],
) -> pd.DataFrame:
    """Add a series' newly found stock splits to the `known` ones.

    They may be announced by the source, applied by Tailwatch, or seen in rescaled prices.

    `ratios` are the logs of old over new closes, and `last` is the day of the newest price.
    """
    rows: list[Split] = list(zip(known["date"], known["ratio"], strict=True))
    # One split is found in several ways, and not always on the same day.
    others = [split for split in rows if split[0] not in announced]
    found = [split for split in announced.items() if split[0] <= last]
    found = [split for split in found if not matches(split, others)]
    listed = [*announced.items(), *(split for split in rows if split[0] not in dict(applied))]
    found += [split for split in applied if not matches(split, listed)]
    for day, ratio in _steps(ratios):
        later = np.prod([size for since, size in found if since >= day])
        if not matches((day, ratio), [*found, *applied, (day, float(later))]):
            found.append((day, ratio))
    latest = dict(rows)
    news = [
        (day, ratio)
        for day, ratio in dict(found).items()
        if day not in latest or abs(np.log(ratio / latest[day])) > _SAME_RATIO
    ]
    return split_rows(rows + sorted(news)) if news else known


def matches(split: Split, others: Iterable[Split]) -> bool:
    """Return whether `others` has a stock split with the same ratio and about the same date."""
    day, ratio = split
    return any(
        abs(day - other_day) <= _SAME_SPLIT and abs(np.log(ratio / other)) < _SAME_RATIO
        for other_day, other in others
    )


def _steps(ratios: "pd.Series[float]") -> list[Split]:
    """Detect stock splits from the days on which the ratio of stored to fetched closes changes.

    The rescaling must reach back to the first days.
    """
    if not len(ratios) or abs(np.median(ratios.to_numpy()[:5])) < LEAST_RESCALING:
        return []
    # A median keeps steps, and drops corrections of a day or two.
    padded = np.concatenate([np.pad(ratios, (2, 0), "reflect"), np.zeros(3)])
    level = np.median(np.lib.stride_tricks.sliding_window_view(padded, 5), axis=1)
    steps = np.flatnonzero(np.abs(np.diff(level)) > LEAST_RESCALING) + 1
    # Prices are rounded, so each level is the median of all its days.
    levels = [np.median(part) for part in np.split(np.append(ratios, 0), steps)]
    return [
        (ratios.index[int(step) - 1] + pd.Timedelta(days=1), tidy(np.exp(before - after)))
        for step, before, after in zip(steps, levels, levels[1:], strict=False)
    ]
