"""A stage of the pipeline, and what it may ask when it plans a subject's jobs."""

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
    """A job of this run that ran or was skipped. `arguments` is a digest of its arguments."""

    arguments: str
    needs: tuple[str, ...]
    findings: Findings


@dataclass
class Progress:
    """One subject's findings and jobs so far in a run. It stays in the flow's process."""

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
    """The run under way, as a stage sees it. `tasks.pipeline.open_run.OpenRun` is one."""

    @property
    def run(self) -> RunScope: ...

    @property
    def before(self) -> Mapping[str, SeriesState]:
        """Every subject's state after the last run."""

    def subject(self, progress: Progress) -> Subject:
        """Return the series, portfolio or book, up to its last valued day."""

    def is_forecast(self, progress: Progress) -> bool:
        """Tell whether this run has valued the subject, and is to forecast it."""

    def is_stored(self, *keys: str) -> bool:
        """Tell whether the lake has any of these files or folders."""

    def must_recompute(self, name: str, part: str) -> bool:
        """Tell whether this is a backfill that has yet to recompute a part, such as a model."""

    def state(self, progress: Progress) -> SeriesState:
        """Return the subject's state by the findings so far."""

    def known_state(self, name: str) -> SeriesState | None:
        """Return another subject's state, as this run or else the last one left it."""

    def close(self, progress: Progress) -> None:
        """Note the subject's state and jobs, so that other subjects and later runs know them."""


@dataclass(frozen=True)
class Stage:
    """A step of the pipeline. `jobs` lists what it would do for one subject, if anything."""

    name: str
    description: str
    jobs: Callable[[RunContext, Progress], Sequence[Job]]
