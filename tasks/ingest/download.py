"""Download and validate prices and their returns for a range of days, without storing them."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from tasks.calendars import spans_gap
from tasks.errors import SettingsError, SourceError
from tasks.ingest.reading import ingest
from tasks.ingest.results import Ingested
from tasks.settings.series import SeriesSettings


def download(
    name: str, settings: SeriesSettings, start: date | None = None, end: date | None = None
) -> Ingested:
    """Return the prices from `start` to `end`, with `log_return` and `spans_gap`.

    The days around the range are validated too, so that a bad tick on its edge is found and its
    first day has a return. A jump outside the range causes no hold.
    """
    if start and end and end < start:
        raise SettingsError(f"the end, {end}, is before the start, {start}: swap them")
    whole = ingest(name, settings, None, since=start)
    prices = whole.prices.assign(
        log_return=np.log(whole.prices[settings.price]).diff()
        if settings.kind == "price"
        else np.nan,
        spans_gap=spans_gap(whole.prices["date"], settings.calendar),
    )

    def in_range(frame: pd.DataFrame) -> "pd.Series[bool]":
        return frame["date"].between(pd.Timestamp(start or date.min), pd.Timestamp(end or date.max))

    result = replace(
        whole,
        prices=prices[in_range(prices)].reset_index(drop=True),
        quarantined=whole.quarantined[in_range(whole.quarantined)],
        warnings=whole.warnings[in_range(whole.warnings) | (whole.warnings["rule"] == "source")],
    )
    if end and whole.jump_date and whole.jump_date > end:
        result = replace(result, held=None, held_at=None, jump_date=None)
    if end and (prices["date"] >= pd.Timestamp(end)).any():
        result = replace(result, stale=None)
    if result.prices.empty and not result.held:
        days = prices["date"].dt.date
        known = f": it has {days.min()} to {days.max()}" if len(days) and settings.file else ""
        raise SourceError(f"{name} has no finished prices in that range{known}")
    return result
