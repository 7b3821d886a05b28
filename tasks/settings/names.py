"""Check that names are safe as folders of the lake, and suggest a name for a misspelt one."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from urllib.parse import quote

_LONGEST_FOLDER = 200

# pandas or DuckDB would read each of these, in a folder's name, as a number, a date or null.
_NOT_TEXT = re.compile(
    r"[-+]?(0x[0-9a-f_]+|0b[01_]+|[\d_.]+(e[-+]?\d+)?|inf|infinity|epoch)"
    r"|-?\d+[-/ ]\d+[-/ ]\d+.*|null|__hive_default_partition__",
    re.IGNORECASE,
)


def check_name(name: str) -> None:
    """Raise ValueError unless the name is safe in the lake."""
    if not name.isprintable() or name != name.strip():
        raise ValueError(f"the name {name!r} has a control character or an outer space: remove it")
    if not any(char.isalnum() for char in name):
        raise ValueError(f"the name {name!r} has no letter: choose one such as DAX")
    if _NOT_TEXT.fullmatch(name):
        raise ValueError(
            f"pandas or DuckDB would not read the name {name!r} as text in the lake's folders "
            f"(0700 becomes 700): put a letter before it, as in X{name}"
        )
    if len(quote(name, safe="")) > _LONGEST_FOLDER:
        raise ValueError(f"the name {name[:30]!r}... is too long for a folder: shorten it")


def check_distinct(names: Iterable[str]) -> None:
    """Raise ValueError if two names would be one folder on Windows or macOS."""
    seen: dict[str, str] = {}
    for name in names:
        other = seen.get(name.casefold())
        if other == name:
            raise ValueError(f"{name!r} is named twice: remove or rename one")
        if other is not None:
            raise ValueError(
                f"the names {other!r} and {name!r} differ only in case, and would share a folder "
                "on Windows and macOS: rename one"
            )
        seen[name.casefold()] = name


def suggest(name: str, known: Collection[str]) -> str:
    """Return "did you mean ...?" with the nearest known name, or else list the choices."""
    folded = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(name.casefold(), folded, n=1)
    if nearest:
        return f"did you mean {folded[nearest[0]]!r}?"
    return f"choose from {', '.join(known)}"
