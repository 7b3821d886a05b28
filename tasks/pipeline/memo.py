"""Cache each job's inputs and result, so that a job with unchanged inputs can be skipped.

It saves time and decides nothing: without it every job runs, and finds from the tables themselves
what is left to do.
"""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress

import pandas as pd
from pydantic import BaseModel, ValidationError

from tasks.errors import DamagedFileError
from tasks.jobs.findings import Findings
from tasks.lake import Lake

MEMO = "memo.json"


class Memo:
    """The cache of finished jobs in `memo.json`: a hash of each job's inputs, and its results."""

    def __init__(self, lake: Lake, names: tuple[str, ...]) -> None:
        self._lake = lake
        stored = None
        with suppress(DamagedFileError):
            stored = lake.read_json(MEMO)
        stored = stored if isinstance(stored, dict) else {}
        self._jobs = {name: stored[name] for name in names if name in stored}

    def recall(self, name: str, job: str, inputs: str) -> Findings | None:
        with suppress(KeyError, TypeError, ValueError, ValidationError):
            known, findings = self._jobs[name][job]
            if known == inputs:
                return Findings.model_validate_json(findings)
        return None

    def note(self, name: str, job: str, inputs: str, findings: Findings) -> None:
        """Cache a job's inputs and results. A failed job is not cached, so that it runs again."""
        jobs = self._jobs.setdefault(name, {})
        if findings.faults:
            jobs.pop(job, None)
        else:
            jobs[job] = [inputs, findings.lasting().model_dump_json(exclude_defaults=True)]

    def save(self) -> None:
        self._lake.write_json(MEMO, self._jobs)


def digest(value: object) -> str:
    """Hash settings, frames and collections of them, with the same result in any process."""
    return hashlib.blake2b(b"\0".join(_parts(value)), digest_size=12).hexdigest()


def _parts(value: object) -> Iterator[bytes]:
    yield type(value).__name__.encode()
    if isinstance(value, pd.DataFrame):
        yield from _parts([value.index, *value.items()])
    elif isinstance(value, pd.Series | pd.Index):
        yield str(value.dtype).encode()
        if isinstance(value.dtype, pd.StringDtype):  # a few names, each on many rows
            codes, names = value.factorize()
            yield from _parts([codes, repr(names.tolist())])
        else:
            values = value.to_numpy()
            yield repr(values.tolist()).encode() if values.dtype == object else values.tobytes()
        if isinstance(value, pd.Series):
            yield from _parts(value.index)
    elif dataclasses.is_dataclass(value):
        yield from _parts(
            [getattr(value, field.name) for field in dataclasses.fields(value) if field.compare]
        )
    elif isinstance(value, BaseModel):
        yield value.model_dump_json(exclude_defaults=True, fallback=repr).encode()
    elif isinstance(value, Mapping):
        yield from _parts(sorted(value.items(), key=lambda item: item[0]))
    elif isinstance(value, list | tuple):
        yield str(len(value)).encode()
        for item in value:
            yield from _parts(item)
    elif hasattr(value, "tobytes"):
        yield value.tobytes()
    else:
        yield repr(value).encode()
