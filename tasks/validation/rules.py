"""The validation rules for prices: for single rows, for one-day spikes and for daily moves.

Each suite sees the rows that the one before it kept, through the columns of measures.py. Each rule
becomes an expectation of Great Expectations in expectations.py.
"""

import sys
from dataclasses import dataclass
from math import ulp
from typing import Literal

from tasks.settings.series import SeriesSettings
from tasks.sources.options import LEVEL_JUMP
from tasks.sources.rate_options import RateSettings

NEAR_ONE = 0.03
UNIT_ERROR = 4.0
LARGE_MOVE = 0.10
LARGE_VOLATILITY_MOVE = 0.50
LARGE_RATE_MOVE = 0.5  # percentage points
LARGE_LEVEL_MOVE = 5.0  # times a move that is large for the series
LONGEST_HOLIDAY = 3  # weekdays; one fewer than lie between weekly prices

_STEP = "from {previous:.10g} to {price:.10g}"


@dataclass(frozen=True)
class Rule:
    """A check that the values of `measure` lie from `least` to `most`, or are missing."""

    name: str
    outcome: Literal["quarantine", "hold", "warn"]
    measure: str
    expects: str
    reason: str
    """Said of a row that fails, with its measures filled in."""
    most: float = 0
    least: float | None = None


_LARGE_MOVES = {
    "volatility": Rule(
        "large_move", "warn", "change", least=-LARGE_VOLATILITY_MOVE, most=LARGE_VOLATILITY_MOVE,
        expects=f"The volatility moves at most {LARGE_VOLATILITY_MOVE:.0%} in a day",
        reason=f"a large move of {{change:+.1%}}, {_STEP}",
    ),
    "rate": Rule(
        "large_move", "warn", "change", least=-LARGE_RATE_MOVE, most=LARGE_RATE_MOVE,
        expects=f"The rate moves at most {LARGE_RATE_MOVE:g} points in a day",
        reason=f"a large move of {{change:+.2f}} points, {_STEP}",
    ),
    "level": Rule(
        "large_move", "warn", "unusual", most=LARGE_LEVEL_MOVE,
        expects=f"No move is over {LARGE_LEVEL_MOVE:g} times the large moves of the year before",
        reason=f"a large move of {{change:+.4g}}, {_STEP}",
    ),
}  # fmt: skip


def rows(settings: SeriesSettings) -> list[Rule]:
    """Return the validation rules that check each price alone, such as that it is positive."""
    name = settings.price
    excluded = Rule(
        "excluded_date", "quarantine", "excluded",
        expects="The date is not in exclude_dates",
        reason="the date is excluded by the settings",
    )  # fmt: skip
    if settings.kind in ("rate", "level"):
        valid = Rule(
            "invalid_price", "quarantine", "price",
            least=-sys.float_info.max, most=sys.float_info.max,
            expects=f"The {settings.kind} is finite",
            reason=f"the {settings.kind} is {{price:.10g}}, which is not finite",
        )  # fmt: skip
    else:
        valid = Rule(
            "invalid_price", "quarantine", "price", least=ulp(0), most=sys.float_info.max,
            expects=f"The {name} is positive and finite",
            reason=f"the {name} is {{price:.10g}}, which is not a positive, finite {settings.kind}",
        )  # fmt: skip
    placeholder = Rule(
        "placeholder_rate", "quarantine", "placeholder",
        expects=f"No exchange rate is exactly 1 if the one before is over {NEAR_ONE:.0%} away",
        reason="the rate is exactly 1, as systems write for a rate that they lack (if it is real, "
        "accept the move)",
    )  # fmt: skip
    return [
        *([placeholder] if isinstance(settings, RateSettings) else []),
        *([excluded] if settings.exclude_dates else []),
        Rule(
            "missing_price", "quarantine", "missing",
            expects=f"Each row has a value for {name}",
            reason=f"the {name} is missing",
        ),
        valid,
        Rule(
            "conflicting_duplicate", "quarantine", "prices_that_day", most=1,
            expects=f"Rows of the same date have the same {name}",
            reason="duplicate rows for this date disagree; this one says {price:.10g}",
        ),
    ]  # fmt: skip


def excursions(kind: str = "price") -> list[Rule]:
    """Return the validation rules that catch a one-day spike which reverts the next day."""
    most = LEVEL_JUMP if kind == "level" else UNIT_ERROR
    return [
        Rule(
            "unit_error", "quarantine", "excursion", most=most,
            expects=f"No {kind} jumps more than {most:g} times and back the next day",
            reason="a one-day unit error: {price:.10g} after {previous:.10g} reverts the next day "
            "(if it is real, accept the move)",
        ),
    ]  # fmt: skip


def moves(settings: SeriesSettings, *, has_splits: bool) -> list[Rule]:
    """Return the rules for each move from one valid price to the next."""
    split = Rule(
        "unadjusted_split", "hold", "unadjusted",
        expects="Prices before a split are adjusted for it",
        reason=f"the price moves {_STEP}, and the source shows a split of {{split:.4g}} for 1 "
        "for which it has not adjusted the earlier prices",
    )  # fmt: skip
    calendar = [
        Rule(
            "not_a_trading_day", "warn", "on_holiday",
            expects=f"Each date is a trading day of {settings.calendar}",
            reason=f"there is a price, but {settings.calendar} was closed",
        ),
        Rule(
            "missing_trading_day", "warn", "missing_before",
            expects=f"No trading day of {settings.calendar} is missing",
            reason=f"the return spans {{missing_before:g}} missing {settings.calendar} "
            "trading day(s)",
        ),
    ]  # fmt: skip
    long_gap = Rule(
        "long_gap", "warn", "weekdays_before", most=LONGEST_HOLIDAY,
        expects=f"At most {LONGEST_HOLIDAY} weekdays in a row have no price",
        reason="the return spans {weekdays_before:g} weekdays without a price, and counts as "
        "one day's",
    )  # fmt: skip
    size = "{jump:.3g} times, " if settings.kind in ("price", "volatility") else ""
    jump = Rule(
        "lasting_jump", "hold", "jump", most=min(settings.max_jump, sys.float_info.max),
        expects=f"No lasting jump is more than {settings.max_jump:g} times, unless accepted",
        reason=f"the {settings.kind} jumps {size}{_STEP}",
    )  # fmt: skip
    gaps = calendar if settings.calendar else [long_gap]
    if settings.kind != "price":
        return [jump, _LARGE_MOVES[settings.kind], *gaps]
    return [
        *([split] if has_splits else []),
        jump,
        Rule(
            "possible_split", "warn", "like_a_split",
            expects="No move is near a usual split ratio, unless accepted",
            reason="a possible split of {new_shares:g} for {old_shares:g}: the price moves "
            f"{{change:+.1%}}, {_STEP}",
        ),
        Rule(
            "large_move", "warn", "change", least=-LARGE_MOVE, most=LARGE_MOVE,
            expects=f"The price moves at most {LARGE_MOVE:.0%} in a day",
            reason=f"a large move of {{change:+.1%}}, {_STEP}",
        ),
        Rule(
            "repeated_price", "warn", "repeats",
            expects="The price differs from the day before",
            reason="the price {price:.10g} is repeated from the day before",
        ),
        Rule(
            "inconsistent_bar", "warn", "outside_range", most=1e-6,
            expects="Open and close lie between low and high",
            reason="open, high, low and close are inconsistent",
        ),
        *gaps,
    ]  # fmt: skip
