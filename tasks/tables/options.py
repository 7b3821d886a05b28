"""Options for reading a file whose layout is ambiguous."""

import codecs
from collections.abc import Callable
from typing import Annotated, Literal, TypeVar
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, field_validator

from tasks.errors import SourceError

Read = TypeVar("Read")
Options = TypeVar("Options", bound="ReadOptions")
Text = Annotated[str, Field(min_length=1)]


class ReadOptions(BaseModel):
    """Options for an ambiguous file. Each is inferred from the file where it can be."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    separator: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    encoding: Text | None = None
    sheet: Text | None = None
    date_column: Text | None = None
    timezone: Text | None = None

    @field_validator("separator", mode="before")
    @classmethod
    def _named_separator(cls, separator: object) -> object:
        if separator in ('"', "\n", "\r"):
            raise ValueError(f"{separator!r} cannot separate columns")
        return {"tab": "\t", "\\t": "\t", "space": " "}.get(str(separator).lower(), separator)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        if encoding is None:
            return None
        try:
            "a".encode(encoding)
        except LookupError:
            raise ValueError(
                f"{encoding!r} is not a text encoding: try utf-8, cp1252, cp1250 or utf-16"
            ) from None
        return codecs.lookup(encoding).name

    @field_validator("timezone")
    @classmethod
    def _known_timezone(cls, timezone: str | None) -> str | None:
        try:
            return timezone and ZoneInfo(timezone).key
        except (KeyError, ValueError, OSError):
            raise ValueError(
                f"{timezone!r} is not a time zone: use an IANA name, such as Asia/Tokyo or UTC"
            ) from None


def either_way(read: Callable[[Options], Read], options: Options) -> Read:
    """Read a file with the layout options, and if that fails, try again without them."""
    plain = options.model_copy(update=dict.fromkeys(ReadOptions.model_fields))
    try:
        return read(options)
    except SourceError as error:
        if options == plain:
            raise
        try:
            return read(plain)
        except SourceError:
            raise error from None
