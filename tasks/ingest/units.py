"""Repair the stretches in which a source gives pence for pounds, or pounds for pence."""

import numpy as np
import pandas as pd

from tasks.settings.series import SeriesSettings
from tasks.sources.bars import PRICES, among, is_usable
from tasks.validation import Remark
from tasks.validation.splits import moves

_HUNDRED = np.log(100)
_OWN_MOVE = 0.3  # of the day on which the unit changes


def repaired(
    bars: pd.DataFrame, settings: SeriesSettings
) -> tuple[pd.DataFrame, pd.DataFrame | None, list[Remark]]:
    """Correct runs of prices that are 100 times too high or low, as with pence for pounds.

    Return the corrected bars, the originals of the repaired ones, and warnings.

    A stretch is repaired once the prices have come back. A single day is left to validation, and
    so is a change that lasts, unless it ends a short stretch at the start of Yahoo's history.
    """
    usable = is_usable(bars, settings.price) & ~among(bars["date"], settings.exclude_dates)
    rows = np.flatnonzero(usable)
    days, move = bars["date"].to_numpy()[rows], moves(bars[settings.price].to_numpy()[rows])
    switches = (np.abs(np.abs(move) - _HUNDRED) < _OWN_MOVE) & ~among(days, settings.accept_moves)
    if not switches.any():
        return bars, None, []
    unit = np.cumsum(np.sign(move) * switches)
    ends_in_usual = np.mean(unit == unit[-1]) > 0.5 and (settings.yahoo or switches.sum() > 1)
    unit -= unit[-1] if ends_in_usual else 0

    given = bars[PRICES].iloc[rows]
    logs = given.where((given > 0) & (given < np.inf)).apply(np.log)
    beside = logs.sub(logs[settings.price], axis=0)
    # Often only some of a bar's prices are in the wrong unit.
    is_off = (beside - beside[unit == 0].median()).abs().to_numpy() < _HUNDRED / 2
    values, rejected, remarks = bars[PRICES].to_numpy(copy=True), [], []
    for stretch in np.split(np.arange(len(rows)), np.flatnonzero(switches))[:-1]:
        power = unit[stretch[0]]
        if power == 0 or len(stretch) == 1:
            continue
        values[rows[stretch]] /= np.where(is_off[stretch], 100.0**power, 1)
        first, last = pd.to_datetime(days[stretch[[0, -1]]])
        detail = (
            f"the {len(stretch):,} prices from {first:%Y-%m-%d} to {last:%Y-%m-%d} are in another "
            f"unit, and were {'divided' if power > 0 else 'multiplied'} by {100 ** abs(power):g}"
        )
        rejected.append(bars.iloc[rows[stretch]].assign(reason=detail))
        remarks.append((first, "repaired_unit", detail))
    if not rejected:
        return bars, None, []
    # A row that repeats a repaired one would now disagree with it.
    originals = pd.concat(rejected)
    is_twin = ~usable & among(bars["date"], originals["date"])
    mended = bars.assign(**dict(zip(PRICES, values.T, strict=True)))
    return mended[~is_twin], originals, remarks
