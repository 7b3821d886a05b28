"""Reads the files of P&L and of notes that a configuration names, before a run starts."""

from dataclasses import dataclass, field
from functools import partial
from typing import Self

import pandas as pd

from tasks.errors import SourceError
from tasks.settings import Settings
from tasks.settings.names import suggest
from tasks.sources.notes_file import read_notes
from tasks.sources.pnl_file import PnlFile, read_pnl
from tasks.tables.options import either_way

_NAMED = 3


@dataclass
class DeskFiles:
    """The P&L and notes read from the desk's files, by name of book, portfolio or series."""

    #: Each book's P&L, or why its file cannot be used.
    pnl: dict[str, PnlFile | str] = field(default_factory=dict)
    notes: dict[str, pd.DataFrame] = field(default_factory=dict)
    #: A notice on the file of notes, under the first book, or else the first subject.
    notes_problems: dict[str, str] = field(default_factory=dict)
    has_read_notes: bool = True

    @classmethod
    def read(cls, settings: Settings) -> Self:
        files = cls()
        for name, book in settings.books.items():
            if book.pnl is not None:
                read = partial(
                    read_pnl, book.pnl, book=name, currency=book.currency, books=settings.books
                )
                try:
                    files.pnl[name] = either_way(read, book)
                except SourceError as error:
                    files.pnl[name] = str(error)
        if problem := settings.notes and files._add_notes(settings):
            files.notes_problems[next(iter(settings.books or settings.names))] = problem
        return files

    def _add_notes(self, settings: Settings) -> str | None:
        """Read the notes file, group its notes by series or book, and return any error text."""
        assert settings.notes
        try:
            rows = read_notes(settings.notes.file, settings.notes)
        except SourceError as error:
            self.has_read_notes = False
            return f"the notes were not read: {error}"
        names = {name.casefold(): name for name in settings.names}
        subjects = pd.Series([names.get(text.casefold()) for text in rows["series"]], dtype="str")
        for name, own in rows.groupby(subjects):
            self.notes[str(name)] = own[["date", "text", "author"]].reset_index(drop=True)
        unknown = rows[subjects.isna()].drop_duplicates("series")
        said = [
            f"line {line} of {settings.notes.file.name} has a note on {text[:60]!r}, which is not "
            f"configured: {suggest(text, settings.names)}"
            for text, line in unknown[["series", "line"]].head(_NAMED).to_numpy()
        ]
        more = f" The same goes for {len(unknown) - _NAMED} more names." * (len(unknown) > _NAMED)
        return " ".join(said) + more
