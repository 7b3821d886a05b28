"""What an unfinished backfill has recomputed, so that the same backfill resumes after it."""

import json
import threading
from contextlib import suppress

from tasks.errors import DamagedFileError
from tasks.pipeline.run import Run

JOURNAL = "backfills.json"


class Journal:
    """A daily run needs none: it computes only what is missing or out of date."""

    def __init__(self, run: Run) -> None:
        self._lake = run.lake
        self._is_backfill = run.kind == "backfill"
        scope = [run.span.start, run.span.end, run.names, list(run.recipes), run.version]
        self._key = json.dumps(scope, default=str)
        self._backfills: dict[str, list[list[str]]] = {}
        self._lock = threading.Lock()
        with suppress(DamagedFileError):  # without it, work is only done twice
            self._backfills = self._lake.read_json(JOURNAL) or {}

    def wants_recomputed(self, name: str, model: str) -> bool:
        return self._is_backfill and [name, model] not in self._backfills.get(self._key, [])

    def note_done(self, name: str, model: str) -> None:
        with self._lock:
            if self.wants_recomputed(name, model):
                self._backfills.setdefault(self._key, []).append([name, model])
                self._lake.write_json(JOURNAL, self._backfills)

    def close(self) -> None:
        if self._is_backfill and self._backfills.pop(self._key, None) is not None:
            self._lake.write_json(JOURNAL, self._backfills)
