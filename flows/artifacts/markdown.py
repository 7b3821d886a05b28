"""Markdown tables and lists for Prefect artifacts, with all text in their cells escaped."""

from collections.abc import Iterable, Sequence

from tasks.escaping import markdown_text


class Bold(str):
    """A cell to print in bold."""


def page(*paragraphs: str) -> str:
    return "\n\n".join(filter(None, paragraphs))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [_line(header), "|" + " --- |" * len(header), *map(_line, rows)]
    return "\n".join(lines)


def items(entries: Iterable[tuple[str, str]]) -> str:
    """Return a Markdown list of headings and sentences, which would be too wide for a table."""
    return "\n".join(f"- {_cell(Bold(lead))}: {_cell(text)}" for lead, text in entries)


def _line(cells: Sequence[object]) -> str:
    return "| " + " | ".join(map(_cell, cells)) + " |"


def _cell(value: object) -> str:
    text = markdown_text(str(value))
    return f"**{text}**" if text and isinstance(value, Bold) else text
