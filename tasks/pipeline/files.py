"""Read and write the tables' files during a run, many at a time in object storage."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import TypeVar

from tasks.jobs.memory import Changes
from tasks.lake import Lake
from tasks.lake.schemas import HISTORIES, SCHEMAS
from tasks.storage.base import OVERLAP

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# A split shows only until the rescaled prices are stored, and a book's forecast on record has no
# outcome without its holdings.
_FIRST = (*HISTORIES, "splits", "rescalings", "published_terms", "published_holdings")


class LakeFiles:
    """The files of a locked lake's tables, listed once at the start of a run.

    Until `release`, changes stay in memory, so that a run that is refused leaves no trace.
    """

    def __init__(self, lake: Lake) -> None:
        self._lake = lake
        self._pending: Changes | None = {}
        self._stamps: defaultdict[str, dict[str, str]] = defaultdict(dict)
        self._pool = ThreadPoolExecutor(2 * OVERLAP, "lake")
        for listing in self.at_once(lake.storage.list, [f"{table}/" for table in SCHEMAS]):
            for key, stamp in listing.items():
                self._stamps[_folder(key)][key] = stamp

    @property
    def has_pending(self) -> bool:
        return self._pending is not None

    def folders(self) -> list[str]:
        return [folder for folder, files in self._stamps.items() if files]

    def stamps(self, needs: Iterable[str]) -> dict[str, str]:
        """Return a version stamp for each file under these paths. It changes with the content."""
        return {
            key: stamp
            for need in needs
            for key, stamp in self._stamps.get(_folder(need), {}).items()
            if key.startswith(need)
        }

    def read(self, keys: Iterable[str]) -> dict[str, bytes]:
        pending = self._pending or {}
        keys = list(keys)
        stored = [key for key in keys if key not in pending]
        found = dict(zip(stored, self.at_once(self._lake.storage.read, stored), strict=True))
        found |= {key: pending[key] for key in keys if key in pending}
        return {key: content for key, content in found.items() if content is not None}

    def write(self, changes: Changes) -> None:
        """Write changed files to the lake, starting with those that no run could recompute.

        So a killed run loses nothing.
        """
        if self._pending is not None:
            self._pending |= changes
            for key, content in changes.items():
                self._note(key, None if content is None else "pending")
            return
        for is_first in (True, False):
            part = {key: new for key, new in changes.items() if _goes_first(key) == is_first}
            for key, stamp in self._lake.put_all(part).items():
                self._note(key, stamp)

    def release(self) -> None:
        pending, self._pending = self._pending, None
        self.write(pending or {})

    def at_once(self, request: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        """Call `request` for all items, concurrently in object storage, and wait for all to end."""
        if isinstance(self._lake.root, Path):  # a local disk gains nothing from threads
            return [request(item) for item in items]
        futures = [self._pool.submit(request, item) for item in items]
        wait(futures)
        return [future.result() for future in futures]

    def close(self) -> None:
        """End all requests, so that nothing is written after the lake is unlocked."""
        self._pool.shutdown(cancel_futures=True)

    def _note(self, key: str, stamp: str | None) -> None:
        if stamp is None:
            self._stamps[_folder(key)].pop(key, None)
        else:
            self._stamps[_folder(key)][key] = stamp


def _folder(key: str) -> str:
    """Return the folder of the table and series to which a key belongs."""
    return "/".join(key.split("/")[:2]) + "/"


def _goes_first(key: str) -> bool:
    return key.partition("/")[0] in _FIRST
