"""Define a stage of the pipeline, and the view of the run from which it plans its jobs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from tasks.jobs.findings import Findings
from tasks.jobs.job import Job
from tasks.jobs.scope import RunScope
from tasks.jobs.subject import Subject
from tasks.lake import SeriesState
from tasks.sources.bars import Delivery


@dataclass(frozen=True)
class Done:
    """The record of a job that ran or was skipped in this run: its inputs and its results.

    `arguments` is a hash of its arguments.
    """

    arguments: str
    needs: tuple[str, ...]
    findings: Findings


@dataclass
class Progress:
    """The jobs done and results reported so far in a run, for one series, portfolio or book.

    It stays in the flow's process.
    """

    name: str
    #: What its source gave, or why it gave nothing.
    delivery: Delivery | Exception | None = None
    findings: Findings = field(default_factory=Findings)
    done: dict[str, Done] = field(default_factory=dict)
    #: The files read or written so far, which later stages need not fetch again.
    files: dict[str, bytes] = field(default_factory=dict)
    #: Set by `RunContext.subject`, so that all its jobs share one.
    subject: Subject | None = None


class RunContext(Protocol):
    """The interface through which a stage asks about the run in progress.

    `tasks.pipeline.open_run.OpenRun` implements it.
    """

    @property
    def run(self) -> RunScope: ...

    @property
    def before(self) -> Mapping[str, SeriesState]:
        """The state of every series, portfolio and book after the previous run."""

    def subject(self, progress: Progress) -> Subject:
        """Return the series, portfolio or book, up to its last valued day."""

    def is_forecast(self, progress: Progress) -> bool:
        """Tell whether this run has valued a series, portfolio or book, and is to forecast it."""

    def is_stored(self, *keys: str) -> bool:
        """Tell whether the lake has any of these files or folders."""

    def must_recompute(self, name: str, part: str) -> bool:
        """Tell whether this is a backfill that has yet to recompute a part, such as a model."""

    def state(self, progress: Progress) -> SeriesState:
        """Return the state so far, such as ok or stale, of a series, portfolio or book."""

    def known_state(self, name: str) -> SeriesState | None:
        """Return the latest state of a series, portfolio or book, from this run or the last."""

    def close(self, progress: Progress) -> None:
        """Record the final state and jobs of a series, portfolio or book, for later use."""


@dataclass(frozen=True)
class Stage:
    """A step of the pipeline. `jobs` lists its work for one series, portfolio or book, if any."""

    name: str
    description: str
    jobs: Callable[[RunContext, Progress], Sequence[Job]]
