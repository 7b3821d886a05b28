"""A key that names a file or a folder: a local path, or an address in object storage."""

from typing import Annotated

from pydantic import PlainSerializer, PlainValidator

from tasks.storage import Location, locate


def _located(value: object) -> Location:
    if not isinstance(value, str | Location):
        raise ValueError("write a path, in quotes")
    return locate(value)


Place = Annotated[Location, PlainValidator(_located), PlainSerializer(str, when_used="json")]
