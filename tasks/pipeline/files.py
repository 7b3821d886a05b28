"""A run's reads and writes of the tables. Requests overlap, which counts in object storage."""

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
_FIRST = (*HISTORIES, "splits", "rescalings", "published_holdings")


class LakeFiles:
    """Lists the tables once. The lake is locked, so only our own writes change them after that.

    Until `release`, changes are only held, so that a run that is refused leaves no trace.
    """

    def __init__(self, lake: Lake) -> None:
        self._lake = lake
        self._held: Changes | None = {}
        self._stamps: defaultdict[str, dict[str, str]] = defaultdict(dict)
        self._pool = ThreadPoolExecutor(2 * OVERLAP, "lake")
        for listing in self.at_once(lake.storage.list, [f"{table}/" for table in SCHEMAS]):
            for key, stamp in listing.items():
                self._stamps[_folder(key)][key] = stamp

    @property
    def is_holding(self) -> bool:
        return self._held is not None

    def folders(self) -> list[str]:
        return [folder for folder, files in self._stamps.items() if files]

    def stamps(self, needs: Iterable[str]) -> dict[str, str]:
        """Of the files that exist among these keys and folders."""
        return {
            key: stamp
            for need in needs
            for key, stamp in self._stamps.get(_folder(need), {}).items()
            if key.startswith(need)
        }

    def read(self, keys: Iterable[str]) -> dict[str, bytes]:
        held = self._held or {}
        keys = list(keys)
        stored = [key for key in keys if key not in held]
        # A local disk gains nothing from threads, and each would keep memory of its own.
        each = map if isinstance(self._lake.root, Path) else self.at_once
        found = dict(zip(stored, each(self._lake.storage.read, stored), strict=True))
        found |= {key: held[key] for key in keys if key in held}
        return {key: content for key, content in found.items() if content is not None}

    def write(self, changes: Changes) -> None:
        """What no later run could find again goes first, so a kill at any point loses nothing."""
        if self._held is not None:
            self._held |= changes
            for key, content in changes.items():
                self._note(key, None if content is None else "held")
            return
        for is_first in (True, False):
            part = {key: new for key, new in changes.items() if _goes_first(key) == is_first}
            for key, stamp in self._lake.put_all(part).items():
                self._note(key, stamp)

    def release(self) -> None:
        held, self._held = self._held, None
        self.write(held or {})

    def at_once(self, request: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        """Returns, or raises the first error, only when no request is under way any more."""
        futures = [self._pool.submit(request, item) for item in items]
        wait(futures)
        return [future.result() for future in futures]

    def close(self) -> None:
        """Nothing may write once the lake is unlocked."""
        self._pool.shutdown(cancel_futures=True)

    def _note(self, key: str, stamp: str | None) -> None:
        if stamp is None:
            self._stamps[_folder(key)].pop(key, None)
        else:
            self._stamps[_folder(key)][key] = stamp


def _folder(key: str) -> str:
    """That of a table and series."""
    return "/".join(key.split("/")[:2]) + "/"


def _goes_first(key: str) -> bool:
    return key.partition("/")[0] in _FIRST
