"""Note what a backfill has recomputed, so that it can resume after an interruption."""

import json
from contextlib import suppress

from tasks.errors import DamagedFileError
from tasks.pipeline.run import Run

JOURNAL = "backfills.json"


class Journal:
    """The lake's `backfills.json`: the finished parts of each unfinished backfill."""

    def __init__(self, run: Run) -> None:
        self._lake = run.lake
        self._is_backfill = run.kind == "backfill"
        scope = [run.span.start, run.span.end, run.names, list(run.recipes), run.version]
        self._key = json.dumps(scope, default=str)
        self._backfills: dict[str, list[list[str]]] = {}
        with suppress(DamagedFileError):  # without it, work is only done twice
            self._backfills = self._lake.read_json(JOURNAL) or {}
        self._done = {(name, part) for name, part in self._backfills.get(self._key, [])}
        self._saved = len(self._done)

    def wants_recomputed(self, name: str, part: str) -> bool:
        return self._is_backfill and (name, part) not in self._done

    def note_done(self, name: str, part: str) -> None:
        if self._is_backfill:
            self._done.add((name, part))

    def save(self) -> None:
        if len(self._done) > self._saved:
            self._backfills[self._key] = [list(pair) for pair in sorted(self._done)]
            self._lake.write_json(JOURNAL, self._backfills)
            self._saved = len(self._done)

    def close(self) -> None:
        if self._is_backfill and self._backfills.pop(self._key, None) is not None:
            self._lake.write_json(JOURNAL, self._backfills)
