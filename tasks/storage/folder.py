"""Storage in a local folder: writes by renaming, and a lock that the operating system holds."""

import errno
import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from tasks.errors import LakeError
from tasks.storage.base import Storage
from tasks.storage.locations import Location


class Folder(Storage):
    """Files in a local folder, which is created at the first write or lock."""

    root: Path

    def __init__(self, root: Path) -> None:
        if root.exists() and not root.is_dir():
            raise LakeError(f"The lake {root} is a file: name a folder instead.")
        self.root = root
        self._scratch = root / ".scratch"

    def read(self, key: str) -> bytes | None:
        return read_bytes(self.root / key)

    def write(self, key: str, content: bytes) -> str:
        return replace_file(self.root / key, content, self._scratch)

    def remove(self, key: str) -> None:
        with explaining("remove", self.root / key):
            (self.root / key).unlink(missing_ok=True)

    def list(self, prefix: str = "") -> dict[str, str]:
        with explaining("list", self.root / prefix):
            return dict(sorted(self._walk(prefix)))

    @contextmanager
    def lock(
        self, wait: float | None = 0, on_wait: Callable[[], None] | None = None
    ) -> Iterator[None]:
        """Lock the lake with a file lock, which ends with the process however that ends."""
        path = self.root / ".lock"
        # A backup waits on this very file. Were it deleted, the next run would lock a new one.
        lock = FileLock(path, preserve_lock_file=True)

        def acquire(seconds: float | None) -> bool:
            with explaining("lock", path), suppress(Timeout):
                self.root.mkdir(parents=True, exist_ok=True)
                lock.acquire(timeout=-1 if seconds is None else seconds)
            return lock.is_locked

        self._take_turn(acquire, wait, on_wait)
        try:
            shutil.rmtree(self._scratch, ignore_errors=True)  # drafts of a killed run
            yield
        finally:
            lock.release()

    def _walk(self, prefix: str) -> Iterator[tuple[str, str]]:
        with (
            suppress(FileNotFoundError, NotADirectoryError),
            os.scandir(self.root / prefix) as entries,
        ):
            for entry in entries:
                key = prefix + entry.name
                if key.startswith("."):
                    continue
                if entry.is_dir():
                    yield from self._walk(f"{key}/")
                else:
                    with suppress(FileNotFoundError):  # a writer has just removed it
                        yield key, _stamp(entry.stat())


@contextmanager
def explaining(action: str, path: Location) -> Iterator[None]:
    """Turn an operating system's file error into a message that names the file and the remedy."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            cause = "the disk is full. Free some space and run again: what was stored is intact"
        else:
            cause = f"{error.strerror or error}. Check the path and its permissions, and run again"
        raise LakeError(f"Cannot {action} {path}: {cause}.") from None


def read_bytes(path: Path) -> bytes | None:
    with explaining("read", path), suppress(FileNotFoundError):
        return path.read_bytes()
    return None


def replace_file(path: Path, content: bytes, scratch: Path) -> str:
    """Replace a file atomically via a temporary file in `scratch`; return its version stamp."""
    draft = scratch / f"{uuid.uuid4().hex}.tmp"
    with explaining("write", path):
        try:
            scratch.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.replace(path)
            return _stamp(path.stat())
        finally:
            with suppress(OSError):
                draft.unlink()


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_size}-{status.st_mtime_ns}"
