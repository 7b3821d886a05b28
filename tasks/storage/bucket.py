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
    """Anyone may read. Only the holder of `lock()` may write, and it lists the bucket just once."""

    root: Address

    def __init__(self, root: Address) -> None:
        self.root = root
        self._client = Client(root)
        self._turn: _Turn | None = None

    def read(self, key: str) -> bytes | None:
        if turn := self._turn:
            if turn.listing.stamp(key) is None:
                return None
            if (content := turn.outbox.content(key)) is not None:
                return content
        found = self._client.get(key)
        return None if found is None else found[0]

    def write(self, key: str, content: bytes) -> str:
        turn, stamp = self._writing(), md5(content)
        turn.outbox.flush()
        if turn.listing.stamp(key) != stamp:
            turn.listing.note(key, "unknown")  # as it stays, if no answer comes
            draft = turn.lease.draft(key, content)
            turn.lease.confirm()
            turn.lease.place(draft, key)
            stamp = stamp if turn.lease.etags_are_digests else self._client.head(key).etag
            turn.listing.note(key, stamp)
        return stamp

    def remove(self, key: str) -> None:
        turn = self._writing()
        turn.outbox.flush()
        if turn.listing.stamp(key) is not None:
            turn.lease.confirm()
            turn.lease.place(None, key)
            turn.listing.note(key, None)

    def change(self, changes: Changes) -> dict[str, str | None]:
        turn = self._writing()
        if not turn.lease.etags_are_digests:  # the stamps are known only afterwards
            return super().change(changes)
        stamps = {key: None if new is None else md5(new) for key, new in changes.items()}
        if news := [key for key in changes if turn.listing.stamp(key) != stamps[key]]:
            turn.outbox.add({key: changes[key] for key in news})
        for key in news:
            turn.listing.note(key, stamps[key])
        return stamps

    def list(self, prefix: str = "") -> dict[str, str]:
        if turn := self._turn:
            return turn.listing.under(prefix)
        found = self._client.list(prefix)
        # Some tools upload an empty object for each folder, whose slash the client drops.
        folders = {key[:at] for key in found for at, sign in enumerate(key) if sign == "/"}
        return {
            key: found[key]
            for key in sorted(found.keys() - folders)
            if key and key.startswith(prefix) and not key.startswith(".")
        }

    def holds(self, key: str, digest: str) -> bool:
        if (turn := self._turn) and turn.lease.etags_are_digests:
            return turn.listing.stamp(key) == digest
        return super().holds(key, digest)

    @contextmanager
    def lock(
        self, wait: float | None = 0, on_wait: Callable[[], None] | None = None
    ) -> Iterator[None]:
        """The lock is a lease, which runs out a minute after its holder was last heard of."""
        lease = Lease(self._client)
        advice = f" If it was killed, the lake is free within {lease.seconds:g} seconds."
        self._take_turn(lease.acquire, wait, on_wait, advice)
        try:
            lease.fence()
            with closing(Outbox(lease)) as outbox:
                self._turn = _Turn(lease, _Listing(self.list()), outbox)
                yield
                outbox.flush()
        finally:
            self._turn = None
            lease.release()

    def _writing(self) -> "_Turn":
        if (turn := self._turn) is None:
            raise StorageError(f"Only the holder of its lock may write to the lake {self.root}.")
        return turn


class _Listing:
    """The bucket's files, which the only writer knows without asking again."""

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
class _Turn:
    """What the holder of the lock has."""

    lease: Lease
    listing: _Listing
    outbox: Outbox
