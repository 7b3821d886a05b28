"""What the stages that forecast read from the lake, for any kind of subject."""

import json
from dataclasses import dataclass
from typing import Protocol

import pandas as pd

import risk
from tasks.books.loading import StoredBook
from tasks.books.spec import BookSpec
from tasks.forecasts import Returns, Subject
from tasks.jobs.progress import Series
from tasks.lake import Lake, table_key
from tasks.pipeline.open_run import OpenRun
from tasks.returns import as_series

#: The tag of a portfolio's returns that keeps what its members add to each day's status.
_NOTES = "notes"


class StoredSubject(Protocol):
    """A job's argument: the files that it needs, and how to make the subject of them."""

    @property
    def needs(self) -> list[str]: ...

    def load(self, excerpt: Lake, fits: risk.FitCache) -> Subject: ...


@dataclass(frozen=True)
class StoredReturns:
    """A series or a portfolio."""

    name: str
    is_portfolio: bool

    @property
    def needs(self) -> list[str]:
        return [table_key("returns", self.name)]

    def load(self, excerpt: Lake, fits: risk.FitCache) -> Subject:
        table, tags = excerpt.read_file("returns", self.name)
        notes = None
        if self.is_portfolio:
            days = json.loads(tags.get(_NOTES, "{}"))
            said = {day: note for note in days for day in days[note]}
            notes = pd.Series(list(said.values()), pd.DatetimeIndex(list(said)), dtype="str")
        return Returns(as_series(table), notes, fits)


def stored_subject(current: OpenRun, series: Series) -> StoredSubject:
    if series.name in current.run.described.books:
        return stored_book(current, series)
    return StoredReturns(series.name, series.name in current.run.described.portfolios)


def stored_book(current: OpenRun, series: Series) -> StoredBook:
    """As far as this run has found that it reaches, or else the last run did."""
    makeup = BookSpec.of(series.name, current.run.described)
    return StoredBook(series.name, makeup, current.state(series).last_date)


def notes_as_tags(notes: pd.Series | None) -> dict[str, str]:
    """So that each model's job need not read the members' prices again."""
    if notes is None or notes.empty:
        return {}
    days = pd.Series(pd.DatetimeIndex(notes.index).strftime("%Y-%m-%d")).groupby(notes.to_numpy())
    return {_NOTES: json.dumps({note: list(dates) for note, dates in days})}
