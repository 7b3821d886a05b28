"""Finding runs of stale prices, as in a trading suspension, and leaving them out of a window.

Over such a run a volatility dies away. The next real move, divided by it, is then a residual of
hundreds, which inflates ES for as long as it is in the window, and a fit that takes the run for
calm days shrinks VaR. So the run is left out. Everything here depends on one window alone.
"""

from dataclasses import dataclass

import numpy as np

from risk.arrays import Flags, Floats, Indices
from risk.compiled import kernel

#: A run is this many returns in a row that are equal,
RUN_DAYS = 10
#: or this many that are all under this share of the window's mean absolute return.
QUIET_DAYS, QUIET = 20, 0.03
#: A window with more runs than this is of an illiquid asset, whose jumps are its everyday risk.
MOST_SUSPENSIONS = 3
#: A break, as of a currency's peg, is a move of this many times the root mean square of the
#: QUIET_DAYS before it.
BREAK = 50.0

#: Every status from here has these words, by which a stored forecast shows that it allows for them.
MARK = "the window holds"
STALE = f"stale prices: {MARK} a run of {RUN_DAYS} or more days without a move"
COLLAPSED = (
    f"collapsed volatility: {MARK} a move of over {BREAK:.0f} times the volatility before it"
)


@kernel
def _daily(x: Floats) -> tuple[Flags, Floats, Flags]:
    """Scan returns for signs of stale prices, and return three arrays with an entry a day.

    They are: whether a run of equal returns ends there; the largest absolute return of the last
    `QUIET_DAYS`; and whether the return is a break, `BREAK` times the volatility before it.
    """
    equal, breaks = np.empty(x.size, dtype=np.bool_), np.empty(x.size, dtype=np.bool_)
    largest, repeats, at = np.empty(x.size), 0, 0
    for t in range(x.size):
        repeats = repeats + 1 if t and abs(x[t] - x[t - 1]) <= 1e-9 * abs(x[t]) else 1
        if abs(x[t]) >= abs(x[at]):
            at = t
        elif at <= t - QUIET_DAYS:
            at = t
            for lag in range(1, QUIET_DAYS):
                at = t - lag if abs(x[t - lag]) > abs(x[at]) else at
        equal[t], largest[t] = repeats >= RUN_DAYS, abs(x[at]) if t >= QUIET_DAYS - 1 else np.inf
        bound, breaks[t] = QUIET_DAYS * (x[t] / BREAK) ** 2, False
        # Few days get past the first test, which the second implies.
        if t >= QUIET_DAYS and largest[t - 1] ** 2 < bound:
            squares = 0.0
            for lag in range(1, QUIET_DAYS + 1):
                squares += x[t - lag] ** 2
            breaks[t] = squares < bound
    return equal, largest, breaks


@kernel
def scan(x: Floats, first: Indices, last: Indices) -> tuple[Flags, Flags]:
    """Flag the windows of returns that have stale prices, and those with a sudden huge move.

    The windows run from the indices `first` to `last` of `x`, and must ascend.
    """
    equal, largest, breaks = _daily(x)
    stale, broken = np.empty(last.size, dtype=np.bool_), np.empty(last.size, dtype=np.bool_)
    sums, seen, calmest, latest_equal, latest_break = np.empty(x.size + 1), 0, 0, -1, -1
    sums[0] = 0.0
    for k in range(last.size):
        while seen <= last[k]:
            sums[seen + 1] = sums[seen] + abs(x[seen])
            calmest = seen if largest[seen] <= largest[calmest] else calmest
            latest_equal = seen if equal[seen] else latest_equal
            latest_break = seen if breaks[seen] else latest_break
            seen += 1
        start = first[k] + QUIET_DAYS - 1
        if calmest < start:
            calmest = last[k]
            for t in range(start, last[k]):
                calmest = t if largest[t] < largest[calmest] else calmest
        typical = (sums[last[k] + 1] - sums[first[k]]) / (last[k] + 1 - first[k])
        quiet = calmest >= start and largest[calmest] <= QUIET * typical
        stale[k] = quiet or latest_equal >= first[k] + RUN_DAYS - 1
        broken[k] = latest_break > start
    return stale, broken


def runs(x: Floats) -> tuple[Flags, Indices, Indices]:
    """Flag the stale days of a window, and return where each run starts and stops."""
    equal, largest, _ = _daily(x)
    still = np.zeros(x.size, dtype=bool)
    for ends, days in ((equal, RUN_DAYS), (largest <= QUIET * np.abs(x).mean(), QUIET_DAYS)):
        still |= np.convolve(ends, np.ones(days))[days - 1 :] > 0
    edges = np.flatnonzero(np.diff(still, prepend=False, append=False))
    return still, edges[::2], edges[1::2]


@dataclass(frozen=True)
class Traded:
    """A window of returns with its runs of stale prices left out."""

    #: The positions that remain, and what each return there was multiplied by.
    kept: Indices
    factors: Floats
    values: Floats
    breaks: Flags
    illiquid: bool


def traded(x: Floats) -> Traded:
    """Drop a window's stale runs, and scale the move that ends each one down to a single day."""
    still, starts, stops = runs(x)
    factors, illiquid = np.ones(x.size + 1), starts.size > MOST_SUSPENSIONS
    if not illiquid:
        factors[stops] = (stops - starts + 1) ** -0.5
    kept = np.flatnonzero(~still)
    values = x[kept] * factors[kept]
    return Traded(kept, factors[kept], values, _daily(values)[2], illiquid)
