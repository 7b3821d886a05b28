"""The common interface of a series, a portfolio and a book, each called a "subject"."""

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
        """The paths of the stored price and holdings files needed to compute returns."""

    @property
    @abstractmethod
    def forecast_files(self) -> list[str]:
        """The paths of the stored files needed to compute forecasts and positions."""

    @abstractmethod
    def valuation_terms(self, run: RunScope, states: States, findings: Findings) -> Any:
        """Collect the run's settings and series states that the method `value` needs.

        It is called in the flow's process.
        """

    @abstractmethod
    def value(self, lake: Lake, run: RunInfo, terms: Any) -> Findings:
        """Write the daily returns (and a book's values), and report the last day to forecast."""

    @abstractmethod
    def forecaster(self, lake: Lake) -> Forecaster:
        """Return the object that computes this series', portfolio's or book's VaR and ES.

        The method `value` must have run.
        """

    @abstractmethod
    def recompute(self, lake: Lake, window: int) -> tuple[dict[str, pd.DataFrame], Forecaster]:
        """Recompute the returns and the forecaster from stored prices, writing nothing."""

    def has_configured_source(self, lake: Lake) -> bool:
        """Tell whether the stored prices come from the source that is now configured."""
        return True

    def positions(self, lake: Lake) -> risk.Book:
        """Return the positions with their market data, as a `risk.Book`. Needs `has_positions`."""
        raise NotImplementedError

    def forecaster_of(self, positions: risk.Book) -> Forecaster:
        """Return a forecaster for other positions, such as one group's, if it `has_positions`."""
        raise NotImplementedError

    @property
    def limit_files(self) -> list[str]:
        """The paths of the stored files needed to measure risk limits, benchmarks included."""
        return []

    def benchmark(
        self, lake: Lake, name: str, until: date | None
    ) -> tuple[risk.Book, float] | None:
        """Return a limit's benchmark as a book, with its gross exposure per unit of net value.

        None means that the benchmark's own figures are comparable as they are.
        """
        return None

    def risk_change(self, lake: Lake, as_of: date, model: str, recipe: Recipe) -> pd.DataFrame:
        """Split the change in VaR and ES since the published figures into its causes."""
        raise NotImplementedError

    @abstractmethod
    def record_files(self, lake: Lake) -> list[str]:
        """List the paths of the files needed to publish forecasts and add their realised losses."""

    @abstractmethod
    def outcomes(self, lake: Lake, published: pd.DataFrame, horizon: int = 1) -> pd.DataFrame:
        """Return the `date` and realised `loss` of each published forecast, by today's prices."""

    @abstractmethod
    def to_publish(
        self, lake: Lake, published: pd.DataFrame, issues: Sequence[Issue], is_on_hold: bool
    ) -> tuple[Sequence[Issue], str]:
        """Choose the forecasts to publish, and describe the prices or holdings behind them.

        The description goes into the column `basis`.
        """

    @abstractmethod
    def finish_record(self, lake: Lake, published: pd.DataFrame, basis: str) -> Findings:
        """Store what is needed to compute the published forecasts' realised losses later.

        Report the forecasts whose loss cannot be computed.
        """
