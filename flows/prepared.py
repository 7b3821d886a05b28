"""Pass the run that `tailwatch run` has already planned to the daily flow, to save time.

Prefect pickles a flow with its globals, so the variable cannot stand beside the flow.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tasks.pipeline import Run

_run: ContextVar[Run | None] = ContextVar("prepared_run", default=None)


def prepared_run() -> Run | None:
    return _run.get()


@contextmanager
def prepared(run: Run) -> Iterator[None]:
    token = _run.set(run)
    try:
        yield
    finally:
        _run.reset(token)
