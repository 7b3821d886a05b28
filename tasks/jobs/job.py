"""Define and run a job: one stage's work on one series, portfolio or book.

A job is a call of a pure function: files and arguments in, changes and findings out.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import risk
from tasks.errors import DamagedFileError, TailwatchError
from tasks.jobs.findings import Findings
from tasks.jobs.memory import Changes, InMemoryStorage
from tasks.lake import Lake

logger = logging.getLogger("tailwatch")


@dataclass(frozen=True)
class RunInfo:
    """The id, version and start of the run, which stages write into their rows."""

    run_id: str
    version: str
    now: datetime


@dataclass(frozen=True)
class Job:
    """One call of a stage's function: `function(lake, run, name, **arguments, **hints)`.

    A job is skipped when its arguments and files are those with which it last succeeded.
    """

    name: str
    function: Callable[..., Any]
    #: The keys of the files that it reads or writes. One that ends in a slash is a whole folder.
    needs: Sequence[str]
    arguments: Mapping[str, Any] = field(default_factory=dict)
    #: Arguments whose change alone is no reason to do the job again.
    hints: Mapping[str, Any] = field(default_factory=dict)
    #: Tells apart the jobs of one stage and subject.
    model: str | None = None
    #: A few milliseconds' work, so that on a large desk many subjects share a task.
    is_light: bool = False
    #: Long enough to deserve a task of its own, also on a large desk.
    is_heavy: bool = False
    #: Its findings, if they follow from the run so far. The job is then skipped.
    known_result: Findings | None = None
    #: The part of a backfill that it recomputes, such as a model. The job is then never skipped.
    recomputes: str | None = None
    #: Called in the flow with the function's result, once its changes are stored. A job whose
    #: function returns something else than findings is never skipped.
    then: Callable[[Any], None] | None = None


@dataclass(frozen=True)
class Call:
    """A job packed with copies of its input files, so that a worker can run it without the lake."""

    function: Callable[..., Any]
    files: InMemoryStorage
    run: RunInfo
    name: str
    model: str | None
    arguments: Mapping[str, Any]


@dataclass(frozen=True)
class Result:
    """What a job returned, or the findings of its fault, and the files that it changed."""

    value: Any
    changes: Changes = field(default_factory=dict)

    @property
    def faults(self) -> dict[str, str | None]:
        return self.value.faults if isinstance(self.value, Findings) else {}


def perform(call: Call) -> Result:
    """Run a job. An error becomes a fault in its findings, and then no file is changed."""
    try:
        value = call.function(
            Lake.over(call.files, call.run.now), call.run, call.name, **call.arguments
        )
    except Exception as error:
        return Result(fault(error, call.model))
    return Result(value, call.files.changes)


def fault(error: BaseException, model: str | None = None) -> Findings:
    """Turn an exception into a job's report that a series, portfolio, book or model has failed."""
    message = str(error)
    if not isinstance(error, TailwatchError | risk.InputError):
        logger.debug("Unexpected fault", exc_info=error)
        message = f"unexpected {type(error).__name__}: {error}"
    return Findings(faults={message: model})


def damage(lake: Lake, name: str, tables: Sequence[str], model: str | None = None) -> Findings:
    """Check that a series' files in these tables can be read, and report an error if not."""
    try:
        for table in tables:
            lake.check(table, name, model)
    except DamagedFileError as error:
        return fault(error)
    return Findings()
