"""Reads tables in HTML and in Excel's XML of 2003, which vendors offer under the name .xls."""

import html
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from html.parser import HTMLParser
from itertools import pairwise
from xml.parsers import expat

from tasks.errors import SourceError
from tasks.tables.date_cells import looks_like_date
from tasks.tables.encodings import Text
from tasks.tables.grid import Grid, HeaderScore
from tasks.tables.options import ReadOptions
from tasks.tables.sheets import MergedDown, is_wanted, only_table, sheet_grid, unmerged
from tasks.tables.size import CELL_BYTES, check_size

_START = re.compile(
    r"[\ufeff\s]*<(?:[!?]|(?:\w+:)?workbook\b|(?:html|head|meta|style|link|title|script|body|div|"
    r"span|table|center|form|font|h[1-6]|p|b|br)\b)",
    re.IGNORECASE,
)
_TABLE = re.compile(r"<table\b[^<>]{0,500}>\s*<(?:tr|thead|tbody|caption|col)", re.IGNORECASE)
_WORKBOOK = re.compile(r"<(?:\w+:)?Workbook\b")
_DECLARED = re.compile(rb"""<(?:meta|\?xml)[^<>]*(?:charset|encoding)=["']?([\w-]+)""", re.I)
_NOT_XML = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)(\w+;)?")
_CONTROLS = re.compile(r"[\x01-\x08\x0b\x0c\x0e-\x1f]")


def is_markup(start: str) -> bool:
    return bool(_START.match(start) or _TABLE.search(start[:20_000]))


def declared_encoding(head: bytes) -> str | None:
    found = _DECLARED.search(head)
    return found[1].decode() if found else None


def read_markup(text: Text, options: ReadOptions, header: HeaderScore | None = None) -> Grid:
    is_workbook = _WORKBOOK.search(text.start()[:5000])
    sheets = _XmlWorkbook().read(text) if is_workbook else _Page().read(text)
    if not sheets:
        raise SourceError(
            "it is a web page or XML with no table in it: export the table as CSV or xlsx"
        )
    grids = {
        sheet.title: sheet_grid(unmerged(sheet.numbered_rows(), sheet.merged))
        for sheet in sheets
        if is_wanted(sheet.title, sheet.is_visible, options)
    }
    return only_table(grids, [sheet.title for sheet in sheets], options, header)


@dataclass
class _Sheet:
    """Collects a table's cells from markup, where some span several rows or columns."""

    title: str
    is_visible: bool = True
    rows: dict[int, list[object]] = field(default_factory=dict)
    merged: MergedDown = field(default_factory=dict)
    line: int = 0
    _covered_until: dict[int, int] = field(default_factory=dict)
    _cells: int = 0

    def add_row(self, line: int = 0) -> None:
        self.line = max(line, self.line + 1)
        self._count(self.line - next(reversed(self.rows), 0))
        self.rows[self.line] = []

    def add_cell(self, value: object, across: int, down: int, place: int = 0) -> None:
        if not self.rows:
            self.add_row()
        row = self.rows[self.line]
        place = max(place, len(row))
        while self._covered_until.get(place, 0) >= self.line:
            place += 1
        self._count(place + across - len(row))
        row += [None] * (place - len(row)) + [value] + [None] * (across - 1)
        if down > 1:
            last = self.line + down - 1
            self._covered_until |= dict.fromkeys(range(place, place + across), last)
            self.merged.setdefault(self.line, {})[place] = last

    def numbered_rows(self) -> Iterator[list[object]]:
        return (self.rows.get(line, []) for line in range(1, self.line + 1))

    def _count(self, cells: int) -> None:
        self._cells += cells
        check_size(CELL_BYTES * self._cells, "with its empty cells, it is over")


def _whole(text: str | None, default: int) -> int:
    return int(text) if text and re.fullmatch(r"\s*[0-9]{1,12}\s*", text) else default


