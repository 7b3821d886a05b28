"""Splits text into rows of cells, finding the separator and removing quotes and padding."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from tasks.errors import SourceError
from tasks.tables.cells import Cells, Indexes
from tasks.tables.date_cells import looks_like_date
from tasks.tables.grid import TOP_ROWS, Grid, GridBuilder, HeaderScore
from tasks.tables.headers import names_date
from tasks.tables.numbers import looks_like_number
from tasks.tables.options import ReadOptions

_ALIGNED = "  "  # columns lined up with spaces, where one space may be inside a cell
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u202a-\u202e\u2060\x1a]")
_WHOLE_LINES = re.compile(r'(?:"(?:[^"\n]|"")*+"[,;]*+(?:\n+|\Z))++')
_QUOTED_THOUSANDS = r'''"[^"\w,]*\d+[.,]\d{3}[^\w"]*"'''
_SAMPLE_ROWS = 300
_LONGEST_CELL = 131_072  # as in the csv module


def clean(cell: str) -> str:
    """Strip padding, invisible marks, and the ="..." that shields a cell from a spreadsheet."""
    cell = (cell if cell.isascii() else _INVISIBLE.sub("", cell)).strip()
    return cell[2:-1].strip() if cell.startswith('="') and cell.endswith('"') else cell


def split(pieces: Iterable[str], options: ReadOptions, header: HeaderScore | None = None) -> Grid:
    """Split CSV text into rows of cells, detecting the separator if none is given.

    The separator is the one that gives a `header`, or else the most rows of dated numbers.
    """
    blocks = _blocks(pieces)
    first, separator = next(blocks, ""), options.separator
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', first, re.IGNORECASE):
        separator, first = separator or declared[1], first[declared.end() :]
    if _WHOLE_LINES.fullmatch(first):
        first, blocks = _unwrapped(first), map(_unwrapped, blocks)
    separator = separator or (header and _separator_of_header(first, header))
    separator = separator or _best_separator(first, counted=options.date_column is not None)
    builder, line, bare_commas = GridBuilder(), 1, separator == ","
    for block in chain([first], blocks):
        if plain := _split_plain(block, separator):
            cells, counts = plain
            builder.add(cells, counts, line + np.arange(len(counts)))
            line += len(counts) - 1
        else:
            rows = list(_rows(block, separator, line))
            builder.add_rows([cells for _, cells in rows], [number for number, _ in rows])
            line += block.count("\n")
        if bare_commas and '"' in block:
            bare_commas = not pc.match_substring_regex(block, _QUOTED_THOUSANDS).as_py()
    return replace(builder.grid(), separator=separator, bare_commas=bare_commas)


def _blocks(pieces: Iterable[str]) -> Iterator[str]:
    """Yield the text in blocks of whole rows, with one kind of line end and no invisible marks."""
    text = carried = ""
    for piece in pieces:
        if end := _end_of_rows(text):
            yield text[:end]
            text = text[end:]
        if not piece.isascii() or "\x1a" in piece:
            piece = _INVISIBLE.sub("", piece)
        piece = carried + piece
        carried = "\r" if piece.endswith("\r") else ""  # Its line feed may be in the next piece.
        if "\r" in piece:
            piece = piece.removesuffix("\r").replace("\r\n", "\n").replace("\r", "\n")
        text += piece
    yield text


def _end_of_rows(text: str) -> int:
    """Return the position after the last line that does not end inside quotation marks."""
    end = last = text.rfind("\n") + 1
    marks = text.count('"', 0, end) if '"' in text else 0
    while marks % 2:
        start = text.rfind("\n", 0, end - 1) + 1
        marks, end = marks - text.count('"', start, end), start
        if last - end > _LONGEST_CELL:
            return last  # A stray mark, as in 5" disks.
    return end


def _unwrapped(text: str) -> str:
    """Unquote lines that a spreadsheet saved as one cell each, under a wrong separator."""
    if not _WHOLE_LINES.fullmatch(text.lstrip("\n")):
        return text
    return "".join(f"{cells[0] if cells else ''}\n" for _, cells in _rows(text, ",", tidy=False))


def _split_plain(text: str, separator: str) -> tuple[Cells, Indexes] | None:
    """Return all cells and each line's count of them, or None if the csv module is needed."""
    if not separator.isascii() or separator == _ALIGNED:
        return None
    if separator == " " and any(run in f"\n{text}\n" for run in ("  ", " \n", "\n ")):
        return None  # Several spaces count as one separator, and as none at a line's ends.
    codes = np.frombuffer(bytearray(f"{text}\n", "utf-8"), np.uint8)
    ends = np.flatnonzero((codes == ord(separator)) | (codes == ord("\n")))
    sizes = _sizes(codes, ends) if '"' in text else np.diff(ends, prepend=-1) - 1
    if sizes is None:
        # Some separators may stand inside quotation marks. A line's end must not.
        is_inside = np.searchsorted(np.flatnonzero(codes == ord('"')), ends) % 2 == 1
        if (codes[ends[is_inside]] == ord("\n")).any():
            return None
        ends = ends[~is_inside]
        if (sizes := _sizes(codes, ends)) is None:
            return None
    counts = np.diff(np.flatnonzero(codes[ends] == ord("\n")), prepend=-1)
    codes[ends] = ord('"')
    offsets = np.zeros(len(ends) + 1, np.int32)
    np.cumsum(sizes, out=offsets[1:])
    buffers = map(pa.py_buffer, (offsets, codes.tobytes().translate(None, b'"')))
    cells = pa.StringArray.from_buffers(len(ends), *buffers)
    if not text.isascii() or any(space in text for space in " \t\v\f" if space != separator):
        cells = pc.utf8_trim_whitespace(cells)
    return Cells(cells), counts


