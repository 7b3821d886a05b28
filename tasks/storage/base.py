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
        """A file's content, or None if there is no such file."""

    @abstractmethod
    def write(self, key: str, content: bytes) -> str:
        """Replace a file so that readers see the old one or the new one. Gives its stamp."""

    @abstractmethod
    def remove(self, key: str) -> None:
        """Remove a file, if it is there."""

    @abstractmethod
    def list(self, prefix: str = "") -> dict[str, str]:
        """The stamp of each file at any depth under a prefix, which is empty or ends in a slash.

        Locks and drafts, whose keys begin with a dot, are left out.
        """

    def change(self, changes: Changes) -> dict[str, str | None]:
        """Write and remove files, in any order but all before any later change. Gives the stamps.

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
        """Whether a file is there with the content that has this `md5`."""
        content = self.read(key)
        return content is not None and md5(content) == digest

    @contextmanager
    def lock(
        self, wait: float | None = 0, on_wait: Callable[[], None] | None = None
    ) -> Iterator[None]:
        """Be the only writer. Storage that no other process can reach has nothing to do.

        Args:
            wait: How many seconds to wait for another writer. None is as long as it takes.
            on_wait: Called once, if there is another writer to wait for.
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
    """The digest that object stores list for a file, so comparing with it needs no download.

    >>> md5(b"")
    'd41d8cd98f00b204e9800998ecf8427e'
    """
    return hashlib.md5(content, usedforsecurity=False).hexdigest()
