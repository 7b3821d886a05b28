"""Applies the suites in turn, and sorts bars by the outcome of the rules that they fail."""

import gc
import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from importlib import import_module

import numpy as np
import pandas as pd

from tasks.settings.series import SeriesSettings
from tasks.validation import measures

# Great Expectations keeps its current context in a global, and holds the GIL in any case.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Verdict:
    kept: pd.DataFrame
    """Bars with unique, ascending dates, up to the day before `jump_date`."""
    quarantined: pd.DataFrame
    """Bars, with `rule` and `reason`."""
    warnings: pd.DataFrame
    checks: pd.DataFrame
    jump_date: pd.Timestamp | None
    jump: str
    """Why the series stops before `jump_date`."""
    jump_is_newest: bool
    """No later price tells yet whether the jump lasts."""


def warm_up() -> None:
    """Import Great Expectations, which takes seconds."""
    with _one_at_a_time:
        was_collecting = gc.isenabled()
        gc.disable()  # It would go through the new modules again and again, and find nothing.
        try:
            import_module("tasks.validation.checker")
        finally:
            if was_collecting:
                gc.enable()


def validate(
    bars: pd.DataFrame,
    settings: SeriesSettings,
    splits: Mapping[pd.Timestamp, float] | None = None,
    since: date | None = None,
) -> Verdict:
    """Judge bars that are in order of date. No jump before `since` holds the series."""
    bars = bars.drop_duplicates(["date", settings.price], keep="last").reset_index(drop=True)
    warm_up()
    with _one_at_a_time:
        from tasks.validation import rules
        from tasks.validation.checker import Checker

        checker = Checker()
        bad_rows = checker.failures(rules.rows(settings), measures.of_rows(bars, settings))
        sound = bars.drop(bad_rows.index)
        spikes = checker.failures(rules.excursions(), measures.of_excursions(sound, settings))
        sound = sound.drop(spikes.index)
        remarks = checker.failures(
            rules.moves(settings, has_splits=bool(splits)),
            measures.of_moves(sound, settings, splits or {}, since),
        ).sort_index(kind="stable")

    rejected = pd.concat([bad_rows, spikes])
    rejected = rejected[~rejected.index.duplicated()]
    holds = remarks[remarks["outcome"] == "hold"]
    stop = holds.index[0] if len(holds) else len(bars)
    warned = remarks[(remarks["outcome"] == "warn") & (remarks.index < stop)]
    return Verdict(
        kept=sound[sound.index < stop].reset_index(drop=True),
        quarantined=bars.join(rejected[["rule", "reason"]], how="inner").reset_index(drop=True),
        warnings=warning_rows(
            zip(bars["date"][warned.index], warned["rule"], warned["reason"], strict=True)
        ),
        checks=pd.DataFrame(
            checker.checks, columns=["rule", "outcome", "success", "count", "detail"]
        ),
        jump_date=bars["date"][stop] if len(holds) else None,
        jump=holds["reason"].iloc[0] if len(holds) else "",
        jump_is_newest=len(holds) > 0 and stop == sound.index[-1],
    )


def warning_rows(rows: Iterable[tuple[pd.Timestamp, str, str]]) -> pd.DataFrame:
    """A frame of date, rule and detail."""
    frame = pd.DataFrame(list(rows), columns=["date", "rule", "detail"])
    return frame.astype({"date": np.dtype("datetime64[us]"), "rule": "str", "detail": "str"})