def _sizes(codes: npt.NDArray[np.uint8], ends: Indexes) -> Indexes | None:
    """Return each cell's length, or None unless quotation marks enclose only whole cells."""
    sizes = np.diff(ends, prepend=-1) - 1
    is_mark = codes == ord('"')
    is_quoted = is_mark[ends - sizes] & is_mark[ends - 1] & (sizes > 1)
    if np.count_nonzero(is_mark) != 2 * np.count_nonzero(is_quoted):
        return None
    return np.asarray(sizes - 2 * is_quoted)


def _separator_of_header(text: str, header: HeaderScore) -> str | None:
    lines = text[:200_000].split("\n")[:TOP_ROWS]
    for separator in ("\t", ";", "|", ",", _ALIGNED, " "):
        # Single spaces would find a header's words in a title too.
        for line in lines[:1] if separator == " " else lines:
            with suppress(SourceError):
                if separator in line and any(header(row) for _, row in _rows(line, separator)):
                    return separator
    return None


def _best_separator(text: str, *, counted: bool) -> str:
    sample = "\n".join(text[:200_000].split("\n")[:_SAMPLE_ROWS])

    def score(separator: str) -> tuple[int, int]:
        try:
            rows = [cells for _, cells in _rows(sample, separator) if len(cells) > 1]
        except SourceError:
            return 0, 0
        headed = any(names_date(cell) for cells in rows[:30] for cell in cells[:20])
        return sum(_is_record(cells, counted=headed or counted) for cells in rows[-40:]), headed

    for candidates in (("\t", ";", "|", ","), (_ALIGNED, " ")):
        scores = {separator: score(separator) for separator in candidates}
        best = max(scores, key=scores.__getitem__)
        if any(scores[best]):
            return best
        # Spaces would cut a date that is not understood into a shorter date and a number.
        if max(map(sample.count, ";|")) > sample.count("\n") / 2:
            break
    return max("\t;|,", key=sample.count)


def _is_record(cells: list[str], *, counted: bool = False) -> bool:
    for place, cell in enumerate(cells[:30]):
        if looks_like_date(cell, counted=counted):
            return any(map(looks_like_number, cells[:place] + cells[place + 1 :]))
    return False


def _rows(
    text: str, separator: str, first: int = 1, *, tidy: bool = True
) -> Iterator[tuple[int, list[str]]]:
    if separator == _ALIGNED:
        for number, line in enumerate(text.split("\n"), start=first):
            yield number, [cell.strip('"') for cell in re.split(r"\s{2,}", line.strip())]
        return
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    tidy_cell = clean if '="' in text else str.strip
    start = first
    try:
        for cells in reader:
            if first + reader.line_num - 1 > start and _swallows_rows(cells, separator):
                raise csv.Error
            yield start, list(map(tidy_cell, cells)) if tidy else cells
            start = first + reader.line_num
    except csv.Error:
        raise SourceError(
            f"line {start} opens a quotation mark that it does not close, or is far too long"
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    inner = (line for cell in cells if "\n" in cell for line in cell.split("\n"))
    return any(
        _is_record([cell.strip('" ') for cell in line.split(separator)])
        for line in islice(inner, 50)
    ) or any(_is_record(cell.split("\n")[:2]) for cell in cells if "\n" in cell)
