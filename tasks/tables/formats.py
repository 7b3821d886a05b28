"""Opens a file as text, a workbook, a web page or Parquet, by its content and not by its name."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from tasks.errors import SourceError
from tasks.storage import Location, StorageError, file_size, read_file
from tasks.tables import size
from tasks.tables.encodings import as_text, first_bytes
from tasks.tables.grid import Grid, HeaderScore
from tasks.tables.markup import declared_encoding, is_markup, read_markup
from tasks.tables.messages import about
from tasks.tables.options import ReadOptions
from tasks.tables.parquet import read_parquet
from tasks.tables.text import split
from tasks.tables.workbooks import WORKBOOK_STARTS, read_workbook

_OTHER_FORMATS = {
    b"\x1f\x8b": "a gzip archive: unpack it first",
    b"%PDF": "a PDF document: export the table as CSV or xlsx",
}
_JSON = re.compile(r'[\ufeff\s]*(\{"|\[\{|[{\[]\r?\n)')


def read_grid(
    path: Location,
    options: ReadOptions,
    data: bytes | None = None,
    header: HeaderScore | None = None,
) -> Grid:
    """Read a file into rows of cells. `header`, or else dates, identify the sheet and separator."""
    with _opened(path) if data is None else io.BytesIO(data) as file, about(path):
        return _grid_in(file, options, header)


def _grid_in(file: BinaryIO, options: ReadOptions, header: HeaderScore | None) -> Grid:
    size.check_size(file.seek(0, io.SEEK_END), "it is")
    head = first_bytes(file, 2000)
    for magic, what in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise SourceError(f"it is {what}")
    if head.startswith(WORKBOOK_STARTS):
        return read_workbook(first_bytes(file, -1), options, header)
    if head.startswith(b"PAR1"):
        return read_parquet(first_bytes(file, -1))
    text = as_text(file, options.encoding, declared_encoding(head))
    start = text.start()
    if _JSON.match(start):
        raise SourceError("it is JSON, not a table: export it as CSV or xlsx")
    if is_markup(start):
        grid = read_markup(text, options, header)
    else:
        grid = split(text.pieces(), options, header)
    return replace(grid, guessed_encoding=text.encoding if text.is_guessed else None)


def read_bytes(path: Location) -> bytes:
    """Return a file's content, or raise SourceError if it is unreadable or too large."""
    with _opened(path) as file, about(path):
        size.check_size(file.seek(0, io.SEEK_END), "it is")
        return first_bytes(file, -1)


@contextmanager
def _opened(path: Location) -> Iterator[BinaryIO]:
    try:
        if not isinstance(path, Path):
            with about(path):
                size.check_size(file_size(path), "it is")
            yield io.BytesIO(read_file(path))
            return
        with path.open("rb") as file:
            # A pipe or a device can be read only once, and has no size to ask for.
            yield file if path.is_file() else io.BytesIO(file.read(size.MAX_BYTES + 1))
    except FileNotFoundError:
        raise SourceError(f"{path}: there is no such file") from None
    except StorageError as error:
        raise SourceError(f"{path}: {str(error).removesuffix('.')}") from None
    except IsADirectoryError:
        raise SourceError(f"{path}: it is a folder: name a file in it") from None
    except OSError as error:
        raise SourceError(f"{path}: it cannot be read: {error.strerror}") from None
