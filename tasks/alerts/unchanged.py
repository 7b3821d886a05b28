"""A short cut: skip a series' tables when the report's summary shows nothing to alert on."""

import datetime as dt
from typing import NamedTuple

from tasks.alerts.ledger import Mark
from tasks.report import SeriesSummary
from tasks.settings import Settings


def watched_by(settings: Settings) -> tuple[tuple[str, ...], tuple[float, ...]]:
    return settings.alerts.models or (settings.lead,), settings.alerts.levels or settings.levels


class Snapshot(NamedTuple):
    day: dt.date
    day_before: dt.date | None
    is_watched: bool
    text: str


def snapshot(summary: SeriesSummary | None, model: str, settings: Settings) -> Snapshot | None:
    """Return a model's latest zones, breaches and fit status, to tell if an alert may be due."""
    figures = [figure for figure in summary.figures if figure.model == model] if summary else []
    if not summary or not figures or figures[0].as_of != summary.last_date:
        return None
    watched, levels = watched_by(settings)
    parts = ["fallback" if is_fallback(figures[0].status) else "ok"] + [
        f"{one.level} {one.zone} {one.zone_breaches} {[str(b.date) for b in one.recent_breaches]}"
        for one in figures
        if model in watched and one.level in levels
    ]
    return Snapshot(figures[0].as_of, figures[0].previous_as_of, model in watched, "; ".join(parts))


def advance_if_unchanged(marks: dict[str, Mark], model: str, seen: Snapshot | None) -> bool:
    """Skip the search for a series' alerts if its zones, breaches and fit status are unchanged.

    If so, and it has at most one new day, note the series as checked and return True.
    """
    if seen and seen.text == "ok" and model not in marks:  # not watched, and all else is history
        marks[model] = Mark(history_until=seen.day, checked_until=seen.day, seen=seen.text)
    mark = marks.get(model)
    if not (mark and seen and mark.seen == seen.text):
        return False
    if mark.checked_until not in (seen.day, seen.day_before):
        return False
    mark.checked_until = seen.day
    if not seen.is_watched:
        mark.history_until = max(mark.history_until, seen.day)
    return True


def is_fallback(status: str) -> bool:
    return any(part.startswith("fallback") for part in status.split("; "))
