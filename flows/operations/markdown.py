"""Markdown tables for artifacts."""

from collections.abc import Iterable, Sequence

from tasks.escaping import markdown_text


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Every cell stays text, whatever a user or a feed has put in it."""
    lines = [_line(header), "|" + " --- |" * len(header), *map(_line, rows)]
    return "\n".join(lines)


def _line(cells: Sequence[object]) -> str:
    return "| " + " | ".join(markdown_text(str(cell)) for cell in cells) + " |"
