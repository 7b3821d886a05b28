"""What the stages ask of a series, a portfolio or a book, without knowing which it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar

import pandas as pd

import risk
from tasks.jobs.findings import Findings, Issue
from tasks.jobs.job import RunInfo
from tasks.jobs.recipes import Forecaster, Recipe
from tasks.jobs.scope import RunScope
from tasks.lake import Lake, SeriesState

#: Gives the state of a series by name, as this run or else the last one left it.
States = Callable[[str], SeriesState | None]


@dataclass(frozen=True)
class Subject(ABC):
    """Something that has returns and forecasts: a series, a portfolio or a book.

    It holds settings only, and travels to the workers as a job's argument. A field with
    `compare=False` keeps work that the subject's later jobs of the same run can reuse.
    """

    name: str
    #: Its last valued day. A subject on hold goes no further.
    last_date: date | None

    #: The tables that `value` writes.
    valued_tables: ClassVar[tuple[str, ...]] = ("returns",)
    #: Whether it has `positions`, which can be explained and stressed.
    has_positions: ClassVar[bool] = False

    @property
    @abstractmethod
    def source_files(self) -> list[str]:
        """The keys of the prices and holdings that `value` and `recompute` read."""

    @property
    @abstractmethod
    def forecast_files(self) -> list[str]:
        """The keys of the files that `forecaster` and `positions` read."""

    @abstractmethod
    def valuation_terms(self, run: RunScope, states: States, findings: Findings) -> Any:
        """Collect, in the flow's process, what `value` must know of the run."""

    @abstractmethod
    def value(self, lake: Lake, run: RunInfo, terms: Any) -> Findings:
        """Write the `valued_tables`, and report how far the subject can be forecast."""

    @abstractmethod
    def forecaster(self, lake: Lake) -> Forecaster:
        """Prepare to forecast the subject, once it is valued."""

    @abstractmethod
    def recompute(self, lake: Lake, window: int) -> tuple[dict[str, pd.DataFrame], Forecaster]:
        """Recompute the subject's returns and forecaster from `source_files`, writing nothing."""

    def has_configured_source(self, lake: Lake) -> bool:
        """Tell whether the subject's stored prices come from the source now configured."""
        return True

    def positions(self, lake: Lake) -> risk.Book:
        """Return the subject's positions with their market data. Needs `has_positions`."""
        raise NotImplementedError

    def forecaster_of(self, positions: risk.Book) -> Forecaster:
        """Return a forecaster for other positions, such as one group's, if it `has_positions`."""
        raise NotImplementedError

    @property
    def limit_files(self) -> list[str]:
        """The keys of the files that `positions` and `benchmark` read to measure limits."""
        return []

    def benchmark(
        self, lake: Lake, name: str, until: date | None
    ) -> tuple[risk.Book, float] | None:
        """Return a benchmark as a book like the subject's, with its exposure per unit of value.

        None means that the benchmark's own figures are comparable as they are.
        """
        return None

    def risk_change(self, lake: Lake, as_of: date, model: str, recipe: Recipe) -> pd.DataFrame:
        """Split the change in VaR and ES since the published figures into its causes."""
        raise NotImplementedError

    @abstractmethod
    def record_files(self, lake: Lake) -> list[str]:
        """List the keys of the files that `outcomes`, `to_publish` and `finish_record` use."""

    @abstractmethod
    def outcomes(self, lake: Lake, published: pd.DataFrame, horizon: int = 1) -> pd.DataFrame:
        """Return the `date` and realised `loss` of each forecast on record, by today's prices."""

    @abstractmethod
    def to_publish(
        self, lake: Lake, published: pd.DataFrame, issues: Sequence[Issue], is_on_hold: bool
    ) -> tuple[Sequence[Issue], str]:
        """Choose the forecasts that may go on record. Return them with their column `basis`."""

    @abstractmethod
    def finish_record(self, lake: Lake, published: pd.DataFrame, basis: str) -> Findings:
        """Store what later outcomes will need, and report forecasts that cannot have one."""