class _XmlWorkbook:
    def __init__(self) -> None:
        self._sheets: list[_Sheet] = []
        self._cell: dict[str, str] = {}
        self._kind = ""
        self._text: list[str] = []
        self._open: list[str] = []

    def read(self, text: Text) -> list[_Sheet]:
        # Vendors write two byte-order marks, a bare & in S&P, and the entities of HTML.
        xml = _CONTROLS.sub("", "".join(text.pieces()).lstrip("\ufeff \t\r\n"))
        xml = _NOT_XML.sub(lambda found: html.escape(html.unescape(found[0])), xml)
        if "<!ENTITY" in xml:
            raise SourceError("its XML defines entities, as no workbook does: save it as xlsx")
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._data
        try:
            parser.Parse(xml, True)
        except expat.ExpatError as error:
            raise SourceError(f"the workbook is damaged ({error}): save it again") from None
        return self._sheets

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open.append(tag := tag.rpartition(":")[2])
        named = {key.rpartition(":")[2]: value for key, value in attributes.items()}
        if tag == "Worksheet":
            self._sheets.append(_Sheet(named.get("Name", f"sheet {len(self._sheets) + 1}")))
        elif tag == "Row" and self._sheets:
            self._sheets[-1].add_row(_whole(named.get("Index"), 0))
        elif tag == "Cell":
            self._cell, self._kind, self._text = named, "", []
        elif tag == "Data" and "Comment" not in self._open:
            self._kind = named.get("Type", "")

    def _data(self, text: str) -> None:
        if "Data" in self._open and "Comment" not in self._open:
            self._text.append(text)
        elif self._sheets and self._open[-2:] == ["WorksheetOptions", "Visible"]:
            self._sheets[-1].is_visible = "Hidden" not in text

    def _end(self, _: str) -> None:
        if self._open.pop() != "Cell" or not self._sheets:
            return
        text = "".join(self._text).strip()
        value: object = text
        with suppress(ValueError):
            if self._kind == "Number":
                value = float(text)
            elif self._kind == "DateTime":
                moment = datetime.fromisoformat(text)
                value = moment.time() if text.startswith("1899-12-31") else moment
        across, down = (_whole(self._cell.get(key), 0) + 1 for key in ("MergeAcross", "MergeDown"))
        self._sheets[-1].add_cell(value, across, down, _whole(self._cell.get("Index"), 1) - 1)


class _Page(HTMLParser):
    """Parses an HTML page into a sheet for each table, nested ones included."""

    def __init__(self) -> None:
        super().__init__()
        self._sheets: list[_Sheet] = []
        self._open: list[_Sheet] = []
        self._cell: dict[str, str | None] | None = None
        self._text: list[str] = []
        self._unseen: str | None = None

    def read(self, text: Text) -> list[_Sheet]:
        try:
            for piece in text.pieces():
                self.feed(piece)
            self.close()
        except AssertionError as error:  # The parser's word for a broken declaration.
            raise SourceError(f"the web page is damaged ({error}): save it again") from None
        if self._cell is not None:
            raise SourceError("the web page ends in the middle of a cell: save it again")
        self._join_headers()
        return self._sheets

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._end_cell()
        if tag == "table":
            self._open.append(_Sheet(f"table {len(self._sheets) + 1}"))
            self._sheets.append(self._open[-1])
        elif tag == "tr" and self._open:
            self._open[-1].add_row()
        elif tag in ("td", "th") and self._open:
            self._cell, self._text = dict(attrs), []
        elif tag in ("script", "style", "sup"):  # A footnote's digit is not one of the price's.
            self._unseen = tag
        elif tag in ("br", "p", "div"):
            self._text.append(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._end_cell()
        if tag == "table" and self._open:
            self._open.pop()
        elif tag == self._unseen:
            self._unseen = None

    def handle_data(self, data: str) -> None:
        if self._cell is not None and not self._unseen:
            self._text.append(data)

    def _end_cell(self) -> None:
        cell, self._cell, self._unseen = self._cell, None, None
        if cell is None:
            return
        text = " ".join("".join(self._text).split())
        value: object = text
        if not looks_like_date(text) and "/" not in text:
            with suppress(ValueError):  # Excel keeps the digits here that it does not show.
                value = float(cell.get("x:num") or "")
        across, down = (max(1, _whole(cell.get(key), 1)) for key in ("colspan", "rowspan"))
        self._open[-1].add_cell(value, min(across, 1000), down)  # as browsers limit it

    def _join_headers(self) -> None:
        """Join each table to its header, where a page keeps that in a table of its own."""
        for above, sheet in pairwise(self._sheets):
            header, first = above.rows.get(1, []), sheet.rows.get(1, [])
            is_headless = any(looks_like_date(str(cell)) for cell in first)
            if above.line == 1 and len(header) == len(first) and is_headless and not sheet.merged:
                sheet.rows = {1: header} | {line + 1: row for line, row in sheet.rows.items()}
                sheet.line += 1
