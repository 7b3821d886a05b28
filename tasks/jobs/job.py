"""A job is a call of a stage's pure function: files and arguments in, changes and findings out."""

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
class Issuer:
    """The run, for the rows that name it."""

    run_id: str
    version: str
    now: datetime


@dataclass(frozen=True)
class Job:
    """`function(excerpt, issuer, name, **arguments, **hints)`, for one series.

    A job is left out when its arguments and files are those with which it last succeeded.
    """

    name: str
    function: Callable[..., Any]
    #: The keys of the files that it reads or writes. One that ends in a slash is a whole folder.
    needs: Sequence[str]
    arguments: Mapping[str, Any] = field(default_factory=dict)
    #: Arguments whose change alone is no reason to do the job again.
    hints: Mapping[str, Any] = field(default_factory=dict)
    #: Tells apart the jobs of one stage and series.
    model: str | None = None
    #: Long enough to deserve a task of its own, also on a large desk.
    is_heavy: bool = False
    #: What it would find, where that follows from the run so far.
    foregone: Findings | None = None
    #: Called in the flow with the function's result, once its changes are stored. For a function
    #: that gives something else than findings, such a job is never left out.
    then: Callable[[Any], None] | None = None


@dataclass(frozen=True)
class Call:
    """A job with its files, ready for a worker that has no lake."""

    function: Callable[..., Any]
    excerpt: InMemoryStorage
    issuer: Issuer
    name: str
    model: str | None
    arguments: Mapping[str, Any]


@dataclass(frozen=True)
class Result:
    """`value` is what the function gave, or the findings that tell of its fault."""

    value: Any
    changes: Changes = field(default_factory=dict)

    @property
    def faults(self) -> dict[str, str | None]:
        return self.value.faults if isinstance(self.value, Findings) else {}


def perform(call: Call) -> Result:
    """A fault is the result of this job alone, which then changes nothing."""
    try:
        value = call.function(Lake.over(call.excerpt), call.issuer, call.name, **call.arguments)
    except Exception as error:
        return Result(fault(error, call.model))
    return Result(value, call.excerpt.changes)


def fault(error: BaseException, model: str | None = None) -> Findings:
    message = str(error)
    if not isinstance(error, TailwatchError | risk.InputError):
        logger.debug("Unexpected fault", exc_info=error)
        message = f"unexpected {type(error).__name__}: {error}"
    return Findings(faults={message: model})


def damage(excerpt: Lake, name: str, tables: Sequence[str], model: str | None = None) -> Findings:
    """A history that cannot be read fails its series, also on a day that adds nothing to it."""
    try:
        for table in tables:
            excerpt.check(table, name, model)
    except DamagedFileError as error:
        return fault(error)
    return Findings()
