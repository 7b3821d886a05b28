"""Reads people's notes on breaches and exceeded limits from a file."""

import codecs

import pandas as pd

from tasks.errors import SourceError
from tasks.storage import Location
from tasks.tables import listed, read_bytes, read_table
from tasks.tables.headers import words
from tasks.tables.options import ReadOptions

_HEADERS = {
    "series": ("series", "book", "portfolio", "desk", "fund"),
    "text": ("text", "note", "notes", "comment", "comments", "explanation", "remark"),
    "author": ("author", "by", "written by", "user"),
}


def read_notes(path: Location, options: ReadOptions) -> pd.DataFrame:
    """Return each note's `date`, `series`, `text`, `author` and `line`, oldest first."""
    content = read_bytes(path)
    try:
        table = read_table(path, options, content, of_text=True)
    except SourceError:
        known = {"date", *(word for names in _HEADERS.values() for word in words(" ".join(names)))}
        found = words(content.removeprefix(codecs.BOM_UTF8).decode("latin-1"))
        if not (found and known.issuperset(found)):
            raise
        empty = pd.DataFrame(columns=["date", *_HEADERS, "line"])  # no note has been written yet
        return empty.astype({"date": "datetime64[us]"})
    notes = pd.DataFrame({"date": table.dates})
    for column, headers in _HEADERS.items():
        found = [name for header in headers for name in table.find(header)]
        if not found and column != "author":
            raise table.error(
                f"no column is called {column}: it has {listed(table.names)}. A file of notes has "
                "date, series and text, and may have author"
            )
        notes[column] = table.text(found[0]) if found else ""
    notes = notes.assign(line=table.lines)[notes["text"] != ""]
    notes = notes.drop_duplicates(["date", *_HEADERS])
    return notes.sort_values("date", kind="stable", ignore_index=True)
