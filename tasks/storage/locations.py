"""Locations of files and folders: local paths, and addresses in object storage."""

import re
from pathlib import Path, PurePath, PurePosixPath
from typing import Final, Self

from tasks.errors import SettingsError

# A `Path` makes one slash of two. One letter before the colon is a Windows drive.
_SCHEME = re.compile(r"\s*([A-Za-z][A-Za-z0-9+.-]+):[/\\]+(.*)", re.DOTALL)
_FORM = "write it as in s3://bucket/prefix"


class Address:
    """An address such as s3://desk/feeds/dax.csv, which is joined and split like a path."""

    # No dataclass, which pydantic would take apart when it dumps the settings that hold one.
    def __init__(self, bucket: str, key: str = "") -> None:
        self.bucket: Final = bucket
        self.key: Final = key

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Address) and str(other) == str(self)

    def __hash__(self) -> int:
        return hash(str(self))

    def __repr__(self) -> str:
        return f"Address(bucket={self.bucket!r}, key={self.key!r})"

    def __str__(self) -> str:
        return f"s3://{self.bucket}/{self.key}".removesuffix("/")

    def __truediv__(self, name: str) -> Self:
        return type(self)(self.bucket, f"{self.key}/{name}".strip("/"))

    @property
    def parent(self) -> Self:
        return type(self)(self.bucket, self.key.rpartition("/")[0])

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2] or self.bucket

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix


Location = Path | Address


class AddressError(SettingsError, ValueError):
    """An address cannot be used. As a ValueError, it is reported under its configuration key."""


def locate(place: Location | str) -> Location:
    """Parse a local path or `s3://bucket/key`, and refuse any other scheme. Nothing is opened."""
    if isinstance(place, Address):
        return place
    found = _SCHEME.fullmatch(place.as_posix() if isinstance(place, PurePath) else place)
    if found is None:
        return Path(place)
    # No message quotes what follows the scheme, which may hold a password or a signature.
    scheme, (bucket, *parts) = found[1].lower(), found[2].rstrip("/").split("/")
    if scheme != "s3":
        raise AddressError(
            f"{scheme}:// addresses are not supported: name a local path, or s3://bucket/prefix"
        )
    if ":" in bucket or "@" in bucket or re.search(r"\?.*=", found[2]):
        raise AddressError(
            f"an address holds no credentials, endpoint or options: {_FORM}, and set "
            "AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL"
        )
    if not re.fullmatch(r"[A-Za-z0-9][\w.-]*", bucket, re.ASCII):
        raise AddressError(f"the address does not begin with a bucket's name: {_FORM}")
    if any(part in ("", ".", "..") or re.search(r"[\x00-\x1f\x7f\\]", part) for part in parts):
        raise AddressError(
            f"the address has an empty part, `.`, `..`, a backslash or a control character: {_FORM}"
        )
    return Address(bucket, "/".join(parts))
