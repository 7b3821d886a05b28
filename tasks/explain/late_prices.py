"""Say which of a book's prices and rates are not of its day."""

from datetime import date

import risk

_NAMED = 5


def late_notice(book: risk.Book, as_of: date | None = None) -> str:
    """Return a sentence with their names, dates and shares of the exposure, or nothing."""
    late, day = book.late(as_of), book.days[book.place(as_of)]
    if late.empty:
        return ""
    said = [
        f"the {kind} of {name} is of {last:%Y-%m-%d} ({share:.1%} of the exposure)"
        for name, kind, last, share in late[:_NAMED].itertuples(index=False)
    ]
    if len(late) > _NAMED:
        said.append(f"{len(late) - _NAMED} more are late, {book.late_share()[day]:.1%} in all")
    return (
        f"the figures of {day:%Y-%m-%d} lack some of that day's moves: {', '.join(said)}. Run "
        "again when they have come. If it was a holiday, give the series its calendar"
    )
