"""Find the members of a portfolio whose prices end early or have holes."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import reduce

import numpy as np
import pandas as pd

from tasks.calendars import Days, trading_days

# Without a calendar a few weekdays may be holidays, as around the New Year in Asia.
_LAG = {True: 2, False: 3}
_HOLE = {True: 3, False: 5}
# Holidays make up to 7% of a market's weekdays. Prices twice a week would lack 60%.
_SPARSE = 0.2
_SPARSE_DAYS = 60


@dataclass(frozen=True)
class Gaps:
    """Messages on a portfolio's members with missing prices. None where there is no such member."""

    #: The portfolio ends early, because a member does.
    lag: str | None
    #: Some of its "daily" returns span many days.
    holes: str | None


def member_gaps(
    days: Mapping[str, pd.DatetimeIndex], calendars: Mapping[str, str | None], span: int
) -> Gaps:
    """Name the members that end early, or lack days among the portfolio's last `span` returns.

    >>> week = pd.bdate_range("2024-01-01", periods=10)
    >>> member_gaps({"A": week, "B": week[:-4]}, {"A": None, "B": None}, 250).lag
    'its member B ends on 2024-01-08, 4 weekdays before A, so its figures are not for tomorrow'
    """
    own = {name: index.to_numpy().astype("datetime64[D]") for name, index in days.items()}
    common = reduce(np.intersect1d, own.values())
    if not len(common):
        return Gaps(None, None)
    first, newest = common[max(0, len(common) - span - 1)], max(own, key=lambda one: own[one][-1])
    late, holes = [], []
    for name, priced in own.items():
        calendar = calendars[name]
        unit = "trading days" if calendar else "weekdays"
        expected = _expected(calendar, first.item(), own[newest][-1].item())
        behind = int((expected > priced[-1]).sum())
        # Two days on which another member traded are seldom both holidays.
        traded = np.intersect1d(expected[expected > priced[-1]], own[newest])
        if behind >= _LAG[bool(calendar)] or len(traded) >= _LAG[True]:
            late.append(f"{name} ends on {priced[-1]}, {behind} {unit} before {newest}")
        if hole := _hole(priced, expected[expected <= priced[-1]], bool(calendar), unit):
            holes.append(f"{name} {hole}")
    return Gaps(
        _sentence(late, "its figures are not for tomorrow"),
        _sentence(holes, "several days count as one, and its VaR and breaches are distorted"),
    )


def lags(last_close: date, day: date, calendar: str | None) -> bool:
    """Tell whether the gap from a series' last close to `day` is too long to be only holidays.

    >>> lags(date(2024, 1, 5), date(2024, 1, 8), None)
    False
    """
    if day <= last_close:
        return False
    missing = _expected(calendar, last_close + timedelta(days=1), day)
    return len(missing) >= _LAG[bool(calendar)]


def _expected(calendar: str | None, first: date, last: date) -> Days:
    if calendar:
        return trading_days(calendar, first, last)
    days = np.arange(np.datetime64(first), np.datetime64(last + timedelta(days=1)))
    return days[np.is_busday(days)]


def _hole(priced: Days, expected: Days, has_calendar: bool, unit: str) -> str | None:
    is_missing = ~np.isin(expected, priced)
    missing = expected[is_missing]
    if not len(missing):
        return None
    # Missing days with no price between them have the same place among the priced ones.
    _, starts, lengths = np.unique(
        np.searchsorted(priced, missing), return_index=True, return_counts=True
    )
    start, length = starts[lengths.argmax()], lengths.max()
    if length >= _HOLE[has_calendar]:
        first, last = missing[start], missing[start + length - 1]
        return f"has no price on the {length} {unit} from {first} to {last}"
    width = min(_SPARSE_DAYS, len(expected))
    counts = np.convolve(is_missing, np.ones(width, int), "valid")
    if counts.max() > _SPARSE * _SPARSE_DAYS:
        end = expected[len(counts) - counts[::-1].argmax() + width - 2]
        return f"has no price on {counts.max()} of the {width} {unit} up to {end}"
    return None


def _sentence(causes: list[str], effect: str) -> str | None:
    if not causes:
        return None
    more = f", like {len(causes) - 5} more" if len(causes) > 5 else ""
    return f"its member {', and its member '.join(causes[:5])}{more}, so {effect}"
