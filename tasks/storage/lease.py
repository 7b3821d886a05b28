"""The lock on a lake in a bucket: a lease, taken and renewed by conditional writes.

A lease runs out, so that a killed run blocks nobody for long. Its holder may only be paused,
though, with a request on its way, so checking the lease before each write is not enough. A file
is therefore written in three steps: upload a draft, confirm the lease, and have the store copy
the draft into place. A new holder deletes all drafts before it reads anything. An old holder's
draft was uploaded either before that, and is gone when its copy arrives, or after it, and then
the lease is not confirmed. No clock has a part in this.
"""

import itertools
import json
import threading
import time
import uuid
from contextlib import suppress
from pathlib import PurePosixPath

from tasks.storage.base import md5
from tasks.storage.client import Client, PreconditionError, Version, replacing
from tasks.storage.connection import seconds
from tasks.storage.errors import LeaseLostError, StorageError

_LEASE, _DRAFTS = ".lease", ".scratch/"
_RENEWALS = 6  # in the time that a lease lasts, so that a few may fail


class Lease:
    """The right to write to a bucket, from `acquire` to `release`. Any thread may use it."""

    def __init__(self, client: Client) -> None:
        self.seconds = seconds("TAILWATCH_LEASE_SECONDS", 60)
        #: Not so where the store encrypts with a key of the user's own.
        self.etags_are_digests = False
        self._client = client
        self._holder = uuid.uuid4().hex
        self._own = f"{_DRAFTS}{self._holder}/"
        self._ticks = itertools.count(1)
        self._confirming, self._confirmed = threading.Lock(), 0
        self._drafts: dict[str, str] = {}  # the digest of each
        self._placed: dict[str, str] = {}
        self._ended = threading.Event()

    def acquire(self, wait: float | None) -> bool:
        """Take the lease if it is free, or becomes so within `wait` seconds."""
        began = time.monotonic()
        while not self._take():
            if wait is not None and time.monotonic() - began >= wait:
                return False
            time.sleep(min(self.seconds / _RENEWALS, 2))
        threading.Thread(target=self._keep, name="lease", daemon=True).start()
        return True

    def fence(self) -> None:
        """Stop earlier lock holders from writing, by deleting their unfinished uploads.

        Also check that the store honours conditional writes.
        """
        self._check_conditions()
        drafts = self._client.list(_DRAFTS)
        self.confirm()  # or they might be a later holder's
        if f"{self._own}trial" not in drafts:  # the lake would look empty, and be overwritten
            raise StorageError(
                f"The store of {self._client.root} does not list a file that was just written. "
                "Run again, or use a store whose listings are up to date."
            )
        self._client.delete(drafts)

    def draft(self, key: str, content: bytes) -> str:
        """Upload a file's new content under a temporary key (a draft), and return that key."""
        self._refuse_if_ended()
        draft = f"{self._own}{next(self._ticks)}{PurePosixPath(key).suffix}"
        self._drafts[draft] = md5(content)
        self._client.put(draft, content)
        return draft

    def place(self, draft: str | None, key: str) -> None:
        """Copy an uploaded temporary object to its final key, or remove the key if None.

        Call `confirm` first.
        """
        if earlier := self._placed.pop(key, None):
            self._client.delete([earlier])  # a copy of it that timed out may still arrive
        if draft is None:
            return self._client.delete([key])
        self._placed[key] = draft
        try:
            return self._client.copy(draft, key, self._drafts[draft])
        except PreconditionError:
            self.confirm()
            raise

    def confirm(self) -> None:
        """Raise LeaseLostError unless this run still holds the lake's lock.

        Threads share one request.
        """
        asked = next(self._ticks)
        with self._confirming:
            self._refuse_if_ended()
            if self._confirmed < asked:
                sent = next(self._ticks)
                if self._ours() is None:
                    self._ended.set()
                    self._refuse_if_ended()
                self._confirmed = sent

    def release(self) -> None:
        """Give up the lease. If the store is out of reach, it expires by itself."""
        self._ended.set()
        with suppress(StorageError):
            self._client.delete(list(self._drafts))
        with suppress(StorageError):
            while (version := self._ours()) and not self._put(version, holder=None):
                pass  # a last renewal came in between

    def _take(self) -> bool:
        holder, lasts, version = self._read()
        if holder is not None and version is not None and self._age(version) < lasts:
            return False
        # A write that timed out may have been made, and then its repetition is refused.
        return self._put(version, self._holder) or self._ours() is not None

    def _keep(self) -> None:
        while not self._ended.wait(self.seconds / _RENEWALS):
            with suppress(StorageError):
                if version := self._ours():
                    self._put(version, self._holder)
                else:
                    self._ended.set()

    def _read(self) -> tuple[str | None, float, Version | None]:
        """Return the lease's holder, its duration in seconds, and its version."""
        found = self._client.get(_LEASE)
        if found is None:
            return None, 0, None
        try:
            terms = json.loads(found[0])
            return terms["holder"], float(terms["seconds"]), found[1]
        except (ValueError, KeyError, TypeError):
            return "unknown", self.seconds, found[1]

    def _ours(self) -> Version | None:
        holder, _, version = self._read()
        return version if holder == self._holder else None

    def _put(self, over: Version | None, holder: str | None) -> bool:
        # An ETag follows from the content, so no two versions may read alike.
        terms = {"holder": holder, "seconds": self.seconds, "version": uuid.uuid4().hex}
        return self._meets(_LEASE, json.dumps(terms).encode(), over.etag if over else None)

    def _meets(self, key: str, content: bytes, etag: str | None) -> bool:
        """Write a file if it has this ETag (None: if it is absent), and say whether it did."""
        try:
            self._client.put(key, content, "create" if etag is None else replacing(etag))
        except PreconditionError:
            return False
        return True

    def _age(self, version: Version) -> float:
        """Return a version's age in seconds by the store's clock, as machines' clocks differ."""
        self._client.put(".clock", b"")
        return (self._client.head(".clock").modified - version.modified).total_seconds()

    def _check_conditions(self) -> None:
        """Refuse a store that accepts a write condition and then ignores it."""
        trial = f"{self._own}trial"
        self._drafts[trial] = md5(b"first")
        self.etags_are_digests = self._client.put(trial, b"first") == self._drafts[trial]
        if self._meets(trial, b"second", None) or self._meets(trial, b"third", md5(b"other")):
            self.confirm()  # a later holder would have deleted the trial
            raise StorageError(
                f"The store of {self._client.root} ignores conditional writes, so two runs could "
                "write at once. Use a store that honours If-Match and If-None-Match, or a folder."
            )

    def _refuse_if_ended(self) -> None:
        if self._ended.is_set():
            raise LeaseLostError(
                f"This run is no longer the writer of the lake {self._client.root}: it was paused "
                f"or cut off for over {self.seconds:g} seconds, and another took over. It stopped "
                "without overwriting anything. Run it again if its work is still missing."
            )
