"""From the bytes of a text file to rows of cells: its encoding, then its separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from tasks.errors import SourceError
from tasks.settings.series import ReadOptions
from tasks.tables.dates import MONTHS, looks_like_date
from tasks.tables.headers import VOCABULARY, fold, names_date
from tasks.tables.messages import option
from tasks.tables.numbers import looks_like_number

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "iso8859-2", "cp1251", "cp1253", "cp1254", "mac-roman", "cp850"),
    *("cp932", "gb18030"),
)
_ALIGNED = "  "  # columns lined up with spaces, where one space may be inside a cell
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u202a-\u202e\u2060\x1a]")
_SAMPLE_ROWS = 300


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not empty, each with its line number."""

    rows: list[list[str]]
    lines: list[int]
    separator: str | None = None
    """None where the format itself keeps cells in their columns."""
    bare_commas: bool = False
    """Commas part unquoted numbers, so that none of those can have a decimal comma."""


def cell_at(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def filled_forward(cells: list[str]) -> list[str]:
    """Each empty cell takes the text of the one before."""
    text = ""
    return [text := cell or text for cell in cells]


def decode(data: bytes, encoding: str | None) -> str:
    """The text, by its byte-order mark, `encoding`, or the code page in which it makes sense."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            raise SourceError(
                f"it is not whole {encoding} text. Save it again, or name its encoding, as in "
                f"{option('encoding', 'cp1252')}"
            ) from None
        # Digits are the same in all of these: a wrong choice costs a name, never a value.
        page = max(_CODE_PAGES, key=lambda page: _sense(data[:20_000].decode(page, "replace")))
        text = data.decode(page, "replace")
    text = text.rstrip("\0")
    if "\0" in text:
        raise SourceError("it is neither text, an xlsx workbook nor Parquet")
    return text


def clean(cell: str) -> str:
    """A cell without padding, invisible marks, or the ="..." that shields it from a spreadsheet."""
    cell = (cell if cell.isascii() else _INVISIBLE.sub("", cell)).strip()
    return cell[2:-1].strip() if cell.startswith('="') and cell.endswith('"') else cell


def split(text: str, options: ReadOptions) -> Grid:
    """The cells, under the separator that gives the most rows with a date and a number."""
    text = _INVISIBLE.sub("", text).replace("\r\n", "\n").replace("\r", "\n")
    separator = options.separator
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() :]
    if re.fullmatch(r'(?:"(?:[^"\n]|"")*+"[,;]*+(?:\n+|\Z))++', text):
        # Opened with the wrong separator and saved again: each line has become one cell.
        text = "\n".join(cells[0] if cells else "" for _, cells in _rows(text, ",", tidy=False))
    separator = separator or _best_separator(text)
    rows, lines = [], []
    for line, cells in _rows(text, separator):
        if any(cells):
            rows.append(cells)
            lines.append(line)
    bare_commas = separator == "," and not re.search(r'"[^"\w,]*\d+[.,]\d{3}\W*?"', text)
    return Grid(rows, lines, separator, bare_commas)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, known by where its zero bytes fall."""
    sample = data[:2000]
    zeros = tuple(sample[place::4].count(0) > len(sample) / 8 for place in range(4))
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def _sense(text: str) -> int:
    accented = {fold(word) for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()}
    known = sum(word in VOCABULARY or word in MONTHS for word in accented)
    return 2 * known + bool(re.search(r"\d\xa0\d|[€£] ?\d|\d\s?(?:€|zł|Kč)", text))


def _best_separator(text: str) -> str:
    sample = "\n".join(text[:200_000].split("\n")[:_SAMPLE_ROWS])

    def score(separator: str) -> tuple[int, int]:
        try:
            rows = [cells for _, cells in _rows(sample, separator) if len(cells) > 1]
        except SourceError:
            return 0, 0
        headed = any(names_date(cell) for cells in rows[:30] for cell in cells[:20])
        return sum(_is_record(cells, counted=headed) for cells in rows[-40:]), headed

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


def _rows(text: str, separator: str, *, tidy: bool = True) -> Iterator[tuple[int, list[str]]]:
    if separator == _ALIGNED:
        for number, line in enumerate(text.split("\n"), start=1):
            yield number, [cell.strip('"') for cell in re.split(r"\s{2,}", line.strip())]
        return
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    tidy_cell = clean if '="' in text else str.strip
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and _swallows_rows(cells, separator):
                raise csv.Error
            yield start, list(map(tidy_cell, cells)) if tidy else cells
            start = reader.line_num + 1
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
