"""Warn when a book is valued with prices, exchange rates or curves from an earlier day."""

from collections.abc import Iterator
from datetime import date

import pandas as pd
from pandas.tseries import holiday

import risk
from tasks import calendars

_NAMED = 5
#: A day that a curve lacks is named for so many of the book's days.
_RECENT = 20
#: A curve has no calendar. These are the days on which the usual publishers are closed.
_CLOSED = holiday.AbstractHolidayCalendar(
    rules=[
        *holiday.USFederalHolidayCalendar.rules,
        holiday.GoodFriday,
        holiday.EasterMonday,
        holiday.Holiday("May Day", month=5, day=1),
        *(holiday.Holiday("Year's end", month=12, day=day) for day in (24, 26, 31)),
    ]
)


def late_notice(book: risk.Book, as_of: date | None = None) -> str:
    """Describe a book's out-of-date prices and rates, with their dates and shares of exposure.

    The text is empty if there are none.
    """
    late, day = book.late(as_of), book.days[book.place(as_of)]
    users: dict[str, list[str]] = {}
    factors = book.factors()
    for position in book.positions(as_of)["position"].unique():
        for name in factors[position] if position in book.market.listing.instruments else ():
            users.setdefault(name, []).append(position)
    said = [
        f"the {kind} of {name} is of {last:%Y-%m-%d} ({share:.1%} of the exposure"
        + (f": {_some(users[name])})" if name in users else ")")
        for name, kind, last, share in late[:_NAMED].itertuples(index=False)
    ]
    if len(late) > _NAMED:
        said.append(f"{len(late) - _NAMED} more are late, {book.late_share()[day]:.1%} in all")
    sentences = list(_curve_gaps(book, day, users))
    if said:
        mend = ". If it was a holiday, give the series its calendar"
        sentences.append(
            f"the figures of {day:%Y-%m-%d} lack some of that day's moves: {', '.join(said)}. Run "
            f"again when they have come{mend if (late['kind'] != 'curve').any() else ''}"
        )
    return "; ".join(sentences)


def _curve_gaps(book: risk.Book, day: pd.Timestamp, users: dict[str, list[str]]) -> Iterator[str]:
    """Yield a warning for each of a book's yield curves that lacks quotes for recent days."""
    recent = book.days[book.days <= day][-_RECENT:]
    for name in sorted(users.keys() & book.market.curves.keys()):
        quoted = book.market.curves[name].quotes.index
        gaps = recent[~recent.isin(quoted) & (recent < quoted[quoted <= day].max())]
        if len(gaps):
            # New York's calendar also has the closures that no rule gives, such as for a funeral.
            usual = _CLOSED.holidays(gaps[0], gaps[-1])
            gaps = gaps[~calendars.is_holiday(gaps, "XNYS")].difference(usual)
        if len(gaps):
            yield (
                f"the curve {name} lacks {_some(list(gaps.strftime('%Y-%m-%d')))}, so earlier "
                f"rates were used for {_some(users[name])}: unless it was a holiday, add the quotes"
            )


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
