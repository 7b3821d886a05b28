"""Reaching S3, or a store that speaks its protocol, with the usual AWS variables."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from tasks.storage.errors import StorageError

if TYPE_CHECKING:
    from obstore.store import S3Store

# With none of these sets complete, the client would ask the cloud's metadata address for keys.
_CREDENTIALS = (
    ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"),
    ("AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN"),
    ("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",),
    ("AWS_CONTAINER_CREDENTIALS_FULL_URI", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"),
)
_ENDPOINTS = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")
# A line break in one of these would make the client panic, and print it.
_IN_HEADERS = ("AWS_ACCESS_KEY_ID", "AWS_SESSION_TOKEN", "AWS_REGION", "AWS_DEFAULT_REGION")


def connect(bucket: str) -> "S3Store":
    """A client that tries each request once. It sends nothing yet."""
    try:
        from obstore.store import S3Store
    except ImportError:
        raise StorageError(
            f's3://{bucket} needs the extra for object storage: pip install ".[s3]"'
        ) from None
    if not any(all(map(os.environ.get, names)) for names in _CREDENTIALS):
        raise StorageError(
            f"There are no credentials for s3://{bucket}: set AWS_ACCESS_KEY_ID and "
            "AWS_SECRET_ACCESS_KEY, and AWS_ENDPOINT_URL for a store other than Amazon's."
        )
    for name in _IN_HEADERS:
        if not re.fullmatch(r"[!-~]*", os.environ.get(name, "")):
            raise StorageError(f"{name} holds a space, a line break or another stray character.")
    address = endpoint()
    options: Any = {
        "allow_http": address.startswith("http:"),
        "connect_timeout": "3s",
        "timeout": f"{seconds('TAILWATCH_REQUEST_SECONDS', 30) * 1000:.0f}ms",
    }
    try:
        if bundle := os.environ.get("AWS_CA_BUNDLE"):
            options["root_certificate"] = Path(bundle).read_bytes()
        return S3Store(
            bucket,
            endpoint=address,
            region=region(),
            client_options=options,
            retry_config={"max_retries": 0},
        )
    except Exception as error:
        # Its text may quote the value of a variable.
        raise StorageError(
            f"Cannot set up a client for s3://{bucket} ({type(error).__name__}): check "
            "AWS_CA_BUNDLE and the other AWS_ variables."
        ) from None


def region() -> str:
    return os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION") or "us-east-1"


def endpoint() -> str:
    """The store's address, which holds no secret and so may be shown."""
    name = next(filter(os.environ.get, _ENDPOINTS), None)
    if name is None:
        return f"https://s3.{region()}.amazonaws.com"
    address = os.environ[name].strip().rstrip("/")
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
    """A time limit that an environment variable may change."""
    text = os.environ.get(variable) or str(default)
    if not re.fullmatch(r"\d{1,5}(\.\d+)?", text) or float(text) < 1:
        raise StorageError(f"{variable} must be a number of seconds, 1 or more, as in {default:g}.")
    return float(text)
