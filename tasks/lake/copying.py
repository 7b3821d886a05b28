"""Copy a whole lake between folders and buckets: to move it, to back it up or to restore it."""

import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tasks.errors import LakeError
from tasks.lake.keys import table_files
from tasks.lake.store import UNFINISHED_COPY, Lake
from tasks.storage import Location, Storage, open_storage
from tasks.storage.base import OVERLAP, md5

MARKER = "lake.json"


def copy_lake(
    source: Location | str, target: Location | str, on_wait: Callable[[], None] | None = None
) -> int:
    """Copy every file of a lake to a new folder or bucket, and return the number of files.

    The copy waits for a run that is writing, and calls `on_wait` if so. A copy that was stopped is
    refused as a lake, and copying again finishes it.
    """
    lake, storage = Lake(source), open_storage(target)
    if not lake.exists:
        raise LakeError(f"There is no lake at {lake.root} to copy.")
    _refuse_nesting(lake.root, storage.root)
    with lake.lock(wait=None, on_wait=on_wait), storage.lock():
        keys = [key for key in lake.storage.list() if key != MARKER]
        marker = lake.storage.read(MARKER) or b'{"format": 1}\n'
        leftovers = _leftovers(storage, lake.storage, keys)
        storage.write(MARKER, json.dumps(json.loads(marker) | {UNFINISHED_COPY: True}).encode())

        def copy(key: str) -> None:
            content = lake.storage.read(key)
            if content is None:
                raise LakeError(f"{lake.root / key} vanished during the copy. Copy the lake again.")
            storage.write(key, content)

        with ThreadPoolExecutor(OVERLAP) as pool:
            list(pool.map(storage.remove, leftovers))
            list(pool.map(copy, keys))
        storage.write(MARKER, marker)
    return len(keys) + 1


def _refuse_nesting(source: Location, target: Location) -> None:
    first, second = sorted((_parts(source), _parts(target)), key=len)
    if second[: len(first)] == first:
        raise LakeError(f"Cannot copy {source} to {target}: one lies within the other.")


def _parts(place: Location) -> tuple[str, ...]:
    return place.resolve().parts if isinstance(place, Path) else tuple(str(place).split("/"))


def _leftovers(target: Storage, source: Storage, keys: list[str]) -> list[str]:
    """List the files left at the target by an interrupted copy that the source no longer has.

    Raise LakeError if the target holds any other lake.
    """
    present = target.list()
    tables = [file.key for file in table_files(present)]
    if UNFINISHED_COPY.encode() in (target.read(MARKER) or b""):
        ours = {*tables, *(key for key in present if key.startswith(("reports/", "alerts/")))}
        return sorted(ours - set(keys))
    if tables or MARKER in present:
        raise LakeError(f"There is already a lake at {target.root}: copy to another place.")
    for key in present.keys() & keys:
        if not target.holds(key, md5(source.read(key) or b"")):
            raise LakeError(f"The copy would replace {target.root / key}: copy to another place.")
    return []
