"""Keep names and messages from users and feeds as text in CSV files and in Markdown."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?%?")
# The last three would turn "http://a", "www.a.org" and "a@b.org" into links.
_MARKDOWN = re.compile(r"[\\`*_\[\]()#|~!$]|^[-+=]|:(?=//)|(?<=www)\.|@", re.IGNORECASE)
_LIST_NUMBER = re.compile(r"^([0-9]+)\.(?=\s|$)")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def csv_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    Text that spells a number, such as ``-0.25``, is left alone. Quoting is the CSV writer's job.
    """
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def to_csv(frame: pd.DataFrame) -> str:
    """Write a frame as CSV, without its index, with `csv_text` on every header and text cell."""
    import pandas as pd

    safe = frame.rename(columns=_cell)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufmM":
            # Left to infer a type, pandas would turn counts beside a blank into floats.
            cells = [_cell(value) for value in frame.iloc[:, position]]
            safe.isetitem(position, pd.array(cells, dtype=object))
    return safe.to_csv(index=False, lineterminator="\n")


def markdown_text(text: str) -> str:
    """Spell text so that Markdown shows it as it is, on one line, also inside a table cell."""
    line = " ".join(text.split())
    if _NUMBER.fullmatch(line) and not line.endswith("."):
        return line
    line = _MARKDOWN.sub(r"\\\g<0>", line)
    return _LIST_NUMBER.sub(r"\1\\.", line).translate(_ENTITIES)


def _cell(value: object) -> object:
    # The CSV writer leaves a lone carriage return unquoted, and a spreadsheet starts a row at it.
    return re.sub(r"\r\n?", "\n", csv_text(value)) if isinstance(value, str) else value
