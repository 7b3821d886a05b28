"""Helpers for error messages: quoting a file's text, and naming an option."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from tasks.errors import SourceError
from tasks.storage import Location


def option(key: str, *values: str) -> str:
    """Spell an option and its possible values, both as a flag and as a configuration key."""
    flag = "--" + key.replace("_", "-")
    values = tuple(value if value.isprintable() and len(value) < 80 else "NAME" for value in values)
    typed = [value if value.replace("_", "").isalnum() else f'"{value}"' for value in values]
    flags = " or ".join(f"{flag} {value}" for value in typed)
    keys = " or ".join(f'"{value}"' for value in values)
    return f"{flags} (in the configuration: {key} = {keys})"


def quoted(text: str) -> str:
    """Quote text from a file, shortened and with control characters escaped."""
    return repr(str(text) if len(text) <= 40 else text[:37] + "...")


def listed(names: Iterable[str], most: int = 10) -> str:
    """Quote the first few of some names, and count the rest."""
    shown = [quoted(name) for name in names]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


@contextmanager
def about(path: Location) -> Iterator[None]:
    """Put the file's name before the message of a SourceError, and tell of a lack of memory."""
    with enough_memory(path):
        try:
            yield
        except SourceError as error:
            # The folder matters only for finding the file; messages end up in reports.
            raise SourceError(f"{path.name}: {error}") from None


@contextmanager
def enough_memory(path: Location) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise SourceError(
            f"{path.name}: there is not enough memory to read it. Allow more memory, or save only "
            "the rows and columns that are needed"
        ) from None
