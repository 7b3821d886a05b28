"""From a location to its storage, or to a single file."""

import os
from functools import lru_cache
from pathlib import Path

from tasks.storage.base import Storage
from tasks.storage.bucket import Bucket
from tasks.storage.client import Client
from tasks.storage.errors import StorageError
from tasks.storage.folder import Folder, replace_file
from tasks.storage.locations import Address, Location, locate


def open_storage(root: Location | str) -> Storage:
    """The storage at a place. Nothing is created or sent yet.

    Args:
        root: A local folder, or `s3://bucket/prefix`.

    >>> open_storage("no_such_folder").list()
    {}
    """
    found = locate(root)
    return Folder(found) if isinstance(found, Path) else Bucket(found)


def read_file(file: Location | str) -> bytes:
    """The content of a user's file.

    Args:
        file: A local path, or `s3://bucket/key`.

    Raises:
        OSError: As `Path.read_bytes` does, and FileNotFoundError for a key that is not there.
        StorageError: The store cannot be reached, lacks the bucket or refuses the credentials.

    >>> read_file(__file__).startswith(b'"')
    True
    """
    found = locate(file)
    if isinstance(found, Path):
        return found.read_bytes()
    reply = _client(found.bucket).get(found.key) if found.key else None
    if reply is None:
        raise FileNotFoundError(2, "No such file or directory", str(found))
    return reply[0]


def file_size(file: Location | str) -> int:
    """A file's length in bytes, found without reading it. It raises as `read_file` does.

    Args:
        file: A local path, or `s3://bucket/key`.

    >>> file_size(__file__) == len(read_file(__file__))
    True
    """
    found = locate(file)
    if isinstance(found, Path):
        return found.stat().st_size
    try:
        return _client(found.bucket).head(found.key).size
    except StorageError:
        return len(read_file(found))  # the reply to a HEAD does not say what is wrong


def write_file(file: Location | str, content: bytes) -> None:
    """Replace a file atomically, without a lock: for what is no part of a run, as a download.

    Args:
        file: A local path, or `s3://bucket/key`. Missing folders are made.
        content: What it is to hold.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     write_file(f"{folder}/dax.csv", b"date,close")
    ...     read_file(f"{folder}/dax.csv")
    b'date,close'
    """
    found = locate(file)
    if isinstance(found, Path):
        # Not the lake's scratch folder, which a run that starts meanwhile would clear.
        replace_file(found, content, found.parent)
    else:
        _client(found.bucket).put(found.key, content)


def _client(bucket: str) -> Client:
    """One for many files, so that they share a connection, until the environment changes."""
    ours = [item for item in os.environ.items() if item[0].startswith(("AWS_", "TAILWATCH_"))]
    return _client_with(bucket, frozenset(ours))


@lru_cache(maxsize=8)
def _client_with(bucket: str, environment: frozenset[tuple[str, str]]) -> Client:
    return Client(Address(bucket))
