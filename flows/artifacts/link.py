"""The link from Prefect artifacts to the report that a local `tailwatch serve` is serving."""

import hashlib
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from prefect.settings import get_current_settings

from tasks.escaping import markdown_text
from tasks.lake import Lake
from tasks.report.staging import INDEX

_ADDRESS = "http://127.0.0.1:{}/"


@contextmanager
def announced(lake: Lake, port: int) -> Iterator[str]:
    """Record the report server's port in a file, for runs to link to, and yield its URL."""
    note = _notes(lake) / str(port)  # one for each port, so a second `serve` removes only its own
    with suppress(OSError):  # artifacts then name the report's file
        note.parent.mkdir(parents=True, exist_ok=True)
        note.touch()
    try:
        yield _ADDRESS.format(port)
    finally:
        with suppress(OSError):
            note.unlink()


def served_address(lake: Lake) -> str | None:
    """Return the address at which a `tailwatch serve` on this machine shows the lake's report."""
    for note in _notes(lake).glob("[0-9]*"):
        # A `serve` that was killed has left its note behind.
        with suppress(OSError), socket.create_connection(("127.0.0.1", int(note.name)), 5):
            return _ADDRESS.format(note.name)
    return None


def report_link(lake: Lake) -> str:
    """Return a Markdown link to the served report, or else a sentence that names its file."""
    if address := served_address(lake):
        return f"[Open the report]({address})"
    return f"The report is {markdown_text(str(lake.reports / INDEX))}."


def _notes(lake: Lake) -> Path:
    root = lake.root.resolve() if isinstance(lake.root, Path) else lake.root
    digest = hashlib.sha256(str(root).encode()).hexdigest()
    return Path(get_current_settings().home) / f"tailwatch-report-{digest[:8]}"
