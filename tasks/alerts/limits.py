"""Alerts on limits: one when a limit's state changes, and none while it lasts."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import pandas as pd

from tasks.alerts.detection import LONGEST_CATCH_UP
from tasks.alerts.ledger import Alert, Ledger, LimitMark
from tasks.errors import DamagedFileError
from tasks.lake import Lake, RunRecord
from tasks.lake.records import StoredLimit
from tasks.report import SeriesSummary, formats
from tasks.report.limits import LimitStanding, rows_of, standing_on

_TABLES = ("limits", "published_limits", "returns")


def limit_alerts(
    ledger: Ledger, run: RunRecord, lake: Lake, summaries: Mapping[str, SeriesSummary]
) -> list[Alert]:
    """Return an alert for each limit whose state has changed since it was last checked.

    Of a new limit's history only the last day is news, with the days that its state has lasted.
    A backfill tells nothing, and leaves it to the next daily run to tell how things then stand.
    """
    alerts: list[Alert] = []
    marks, ledger.limits = ledger.limits, {}
    for name, limit in run.settings.limits.items():
        mark = marks.get(name)
        mark = ledger.limits[name] = (
            mark if mark and mark.of == limit.of else LimitMark(of=limit.of)
        )
        shown = summaries[limit.of].limits if limit.of in summaries else ()
        if any((one.name, one.as_of, one.state) == (name, mark.day, mark.state) for one in shown):
            continue
        with suppress(DamagedFileError):  # the run reports it as a failed series
            rows = rows_of(name, limit, {table: lake.read(table, limit.of) for table in _TABLES})
            if len(rows) and run.kind == "daily":
                alerts += _changes(name, limit, run.states[limit.of].currency, rows, mark)
            elif len(rows) and mark.day:
                since = rows[rows["as_of"] >= pd.Timestamp(mark.day)]
                mark.days = [mark.days, *since["days"][since["state"] == mark.known].tolist()][-1]
            if len(rows) and (mark.day or run.kind == "daily"):
                mark.day = rows["as_of"].iloc[-1].date()
    return alerts


def _changes(
    name: str, limit: StoredLimit, currency: str | None, rows: pd.DataFrame, mark: LimitMark
) -> Iterator[Alert]:
    last, first = rows["as_of"].iloc[-1], len(rows) - 1
    if mark.day and last - pd.Timestamp(mark.day) <= LONGEST_CATCH_UP:
        # The last day told is seen again, since a restatement or new terms may have changed it.
        first = min(first, int((rows["as_of"] < pd.Timestamp(mark.day)).sum()))
    for row in range(first, len(rows)):
        now = standing_on(name, limit, currency, rows.iloc[row : row + 1])
        # A day that was unknown and has turned out like the one before it is no news.
        is_settled = (mark.state, now.state) == ("unknown", mark.known)
        if row < len(rows) - 1 and (now.state == "unknown" or is_settled):
            mark.days = now.days if is_settled else mark.days
            continue
        if now.state != mark.state:
            mark.count += 1
            yield _alert(limit.of, now, mark)
        mark.state = now.state
        if now.state != "unknown":
            mark.known, mark.days = now.state, now.days


def _alert(series: str, now: LimitStanding, mark: LimitMark) -> Alert:
    text = f"{series} {now.text}"
    has_ended = (mark.known, now.state) in (
        ("passed", "near"),
        ("passed", "kept"),
        ("near", "kept"),
    )
    if has_ended:
        was = "over" if mark.known == "passed" else "near"
        lasted = formats.counted(mark.days, "trading day")
        text = f"{series} is no longer {was} its limit {now.name}, after {lasted}: {now.comparison}"
    return Alert.about(
        "limit",
        series,
        now.as_of,
        f"{text}. As of {now.as_of}; {now.terms}.",
        identity=(now.name, now.state, mark.count),
        limit=now.name,
        state=now.state,
        previous_state=mark.state,
        days=mark.days if has_ended else now.days,
        figure=now.figure,
        allowed=now.allowed,
        used=now.used,
    )
