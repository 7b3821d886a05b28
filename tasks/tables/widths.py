"""Check rows with more or fewer cells than the header, as values may be in the wrong column."""

import numpy as np

from tasks.errors import SourceError
from tasks.tables.cells import Mask
from tasks.tables.grid import Grid
from tasks.tables.messages import option
from tasks.tables.numbers import holds_numbers, is_missing, looks_like_number


def check_widths(rows: Grid, labels: list[str], padded: int) -> bool:
    """Refuse rows whose values may be in the wrong columns; return whether the last is truncated.

    `padded` is the header's width with the empty cells at its end.
    """
    width = len(labels) or rows.width
    if (rows.widths == width).all():
        return False
    too_long = _reach_beyond(rows, width)
    if too_long.any():
        too_long &= ~_are_side_notes(rows, labels, padded, too_long)
    too_short = (rows.widths < width) & (rows.filled > 1)
    if too_short.any() and not (rows.separator or "").startswith(" "):
        places = range(width - 1, -1, -1)
        too_short &= rows.widths <= next(p for p in places if rows.is_filled(p).mean() >= 0.5)
    for index in np.flatnonzero(too_long | too_short)[:1]:
        if too_long[index]:
            mend = "Put quotation marks around values that contain the separator"
        elif index == len(rows) - 1 and index:
            return True
        else:
            mend = "Leave an empty cell where a value is missing"
        raise SourceError(
            f"line {rows.lines[index]} has {rows.widths[index]} cells for {width} columns. {mend}, "
            f"or name another separator, as in {option('separator', ';')}"
        )
    return False


def _reach_beyond(rows: Grid, width: int) -> Mask:
    beyond, longer = np.zeros(len(rows), bool), np.flatnonzero(rows.widths > width)
    for place in range(width, rows.width):
        longer = longer[(rows.widths[longer] > place) & ~beyond[longer]]
        beyond[longer] = rows.take(longer).is_filled(place)
    return beyond


def _are_side_notes(rows: Grid, labels: list[str], padded: int, too_long: Mask) -> Mask:
    """Mark the long rows whose extra cells are only remarks or sums beside the table."""
    width = len(labels)
    is_padded = rows.widths <= padded  # A spreadsheet saves all rows equally wide.
    last = max(place for place, label in enumerate(labels) if label) if any(labels) else 0
    unnamed = [place for place in range(2, width + 1) if place == width or not labels[place]]
    has_gutter = any(not rows.is_filled(place).any() for place in unnamed)
    harmless = is_padded & has_gutter
    ends_in_numbers = holds_numbers(rows.column(last))
    for index in np.flatnonzero(too_long & ~harmless):
        beside = rows[index][last + 1 :]
        first = next(filter(None, beside))
        is_text = not (looks_like_number(first) or is_missing(first))
        if not (is_text and (not beside[0] or (is_padded[index] and ends_in_numbers))):
            break  # One such row refuses the file.
        harmless[index] = True
    return harmless
