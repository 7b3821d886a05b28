"""Storage under a prefix of an S3 bucket."""

import threading
from bisect import bisect_left, insort
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from tasks.storage.base import Changes, Storage, md5
from tasks.storage.client import Client
from tasks.storage.errors import StorageError
from tasks.storage.lease import Lease
from tasks.storage.locations import Address
from tasks.storage.outbox import Outbox


class Bucket(Storage):
    """Files in an S3 bucket. Anyone may read them, and only the holder of `lock()` may write."""

    root: Address

    def __init__(self, root: Address) -> None:
        self.root = root
        self._client = Client(root)
        self._writer: _Writer | None = None

    def read(self, key: str) -> bytes | None:
        if writer := self._writer:
            if writer.listing.stamp(key) is None:
                return None
            if (content := writer.outbox.content(key)) is not None:
                return content
        found = self._client.get(key)
        return None if found is None else found[0]

    def write(self, key: str, content: bytes) -> str:
        writer, stamp = self._writing(), md5(content)
        writer.outbox.flush()
        if writer.listing.stamp(key) != stamp:
            writer.listing.note(key, "unknown")  # as it stays, if no answer comes
            draft = writer.lease.draft(key, content)
            writer.lease.confirm()
            writer.lease.place(draft, key)
            stamp = stamp if writer.lease.etags_are_digests else self._client.head(key).etag
            writer.listing.note(key, stamp)
        return stamp

    def remove(self, key: str) -> None:
        writer = self._writing()
        writer.outbox.flush()
        if writer.listing.stamp(key) is not None:
            writer.lease.confirm()
            writer.lease.place(None, key)
            writer.listing.note(key, None)

    def change(self, changes: Changes) -> dict[str, str | None]:
        writer = self._writing()
        if not writer.lease.etags_are_digests:  # the stamps are known only afterwards
            return super().change(changes)
        stamps = {key: None if new is None else md5(new) for key, new in changes.items()}
        if news := [key for key in changes if writer.listing.stamp(key) != stamps[key]]:
            writer.outbox.add({key: changes[key] for key in news})
        for key in news:
            writer.listing.note(key, stamps[key])
        return stamps

    def list(self, prefix: str = "") -> dict[str, str]:
        if writer := self._writer:
            return writer.listing.under(prefix)
        found = self._client.list(prefix)
        # Some tools upload an empty object for each folder, whose slash the client drops.
        folders = {key[:at] for key in found for at, sign in enumerate(key) if sign == "/"}
        return {
            key: found[key]
            for key in sorted(found.keys() - folders)
            if key and key.startswith(prefix) and not key.startswith(".")
        }

    def holds(self, key: str, digest: str) -> bool:
        if (writer := self._writer) and writer.lease.etags_are_digests:
            return writer.listing.stamp(key) == digest
        return super().holds(key, digest)

    @contextmanager
    def lock(
        self, wait: float | None = 0, on_wait: Callable[[], None] | None = None
    ) -> Iterator[None]:
        """Lock the lake with a lease, which expires a minute after its last renewal."""
        lease = Lease(self._client)
        advice = f" If it was killed, the lake is free within {lease.seconds:g} seconds."
        self._take_turn(lease.acquire, wait, on_wait, advice)
        try:
            lease.fence()
            with closing(Outbox(lease)) as outbox:
                self._writer = _Writer(lease, _Listing(self.list()), outbox)
                yield
                outbox.flush()
        finally:
            self._writer = None
            lease.release()

    def _writing(self) -> "_Writer":
        if (writer := self._writer) is None:
            raise StorageError(f"Only the holder of its lock may write to the lake {self.root}.")
        return writer


class _Listing:
    """The writer's list of the bucket's files, read once and kept up to date in memory."""

    def __init__(self, stamps: dict[str, str]) -> None:
        self._stamps, self._keys = stamps, sorted(stamps)
        self._guard = threading.Lock()

    def stamp(self, key: str) -> str | None:
        return self._stamps.get(key)

    def under(self, prefix: str) -> dict[str, str]:
        with self._guard:
            first, end = (bisect_left(self._keys, one) for one in (prefix, prefix + "\U0010ffff"))
            return {key: self._stamps[key] for key in self._keys[first:end]}

    def note(self, key: str, stamp: str | None) -> None:
        with self._guard:
            if stamp is not None:
                if key not in self._stamps:
                    insort(self._keys, key)
                self._stamps[key] = stamp
            elif self._stamps.pop(key, None) is not None:
                self._keys.remove(key)


@dataclass(frozen=True)
class _Writer:
    """The state kept by the process that holds a bucket's write lock."""

    lease: Lease
    listing: _Listing
    outbox: Outbox
