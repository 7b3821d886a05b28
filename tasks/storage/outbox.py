"""Background uploads to a bucket, so that a run need not wait for each write."""

from collections import deque
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from threading import Lock

from tasks.storage.base import OVERLAP, Changes
from tasks.storage.lease import Lease

_MOST_BYTES = 64_000_000


class Outbox:
    """A queue of background writes to a bucket, which take effect batch by batch, in order.

    Each file is uploaded at once under a temporary key, and put in place later.

    So a kill leaves the bucket as it would if the caller had waited for each group.
    """

    def __init__(self, lease: Lease) -> None:
        self._lease = lease
        self._uploading = ThreadPoolExecutor(OVERLAP, "upload")
        self._copying = ThreadPoolExecutor(OVERLAP, "copy")
        self._in_order = ThreadPoolExecutor(1, "outbox")
        self._groups: deque[tuple[Changes, Future[None]]] = deque()
        self._guard = Lock()

    def add(self, changes: Changes) -> None:
        """Queue a group of changes, waiting if the queue is full. Raise any earlier failure."""
        with self._guard:
            self._settle(leaving=_MOST_BYTES)
            drafts = {
                key: self._uploading.submit(self._lease.draft, key, content)
                for key, content in changes.items()
                if content is not None
            }
            before = self._groups[-1][1] if self._groups else None
            placed = self._in_order.submit(self._place, changes, drafts, before)
            self._groups.append((changes, placed))

    def content(self, key: str) -> bytes | None:
        """Return a file's queued content, or None if it is not in the queue."""
        groups = reversed(self._groups.copy())
        return next((changes[key] for changes, _ in groups if key in changes), None)

    def flush(self) -> None:
        """Wait until every queued write is stored. After a failure, each call raises it."""
        with self._guard:
            self._settle(leaving=-1)

    def close(self) -> None:
        """Stop the threads, once no request is under way."""
        self._in_order.shutdown()
        self._uploading.shutdown(cancel_futures=True)
        self._copying.shutdown()

    def _settle(self, leaving: int) -> None:
        size = sum(_size(changes) for changes, _ in self._groups)
        while self._groups and (size > leaving or self._groups[0][1].done()):
            self._groups[0][1].result()
            size -= _size(self._groups.popleft()[0])

    def _place(
        self,
        changes: Changes,
        drafts: Mapping[str, Future[str]],
        before: Future[None] | None,
    ) -> None:
        if before is not None:
            before.result()
        uploaded = {key: draft.result() for key, draft in drafts.items()}
        self._lease.confirm()
        copies = [
            self._copying.submit(self._lease.place, uploaded.get(key), key) for key in changes
        ]
        wait(copies)
        for copy in copies:
            copy.result()


def _size(changes: Changes) -> int:
    return sum(len(content or b"") for content in changes.values())
