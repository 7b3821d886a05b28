"""Store a daily run's published figures, and the realised losses of earlier forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import pandas as pd

from tasks.jobs.job import RunInfo
from tasks.jobs.stage import Progress, RunContext
from tasks.jobs.subject import Subject
from tasks.lake import Lake, table_key
from tasks.lake.history import keep_replaced
from tasks.record.rows import KEYS, add_day, is_closed, settle


@dataclass(frozen=True)
class Evening:
    """The day whose figures a daily run publishes, with their currency and position size."""

    day: date
    currency: str | None
    #: The net value of a series or a portfolio. A book's is in the table `valuations`.
    position: float | None
    #: A subject that has stopped keeps what it reported on its last day, whatever changes later.
    has_stopped: bool

    @classmethod
    def of(cls, current: RunContext, progress: Progress) -> Self | None:
        """Return the day to publish; None in a backfill, or in a run for a past date."""
        run, state = current.run, current.state(progress)
        day = state.last_date
        if run.kind != "daily" or day is None or day > (run.as_of or day) or state.is_outdated:
            return None
        return cls(day, state.currency, state.position, state.state in ("held", "failed"))

    @staticmethod
    def files(name: str, table: str) -> list[str]:
        """List the paths of the files needed to write one table of published figures."""
        tables = (table, f"{table}_revisions", "published", "published_revisions", "valuations")
        return [table_key(one, name) for one in tables]

    def put(self, lake: Lake, run: RunInfo, name: str, table: str, rows: pd.DataFrame) -> None:
        """Store this day's `rows` as published figures, unless the day is already final.

        A day is final once its realised loss or a later day is stored.
        """
        day = pd.Timestamp(self.day)
        published, revisions, stored, values = (
            lake.read_file(one, name)[0]
            for one in ("published", "published_revisions", table, "valuations")
        )
        issued = published[published["as_of"] == day].sort_values("published_at")
        if issued.empty or is_closed(published, revisions, day):
            return
        value = dict(zip(values["date"], values["value"], strict=True)).get(day, self.position)
        rows = rows[rows["as_of"] == day].assign(
            value=value, currency=self.currency, basis=issued["basis"].iloc[-1]
        )
        if self.has_stopped:
            key = ["as_of", *KEYS[table]]
            is_known = pd.MultiIndex.from_frame(rows[key]).isin(
                pd.MultiIndex.from_frame(stored[key])
            )
            rows = rows[~is_known]
        put_day(lake, run, name, table, stored, rows.to_dict("records"))


def put_day(
    lake: Lake,
    run: RunInfo,
    name: str,
    table: str,
    stored: pd.DataFrame,
    fresh: Sequence[dict[Any, Any]],
) -> pd.DataFrame:
    """Write the rows of a day that is not yet final to a table of published figures.

    Return the whole table.
    """
    return _write(
        lake, run, name, table, stored, *add_day(table, stored, fresh, run.run_id, run.now)
    )


def settle_outcomes(lake: Lake, run: RunInfo, subject: Subject, table: str) -> pd.DataFrame:
    """Write realised losses into `published` or `published_horizons`, and return the table."""
    stored, _ = lake.read_file(table, subject.name)
    settled = settle(stored, outcomes_of(lake, subject, stored))
    return _write(lake, run, subject.name, table, stored, *settled)


def outcomes_of(lake: Lake, subject: Subject, published: pd.DataFrame) -> pd.DataFrame:
    """Return the `date` and realised `loss` of each published forecast, over its own horizon."""
    if "horizon" not in published or published.empty:
        return subject.outcomes(lake, published)
    each = (
        subject.outcomes(lake, rows, rows["horizon"].iloc[0])
        for _, rows in published.groupby("horizon")
    )
    return pd.concat(each).loc[published.index]


def _write(
    lake: Lake,
    run: RunInfo,
    name: str,
    table: str,
    stored: pd.DataFrame,
    rows: pd.DataFrame,
    replaced: pd.DataFrame,
) -> pd.DataFrame:
    keep_replaced(lake, table, name, replaced, run.run_id, ["as_of", *KEYS[table]])
    if rows is not stored:
        lake.write(table, rows, name)
    return rows
