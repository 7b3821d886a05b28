"""The interface through which the lake, the report and the alert ledger reach their files."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from tasks.errors import LakeBusyError
from tasks.storage.locations import Location

# How many requests are worth having under way at once.
OVERLAP = 16

#: The new content of each file, or None for one that is to go.
Changes = Mapping[str, bytes | None]


class Storage(ABC):
    """Files under a root, each named by a key such as `prices/series=DAX/data.parquet`.

    A file's stamp is a text that changes whenever the file does. Any thread may call any method.
    """

    #: `root / key` names a file in a message.
    root: Location

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """Return a file's content, or None if there is no such file."""

    @abstractmethod
    def write(self, key: str, content: bytes) -> str:
        """Replace a file atomically, and return its new stamp (a string that marks its version)."""

    @abstractmethod
    def remove(self, key: str) -> None:
        """Remove a file, if it is there."""

    @abstractmethod
    def list(self, prefix: str = "") -> dict[str, str]:
        """Return the version stamp of each file under a prefix, which is empty or ends in "/".

        Locks and drafts, whose keys begin with a dot, are left out.
        """

    def change(self, changes: Changes) -> dict[str, str | None]:
        """Write and remove a batch of files, and return their new version stamps.

        The batch takes effect before any later one.

        A bucket returns before they have arrived, and raises a failure from a later call.
        """

        def one(key: str) -> str | None:
            if (content := changes[key]) is not None:
                return self.write(key, content)
            self.remove(key)
            return None

        with ThreadPoolExecutor(OVERLAP, "lake") as pool:
            return dict(zip(changes, pool.map(one, changes), strict=True))

    def holds(self, key: str, digest: str) -> bool:
        """Say whether a file exists and its content has this `md5` digest."""
        content = self.read(key)
        return content is not None and md5(content) == digest

    @contextmanager
    def lock(
        self, wait: float | None = 0, on_wait: Callable[[], None] | None = None
    ) -> Iterator[None]:
        """Lock out other writers, waiting up to `wait` seconds for them (None: without limit).

        `on_wait` is called once if there is a wait. Storage in memory needs no lock.
        """
        yield

    def _take_turn(
        self,
        acquire: Callable[[float | None], bool],
        wait: float | None,
        on_wait: Callable[[], None] | None,
        advice: str = "",
    ) -> None:
        if acquire(0):
            return
        if wait != 0:
            if on_wait is not None:
                on_wait()
            if acquire(wait):
                return
        raise LakeBusyError(
            f"Another run is writing to the lake {self.root}. "
            f"Try again when it has finished.{advice}"
        )


def md5(content: bytes) -> str:
    """Return the content's MD5 digest, which object stores list as a file's ETag."""
    return hashlib.md5(content, usedforsecurity=False).hexdigest()
