"""What a run covers: its settings, its series, portfolios and books, its models and its days."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Literal

from tasks.errors import TailwatchError
from tasks.jobs.desk_files import DeskFiles
from tasks.jobs.recipes import Recipe, Span
from tasks.lake import Lake, RunSettings
from tasks.settings import Settings
from tasks.settings.series import SeriesSettings
from tasks.sources.holdings_file.matching import Matched


class RunScope:
    """The interface through which stages read a run's settings, models and dates.

    `tasks.pipeline.Run` fills it in.
    """

    kind: Literal["daily", "backfill"]
    run_id: str
    version: str
    started: datetime
    lake: Lake
    #: The configuration, and the part of it that the lake keeps.
    settings: Settings
    described: RunSettings
    #: The last day to take from the sources, and the days to forecast.
    as_of: date | None
    span: Span
    #: The subjects and models that the run covers, and all that are configured.
    names: tuple[str, ...]
    all_names: tuple[str, ...]
    recipes: dict[str, Recipe]
    all_recipes: dict[str, Recipe]
    #: The series that have a source of prices, exchange rates included.
    sources: Mapping[str, SeriesSettings]
    #: Each book's file of holdings, or why it cannot be used.
    holdings: Mapping[str, Matched | TailwatchError]
    #: The files of P&L and of notes.
    desk: DeskFiles
