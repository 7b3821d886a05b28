"""The connection to S3 or a compatible store: its endpoint, region and credentials."""

import os
import re
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from tasks.storage.credentials import Chain, check_variables, wants_chain
from tasks.storage.errors import StorageError

if TYPE_CHECKING:
    from obstore.store import S3Store

_ENDPOINTS = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")
_REGIONS = ("AWS_REGION", "AWS_DEFAULT_REGION")
# A line break in one of these would make the client panic, and print it.
_IN_HEADERS = ("AWS_ACCESS_KEY_ID", "AWS_SESSION_TOKEN", *_REGIONS)


class Connection:
    """The settings for one bucket, from the AWS variables or the user's profile."""

    def __init__(self, bucket: str) -> None:
        try:
            import obstore.store  # noqa: F401

            self.chain = Chain() if wants_chain() else None
        except ImportError:
            raise StorageError(
                f's3://{bucket} needs the extra for object storage: pip install ".[s3]"'
            ) from None
        if self.chain is None:
            check_variables(bucket)
        for name in _IN_HEADERS:
            if not re.fullmatch(r"[!-~]*", os.environ.get(name, "")):
                raise StorageError(
                    f"{name} holds a space, a line break or another stray character."
                )
        profile = self.chain.profile if self.chain else {}
        regions = [*map(os.environ.get, _REGIONS), profile.get("region")]
        self.bucket = bucket
        self.region = next(filter(None, regions), "us-east-1")
        #: It holds no secret, and so may be shown.
        self.endpoint = _endpoint(profile) or f"https://s3.{self.region}.amazonaws.com"
        self._guard = threading.Lock()
        self._keys = self.chain.keys() if self.chain else {}
        self._store = self._connect()

    def store(self) -> "S3Store":
        """Return a client with current credentials, which tries each request once."""
        with self._guard:
            if self.chain and (keys := self.chain.keys()) != self._keys:
                self._keys = keys
                self._store = self._connect()
            return self._store

    def renew_keys(self) -> bool:
        """Look for new AWS credentials after a refusal; return whether the chain is in use.

        The chain is the search for credentials that AWS's own tools make.
        """
        with self._guard:
            if self.chain:
                self.chain.forget()
            return self.chain is not None

    def _connect(self) -> "S3Store":
        from obstore.store import S3Store

        options: Any = {
            "allow_http": self.endpoint.startswith("http:"),
            "connect_timeout": "3s",
            "timeout": f"{seconds('TAILWATCH_REQUEST_SECONDS', 30) * 1000:.0f}ms",
        }
        try:
            if bundle := os.environ.get("AWS_CA_BUNDLE"):
                options["root_certificate"] = Path(bundle).read_bytes()
            return S3Store(
                self.bucket,
                endpoint=self.endpoint,
                region=self.region,
                client_options=options,
                retry_config={"max_retries": 0},
                **self._keys,
            )
        except Exception as error:
            # Its text may quote the value of a variable.
            raise StorageError(
                f"Cannot set up a client for s3://{self.bucket} ({type(error).__name__}): check "
                "AWS_CA_BUNDLE and the other AWS_ variables."
            ) from None


def _endpoint(profile: dict[str, Any]) -> str | None:
    """Return the address of the store that the user has named, if any."""
    given = {name: os.environ.get(name) for name in _ENDPOINTS}
    given["The profile's endpoint_url"] = profile.get("endpoint_url")
    name = next(filter(given.get, given), None)
    if name is None:
        return None
    address = str(given[name]).strip().rstrip("/")
    try:
        is_sound = urlsplit(address).port != 0
    except ValueError:
        is_sound = False
    if not (is_sound and re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./-]*)?", address, re.ASCII)):
        raise StorageError(
            f"{name} must be an http:// or https:// address without a password, "
            "as in https://storage.example.com:9000"
        )
    return address


def seconds(variable: str, default: float) -> float:
    """Read a time limit from an environment variable."""
    text = os.environ.get(variable) or str(default)
    if not re.fullmatch(r"\d{1,5}(\.\d+)?", text) or float(text) < 1:
        raise StorageError(f"{variable} must be a number of seconds, 1 or more, as in {default:g}.")
    return float(text)
