"""The link from artifacts to the report, whose address `tailwatch serve` notes in a file."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from prefect.settings import get_current_settings

from tasks.escaping import markdown_text
from tasks.lake import Lake
from tasks.report.staging import INDEX


@contextmanager
def announced(lake: Lake, address: str) -> Iterator[None]:
    note = _note(lake)
    with suppress(OSError):  # artifacts then name the report's file
        note.parent.mkdir(parents=True, exist_ok=True)
        note.write_text(address)
    try:
        yield
    finally:
        with suppress(OSError):
            note.unlink()


def report_link(lake: Lake) -> str:
    """Return a Markdown link to the served report, or else a sentence that names its file."""
    with suppress(OSError):
        return f"[Open the report]({_note(lake).read_text()})"
    return f"The report is {markdown_text(str(lake.reports / INDEX))}."


def _note(lake: Lake) -> Path:
    digest = hashlib.sha256(str(lake.root).encode()).hexdigest()
    return Path(get_current_settings().home) / f"tailwatch-report-{digest[:8]}.txt"
