"""Requests to an S3 bucket, with retries of transient faults and a clear message for others."""

import mimetypes
import random
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, TypeVar

from tasks.storage.base import md5
from tasks.storage.connection import Connection
from tasks.storage.errors import StorageError
from tasks.storage.faults import Fault
from tasks.storage.locations import Address

if TYPE_CHECKING:
    from obstore.store import S3Store

T = TypeVar("T")

# How long a request is retried. A store that has never answered is more likely misnamed than busy.
PATIENCE_SECONDS, FIRST_PATIENCE_SECONDS = 60.0, 3.0


@dataclass(frozen=True)
class Version:
    """An object's ETag, size and time of change, by the store's clock."""

    etag: str
    modified: datetime
    size: int


class PreconditionError(StorageError):
    """The object is missing, or is not the version that a conditional write expected."""


class _FalseSuccessError(Exception):
    """S3 answered HTTP 200 without doing what was asked. The argument is the kind of failure."""


class Client:
    """A thread-safe S3 client that reads, writes and lists the objects under one prefix."""

    def __init__(self, root: Address) -> None:
        self.root = root
        self._connection = Connection(root.bucket)
        self._has_answered = False

    def get(self, key: str) -> tuple[bytes, Version] | None:
        def request() -> tuple[bytes, Version]:
            reply = self._store.get(self._path(key))
            version = _version(reply.meta)
            return bytes(reply.bytes()), version

        try:
            return self._send("read", key, request)
        except PreconditionError:
            return None

    def head(self, key: str) -> Version:
        return self._send("read", key, lambda: _version(self._store.head(self._path(key))))

    def put(self, key: str, content: bytes, mode: Any = "overwrite") -> str:
        """Upload an object and return its ETag. `mode` may be "create", or from `replacing`."""
        kind = {"Content-Type": mimetypes.guess_type(key)[0] or "application/octet-stream"}

        def request() -> Any:
            path = self._path(key)
            return self._store.put(path, content, attributes=kind, mode=mode, use_multipart=False)

        return _bare(self._send("write", key, request)["e_tag"])

    def copy(self, source: str, key: str, digest: str) -> None:
        """Copy an object whose content has this `md5`, and check that it has arrived.

        S3 may answer 200 with an error in the body, which obstore mostly takes for success.
        """

        def request() -> None:
            self._store.copy(self._path(source), self._path(key))
            if not self._holds(key, digest):
                raise _FalseSuccessError("not copied")

        self._send("write", key, request)

    def delete(self, keys: Collection[str]) -> None:
        if paths := [self._path(key) for key in keys]:
            self._send("remove", min(keys), lambda: self._store.delete(paths))

    def list(self, prefix: str) -> dict[str, str]:
        """Return the ETag of each key under a prefix."""
        found = self._send("list", prefix, lambda: self._store.list(self._path(prefix)).collect())
        start = len(self.root.key) + 1 if self.root.key else 0
        return {one["path"][start:]: _bare(one["e_tag"]) for one in found}

    @property
    def _store(self) -> "S3Store":
        return self._connection.store()

    def _holds(self, key: str, digest: str) -> bool:
        with suppress(PreconditionError):
            if self.head(key).etag == digest:
                return True
            found = self.get(key)  # not every store's ETag is a digest
            return found is not None and md5(found[0]) == digest
        return False

    def _path(self, key: str) -> str:
        return (self.root / key).key

    def _send(self, action: str, key: str, request: Callable[[], T]) -> T:
        from obstore.exceptions import BaseError

        began, pause, tries = time.monotonic(), 0.05, 0
        while True:
            try:
                reply = request()
            except (BaseError, OSError) as error:
                fault = Fault.of(error, self._connection.endpoint)
            except _FalseSuccessError as error:
                fault = Fault(error.args[0])
            else:
                self._has_answered = True
                return reply
            tries += 1
            if tries == 1 and fault.status in (400, 403) and self._connection.renew_keys():
                continue
            self._has_answered |= fault.status is not None
            patience = PATIENCE_SECONDS if self._has_answered else FIRST_PATIENCE_SECONDS
            if not fault.is_transient or (tries > 1 and time.monotonic() - began > patience):
                self._has_answered &= (
                    not fault.is_transient
                )  # so that the next request gives up soon
                # Outside the handler: the library's text quotes the store's reply, which may quote
                # the key and the session token, so it must not travel as this error's context.
                kind = PreconditionError if fault.is_precondition else StorageError
                cause = fault.explain(action, self._connection)
                raise kind(f"Cannot {action} {self.root / key}: {cause}.")
            time.sleep(pause * random.uniform(0.5, 1.5))
            pause = min(2 * pause, patience / 10)


def replacing(etag: str) -> Any:
    """Return the write condition that the object still has this ETag."""
    return {"e_tag": f'"{etag}"'}


def _version(meta: Any) -> Version:
    if meta["e_tag"] is None:  # such as a proxy's login page
        raise _FalseSuccessError("garbled")
    return Version(_bare(meta["e_tag"]), meta["last_modified"], meta["size"])


def _bare(etag: str | None) -> str:
    return (etag or "").removeprefix("W/").strip('"')
