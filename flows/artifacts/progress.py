"""A run's progress, shown as a bar in the Prefect UI and passed to the command line."""

import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from typing import cast
from uuid import UUID

import httpx
from prefect.artifacts import create_progress_artifact, update_progress_artifact

QUIET_SECONDS = 3.0

# A command's own display of progress, in steps done and steps in all.
watcher: ContextVar[Callable[[int, int], None] | None] = ContextVar("watcher", default=None)


class RunProgress:
    """Counts a run's steps, and shows them in the UI at most every few seconds."""

    def __init__(self) -> None:
        self._done = self._steps = 0
        self._artifact: UUID | None = None
        self._updated = time.monotonic()

    def expect(self, steps: int) -> None:
        self._steps += steps

    def advance(self) -> None:
        self._done += 1
        if show := watcher.get():
            show(self._done, self._steps)
        completes_bar = self._done >= self._steps and self._artifact is not None
        if not (completes_bar or time.monotonic() - self._updated >= QUIET_SECONDS):
            return
        percent = round(100 * min(self._done / self._steps, 1), 1)
        description = f"Steps: {self._done:,} of {self._steps:,}"
        with suppress(httpx.HTTPError):
            if self._artifact is None:
                self._artifact = cast(
                    UUID, create_progress_artifact(percent, "tailwatch-progress", description)
                )
            else:
                update_progress_artifact(self._artifact, percent, description)
        self._updated = time.monotonic()
