"""The type of a setting that names a file or a folder, locally or in object storage."""

import re
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator

from tasks.storage import Location, locate

_ESCAPES = {"\b": r"\b", "\f": r"\f"}  # Python spells the others as TOML does.


def _located(value: object) -> Location:
    if not isinstance(value, str | Location):
        raise ValueError("write a path, in quotes")
    if found := re.search(r"[\x00-\x1f\x7f]", str(value)):
        sign = _ESCAPES.get(found[0], repr(found[0])[1:-1])
        raise ValueError(
            f"between double quotes, {sign} is a control character and not the start of a name. "
            "Write a Windows path with / or in single quotes"
        )
    return locate(value)


Place = Annotated[Location, PlainValidator(_located), PlainSerializer(str, when_used="json")]
