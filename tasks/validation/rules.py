"""Every rule that prices must meet, as three Great Expectations suites.

Each suite sees the rows that the one before it kept, through the columns of measures.py. An
expectation's `meta` holds the rule's name, its outcome, and the reason given for a row that fails.
"""

import sys
from typing import Any, Literal

from great_expectations import ExpectationSuite
from great_expectations.expectations.core.expect_column_values_to_be_between import (
    ExpectColumnValuesToBeBetween,
)
from great_expectations.expectations.core.expect_column_values_to_not_be_null import (
    ExpectColumnValuesToNotBeNull,
)

from tasks.settings.series import SeriesSettings

Outcome = Literal["quarantine", "hold", "warn"]

UNIT_ERROR = 4.0
LARGE_MOVE = 0.10
LONGEST_HOLIDAY = 3  # weekdays; one fewer than lie between weekly prices


def rows(settings: SeriesSettings) -> ExpectationSuite:
    name = settings.price
    excluded = _at_most(
        "excluded", 0,
        rule="excluded_date", outcome="quarantine",
        expects="The date is not in exclude_dates",
        reason="the date is excluded by the settings",
    )  # fmt: skip
    expectations = [
        *([excluded] if settings.exclude_dates else []),
        # A range passes over nulls, so they need a rule of their own.
        ExpectColumnValuesToNotBeNull(
            column="price",
            description=f"Each row has a value for {name}",
            meta=_meta("missing_price", "quarantine", f"the {name} is missing"),
        ),
        ExpectColumnValuesToBeBetween(
            column="price",
            min_value=0,
            strict_min=True,
            max_value=sys.float_info.max,
            description=f"The {name} is positive and finite",
            meta=_meta(
                "invalid_price",
                "quarantine",
                f"the {name} is {{price:.10g}}, which is not a positive, finite price",
            ),
        ),
        _at_most(
            "prices_that_day", 1,
            rule="conflicting_duplicate", outcome="quarantine",
            expects=f"Rows of the same date have the same {name}",
            reason="duplicate rows for this date disagree; this one says {price:.10g}",
        ),
    ]  # fmt: skip
    return ExpectationSuite("rows", expectations)


def excursions() -> ExpectationSuite:
    unit_error = _at_most(
        "excursion", UNIT_ERROR,
        rule="unit_error", outcome="quarantine",
        expects=f"No price jumps more than {UNIT_ERROR:g} times and back the next day",
        reason="a one-day unit error: {price:.10g} after {previous:.10g} reverts the next day "
        "(if it is real, accept the move)",
    )  # fmt: skip
    return ExpectationSuite("excursions", [unit_error])


def moves(settings: SeriesSettings, *, has_splits: bool) -> ExpectationSuite:
    step = "from {previous:.10g} to {price:.10g}"
    split = _at_most(
        "share_of_split", 0.7,
        rule="unadjusted_split", outcome="hold",
        expects="Prices before a split are adjusted for it",
        reason=f"the price moves {step} on a split of {{split:g}} for 1, "
        "for which the source has not yet adjusted the earlier prices",
    )  # fmt: skip
    calendar = [
        _at_most(
            "on_holiday", 0,
            rule="not_a_trading_day", outcome="warn",
            expects=f"Each date is a trading day of {settings.calendar}",
            reason=f"there is a price, but {settings.calendar} was closed",
        ),
        _at_most(
            "missing_before", 0,
            rule="missing_trading_day", outcome="warn",
            expects=f"No trading day of {settings.calendar} is missing",
            reason=f"the return spans {{missing_before:g}} missing {settings.calendar} "
            "trading day(s)",
        ),
    ]  # fmt: skip
    long_gap = _at_most(
        "weekdays_before", LONGEST_HOLIDAY,
        rule="long_gap", outcome="warn",
        expects=f"At most {LONGEST_HOLIDAY} weekdays in a row have no price",
        reason="the return spans {weekdays_before:g} weekdays without a price, and counts as "
        "one day's",
    )  # fmt: skip
    expectations = [
        *([split] if has_splits else []),
        _at_most(
            "jump", min(settings.max_jump, sys.float_info.max),
            rule="lasting_jump", outcome="hold",
            expects=f"No lasting jump is more than {settings.max_jump:g} times, unless accepted",
            reason=f"the price jumps {{jump:.3g}} times, {step}",
        ),
        ExpectColumnValuesToBeBetween(
            column="change",
            min_value=-LARGE_MOVE,
            max_value=LARGE_MOVE,
            description=f"The price moves at most {LARGE_MOVE:.0%} in a day",
            meta=_meta("large_move", "warn", f"a large move of {{change:+.1%}}, {step}"),
        ),
        _at_most(
            "repeats", 0,
            rule="repeated_price", outcome="warn",
            expects="The price differs from the day before",
            reason="the price {price:.10g} is repeated from the day before",
        ),
        _at_most(
            "outside_range", 1e-6,
            rule="inconsistent_bar", outcome="warn",
            expects="Open and close lie between low and high",
            reason="open, high, low and close are inconsistent",
        ),
        *(calendar if settings.calendar else [long_gap]),
    ]  # fmt: skip
    return ExpectationSuite("moves", expectations)


def _at_most(
    column: str, limit: float, *, rule: str, outcome: Outcome, expects: str, reason: str
) -> Any:
    return ExpectColumnValuesToBeBetween(
        column=column, max_value=limit, description=expects, meta=_meta(rule, outcome, reason)
    )


def _meta(rule: str, outcome: Outcome, reason: str) -> dict[str, str]:
    return {"rule": rule, "outcome": outcome, "reason": reason}
