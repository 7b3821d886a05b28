"""Requests to an S3 bucket, with retries of transient faults and a clear message for others."""

import mimetypes
import random
import re
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar

from tasks.storage.connection import connect, endpoint, region
from tasks.storage.errors import StorageError
from tasks.storage.locations import Address

T = TypeVar("T")

# How long a request is retried. A store that has never answered is more likely misnamed than busy.
PATIENCE_SECONDS, FIRST_PATIENCE_SECONDS = 60.0, 3.0
_TRANSIENT = {408, 429, 500, 502, 503, 504}
_TRANSIENT_CODES = {"RequestTimeout", "ConditionalRequestConflict", "OperationAborted"}
_KEY_CODES = {"InvalidToken", "ExpiredToken", "InvalidAccessKeyId", "TokenRefreshRequired"}


@dataclass(frozen=True)
class Version:
    """An object's ETag, size and time of change, by the store's clock."""

    etag: str
    modified: datetime
    size: int


class PreconditionError(StorageError):
    """The object is missing, or is not the version that a conditional write expected."""


class Client:
    """Requests for the keys under an address. Any thread may make them."""

    def __init__(self, root: Address) -> None:
        self.root = root
        self._store = connect(root.bucket)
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
        return _version(self._send("read", key, lambda: self._store.head(self._path(key))))

    def put(self, key: str, content: bytes, mode: Any = "overwrite") -> str:
        """Upload an object and return its ETag. `mode` may be "create", or from `replacing`."""
        kind = {"Content-Type": mimetypes.guess_type(key)[0] or "application/octet-stream"}

        def request() -> Any:
            path = self._path(key)
            return self._store.put(path, content, attributes=kind, mode=mode, use_multipart=False)

        return _bare(self._send("write", key, request)["e_tag"])

    def copy(self, source: str, key: str) -> None:
        self._send("write", key, lambda: self._store.copy(self._path(source), self._path(key)))

    def delete(self, keys: Collection[str]) -> None:
        if paths := [self._path(key) for key in keys]:
            self._send("remove", min(keys), lambda: self._store.delete(paths))

    def list(self, prefix: str) -> dict[str, str]:
        """Return the ETag of each key under a prefix."""
        found = self._send("list", prefix, lambda: self._store.list(self._path(prefix)).collect())
        start = len(self.root.key) + 1 if self.root.key else 0
        return {one["path"][start:]: _bare(one["e_tag"]) for one in found}

    def _path(self, key: str) -> str:
        return (self.root / key).key

    def _send(self, action: str, key: str, request: Callable[[], T]) -> T:
        from obstore.exceptions import BaseError

        began, pause, tries = time.monotonic(), 0.05, 0
        while True:
            try:
                reply = request()
            except (BaseError, OSError) as error:
                fault = _Fault.of(error)
            else:
                self._has_answered = True
                return reply
            tries += 1
            self._has_answered |= fault.status is not None
            patience = PATIENCE_SECONDS if self._has_answered else FIRST_PATIENCE_SECONDS
            if not fault.is_transient or (tries > 1 and time.monotonic() - began > patience):
                self._has_answered &= (
                    not fault.is_transient
                )  # so that the next request gives up soon
                # Outside the handler: the library's text quotes the store's reply, which may quote
                # the key and the session token, so it must not travel as this error's context.
                kind = PreconditionError if fault.is_unmet else StorageError
                raise kind(f"Cannot {action} {self.root / key}: {fault.cause(self.root.bucket)}.")
            time.sleep(pause * random.uniform(0.5, 1.5))
            pause = min(2 * pause, patience / 10)


def replacing(etag: str) -> Any:
    """Return the write condition that the object still has this ETag."""
    return {"e_tag": f'"{etag}"'}


@dataclass(frozen=True)
class _Fault:
    """All that is kept of a failure: the HTTP status and S3's code, if there was a reply."""

    status: int | None
    code: str
    is_certificate: bool

    @classmethod
    def of(cls, error: Exception) -> "_Fault":
        text = str(error)
        status = re.search(r"status(?: code)?: (\d{3})", text)
        code = re.search(r"<Code>([A-Za-z]{1,40})</Code>", text)
        moved = 301 if "redirect" in text.lower() else None
        is_certificate = "InvalidCertificate" in text
        return cls(int(status[1]) if status else moved, code[1] if code else "", is_certificate)

    @property
    def is_transient(self) -> bool:
        if self.status is None:
            return not self.is_certificate
        return self.status in _TRANSIENT or self.code in _TRANSIENT_CODES

    @property
    def is_unmet(self) -> bool:
        return self.status in (304, 404, 409, 412) and self.code != "NoSuchBucket"

    def cause(self, bucket: str) -> str:
        store, answer = endpoint(), f"{self.status} {self.code}".strip()
        if self.is_certificate:
            return f"the certificate of {store} is not trusted. Name its authority in AWS_CA_BUNDLE"
        if self.status is None:
            return f"{store} does not answer. Check AWS_ENDPOINT_URL and the network, and run again"
        if self.code == "NoSuchBucket":
            return f"{store} has no bucket named {bucket}. Create it, or correct the address"
        if self.status in (301, 307) or self.code == "AuthorizationHeaderMalformed":
            return f"the bucket is not in the region {region()}. Set AWS_REGION to its region"
        if self.status in (401, 403) or self.code in _KEY_CODES:
            return (
                f"{store} refused the credentials ({answer}). Check AWS_ACCESS_KEY_ID, "
                "AWS_SECRET_ACCESS_KEY and AWS_SESSION_TOKEN, and what the key may do in the bucket"
            )
        if self.status == 501:
            return f"{store} does not support conditional writes ({answer}). Use a store that does"
        if self.is_transient:
            return f"{store} keeps answering {answer}. Run again later: what was stored is intact"
        return f"{store} answered {answer}"


def _version(meta: Any) -> Version:
    return Version(_bare(meta["e_tag"]), meta["last_modified"], meta["size"])


def _bare(etag: str | None) -> str:
    return (etag or "").removeprefix("W/").strip('"')
