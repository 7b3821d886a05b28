"""Find the last day for which a book can be forecast, and what prevents later forecasts."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import numpy.typing as npt
import pandas as pd

import risk
from tasks.books.spec import BookSpec
from tasks.lake import SeriesState

_NAMED = 5
_TOGETHER = 10  # days
#: The reasons for which a book is only too young, with no member at fault.
_TOO_EARLY = ("window", "holdings")


@dataclass(frozen=True)
class ForecastRange:
    """A book's last day that can be forecast, if any, and the reasons for its state."""

    last: date | None
    held: str | None = None
    short: str | None = None
    stale: str | None = None
    #: Why the forecasts begin later than the holdings.
    late: str | None = None


def forecast_range(
    name: str,
    book: risk.Book,
    spec: BookSpec,
    window: int,
    start: date | None,
    states: Mapping[str, SeriesState],
    unfinished: Mapping[str, date],
) -> ForecastRange:
    """Find the book's last day that can be forecast.

    A book waits for its first full window, and goes on hold at the first later day that lacks one.
    What is missing before `start` does not count. `states` and `unfinished` are as in
    `ValuationTerms`.
    """
    days, values = book.days, book.values
    usable = ~book.lacks(window).to_numpy()
    count, held = len(days), None
    for member, state in states.items():
        if (state.state == "held" or state.held_at) and state.last_date:
            # Its next move is in doubt, and neither a carried price nor a proxy may hide that.
            after = _concerned(book, spec, member) & (days >= pd.Timestamp(state.last_date))
            if after.any() and (stop := _stop(days, int(after.argmax()), state.last_date)) <= count:
                count, held = stop, f"{member}, on which it rests, is held itself"
    last_held = set(values.columns[values.to_numpy()[-1] != 0])
    in_use = {name for one, names in book.factors().items() if one in last_held for name in names}
    for member, one in spec.series.items():
        if one.calendar in unfinished and member in in_use:
            count = min(count, int(days.searchsorted(pd.Timestamp(unfinished[str(one.calendar)]))))

    since = max(int(days.searchsorted(pd.Timestamp(start or days[0]))) - 1, 0)
    since = min(since, max(count - 1, 0))
    if not usable[since:count].any():
        missing = book.missing(days[max(count - 1, 0)], window)
        if missing and missing.reason in _TOO_EARLY:
            why = _explained(missing, spec)
            return ForecastRange(None, short=why[0].lower() + why[1:])
        return ForecastRange(None, held=f"{name} is held: {_explained(missing, spec)}")

    first = since + int(usable[since:count].argmax())
    late = _late(book, first, window) if first > since else None
    if not usable[first:count].all():
        count = first + int(usable[first:count].argmin())
        held = _explained(book.missing(days[count], window), spec)
    last = days[count - 1].date()
    if held:
        return ForecastRange(last, held=f"{name} is held at {last}: {held}", late=late)
    quiet = [
        f"{member} {'failed' if state.state == 'failed' else 'is stale'}"
        for member, state in states.items()
        if state.state in ("failed", "stale") and _concerned(book, spec, member)[count - 1]
    ]
    more = f", like {len(quiet) - _NAMED} more" if len(quiet) > _NAMED else ""
    stale = f"{', '.join(quiet[:_NAMED])}{more}, so it is valued at the last prices in the lake"
    return ForecastRange(last, stale=f"of its market data, {stale}" if quiet else None, late=late)


def _explained(missing: risk.Missing | None, spec: BookSpec) -> str:
    """Say what data a book lacks, and which setting would mend that, if any."""
    if missing is None:
        return "it has no finished day"
    lacks_table = missing.reason == "no_rates" and spec.base is None
    mend = ': give the configuration a table [fx], as with source = "ecb"' if lacks_table else ""
    return missing.message.removesuffix(".") + mend


def _stop(days: pd.DatetimeIndex, first_held: int, last_close: date) -> int:
    """Count the days for which a book can be valued when the prices of one holding end early.

    They run to the holding's last close, or to its purchase if that is later.
    """
    return max(int(days.searchsorted(pd.Timestamp(last_close), side="right")), first_held)


def _concerned(book: risk.Book, spec: BookSpec, source: str) -> npt.NDArray[np.bool_]:
    """Mark the days on which a book's value depends on a given series, curve or exchange rate."""
    wanted = {source, *(code for code, rate in spec.rates.items() if rate == source)}
    if spec.book.currency in wanted:  # Every foreign currency is converted through this rate.
        wanted |= {*spec.currencies, str(spec.base)}
    names = [name for name, factors in book.factors().items() if not wanted.isdisjoint(factors)]
    return np.asarray((book.values.filter(names) != 0).any(axis="columns"))


def _late(book: risk.Book, first: int, window: int) -> str | None:
    """Explain why a book's forecasts begin late, if a holding's price history is too short.

    Members whose prices begin within days of each other are only warming up together.
    """
    why, before = (book.missing(book.days[max(first - k, 0)], window) for k in (1, _TOGETHER))
    if why is None or why.reason in _TOO_EARLY or (before and before.reason == "window"):
        return None
    return (
        f"its forecasts begin as of {book.days[first]:%Y-%m-%d}, later than its holdings: "
        f"{why.message.removesuffix('.')}, or set a later `start`"
    )
