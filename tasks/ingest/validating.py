"""Adjust a source's bars for splits and units, join them to the stored ones, and validate all."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from tasks import validation
from tasks.ingest import joining, split_adjustment, units
from tasks.ingest.results import Scope
from tasks.settings.series import SeriesSettings
from tasks.sources.bars import Delivery, among, as_bars
from tasks.sources.comparing import Tolerance, restates
from tasks.validation import Checker, Remark, Verdict

_BAD_TICKS = ("invalid_price", "unit_error", "conflicting_duplicate", "before_jump")


@dataclass(frozen=True)
class Validated:
    verdict: Verdict
    taken: pd.DataFrame
    """The source's bars, without those for which the stored one stays."""
    applied: list[split_adjustment.Split]
    remarks: list[Remark]


def validate_joined(
    delivery: Delivery,
    settings: SeriesSettings,
    stored: pd.DataFrame,
    tolerance: Tolerance,
    scope: Scope,
    checker: Checker,
) -> Validated:
    """Validate the joined history. A bad tick never displaces the good price stored for its day."""
    first_used = (scope.start, scope.window) if scope.start and scope.window else None
    validate = partial(
        validation.validate,
        settings=settings,
        splits=delivery.splits,
        since=scope.since,
        stated=delivery.stated,
        forecasts_from=first_used,
        checker=checker,
    )
    first = _validate_joined(delivery, settings, stored, tolerance, validate)
    fresh, rejected = delivery.bars, first.verdict.quarantined
    displaces = among(rejected["date"], stored["date"]) & among(rejected["date"], fresh["date"])
    if (
        not displaces.any()
        or (ticks := rejected[displaces & rejected["rule"].isin(_BAD_TICKS)]).empty
    ):
        return first
    delivery = replace(delivery, bars=fresh[~among(fresh["date"], ticks["date"])])
    second = _validate_joined(delivery, settings, stored, tolerance, validate)
    rejected = pd.concat([ticks, second.verdict.quarantined])
    rejected = rejected.drop_duplicates(["date", settings.price])
    checks = first.verdict.checks.query("outcome == 'quarantine'")
    verdict = replace(
        second.verdict,
        quarantined=rejected.sort_values("date", kind="stable", ignore_index=True),
        checks=pd.concat([checks, second.verdict.checks[len(checks) :]]),
    )
    return replace(second, verdict=verdict)


def _validate_joined(
    delivery: Delivery,
    settings: SeriesSettings,
    stored: pd.DataFrame,
    tolerance: Tolerance,
    validate: Callable[[pd.DataFrame], Verdict],
) -> Validated:
    excluded = among(stored["date"], settings.exclude_dates)
    if settings.kind != "price":  # It has no splits or dividends, so nothing is rescaled.
        lacking = stored[excluded | ~among(stored["date"], delivery.bars["date"])]
        return Validated(
            validate(as_bars(pd.concat([lacking, delivery.bars]))), delivery.bars, [], []
        )
    fresh, applied = split_adjustment.adjusted(delivery.bars, settings, delivery)
    if applied and not restates(stored, delivery.bars, tolerance):
        fresh = delivery.bars  # The stored prices are not adjusted yet either.
    joined = joining.fill_from_stored(fresh, stored[~excluded], settings.price, tolerance)
    if excluded.any():
        joined = as_bars(pd.concat([stored[excluded], joined]))
    # A split may also lie among the stored days, or between them and the source's.
    joined, more = split_adjustment.adjusted(joined, settings, delivery)
    applied = sorted({*applied, *more})
    joined, originals, remarks = units.repaired(joined, settings)
    verdict = validate(joined)
    if originals is not None:
        rejected = pd.concat([originals.assign(rule="repaired_unit"), verdict.quarantined])
        rejected = rejected.sort_values("date", kind="stable", ignore_index=True)
        verdict = replace(verdict, quarantined=rejected)
    remarks += [
        (
            day,
            "adjusted_split",
            f"earlier prices were adjusted for a split of {ratio:.4g} for 1",
        )
        for day, ratio in applied
    ]
    return Validated(verdict, delivery.bars, applied, remarks)
