"""A progress bar in the Prefect UI for work that lasts long enough to be watched."""

import time
from contextlib import suppress
from typing import cast
from uuid import UUID

import httpx
from prefect.artifacts import create_progress_artifact, update_progress_artifact

QUIET_SECONDS = 3.0


class RunProgress:
    """Updates at most every few seconds, so short runs make no request at all."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._artifact: UUID | None = None
        self._updated = time.monotonic()

    def update(self, done: int, total: int) -> None:
        due = time.monotonic() - self._updated >= QUIET_SECONDS
        completes_bar = done >= total and self._artifact is not None
        if total <= 0 or not (due or completes_bar):
            return
        percent = round(100 * min(done / total, 1), 1)
        description = f"{self._title}: {done:,} of {total:,}"
        with suppress(httpx.HTTPError):
            if self._artifact is None:
                self._artifact = cast(
                    UUID, create_progress_artifact(percent, "tailwatch-progress", description)
                )
            else:
                update_progress_artifact(self._artifact, percent, description)
        self._updated = time.monotonic()
