"""Decide which prices to store, given the stored history and what the source delivered."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, date, datetime

import pandas as pd

from tasks.errors import SourceError, TailwatchError
from tasks.ingest import freshness, identity, joining, messages, rescalings
from tasks.ingest.results import Ingested, Scope, StoredPrices
from tasks.ingest.validating import validate_joined
from tasks.settings.series import SeriesSettings
from tasks.sources import comparing
from tasks.sources.bars import COLUMNS, Delivery, among, make_bars
from tasks.sources.units import doubtful_unit, in_percent
from tasks.validation import Checker, Remark, Verdict, warning_rows

_WITHDRAWN_FOR_A_SPLIT = 30  # days at most: a split is announced soon after its jump


def ingest_delivery(
    name: str,
    settings: SeriesSettings,
    stored: StoredPrices,
    delivery: Delivery,
    now: datetime,
    scope: Scope | None = None,
) -> Ingested:
    """Merge newly fetched prices with the stored ones, and validate them.

    Raise SourceError if no price is good.
    """
    now, scope, old = now.astimezone(UTC), scope or Scope(), stored.prices
    is_new_source = old.empty or not stored.is_same_source
    if is_new_source and delivery.bars[settings.price].isna().all():
        source = settings.file.name if settings.file else f"Yahoo's reply for {settings.yahoo}"
        since = f" from {scope.since} on" if scope.since else ""
        raise SourceError(f"{source} has no prices{since}")
    if settings.kind != "price":
        delivery = _in_percent(name, settings, delivery, is_new_source)
    days = old["date"].to_numpy()
    fresh, _ = freshness.final_bars(name, delivery, settings, days, now, scope.as_of)
    overlap = _overlap(old, fresh, settings)

    if old.empty or ((overlap.is_same if is_new_source else True) and not overlap.is_other):
        result = _join(name, settings, stored, delivery, now, scope)
        moved = settings.file and stored.origin.get("folder") != stored.configured.get("folder")
        if settings.file and moved and result.is_apart:
            raise TailwatchError(
                f"{settings.file.name} is in another folder than before, and has no day in common "
                "with the stored prices. If it is the same instrument, add a stored day to it; if "
                "not, give the series a new name"
            )
        result = replace(result, changed=result.changed or (is_new_source and len(old) > 0))
    else:
        # Naming another source asks for its history, but not for the loss of most stored days.
        is_asked = is_new_source and among(days, fresh["date"]).sum() > len(old) / 2
        is_asked &= len(fresh) > min(scope.window or 0, len(old) - 1)
        last: date = old["date"].iloc[-1].date()
        if is_asked or settings.accept_new_history == last:
            as_far = replace(scope, as_of=scope.as_of and max(scope.as_of, last))
            nothing = StoredPrices(configured=stored.configured)
            result = _in_place_of(stored, _join(name, settings, nothing, delivery, now, as_far))
        else:
            compared = "returns" if settings.kind == "price" else "values"
            held = messages.at_other_history(name, old, len(fresh), overlap, compared)
            result = _join(name, settings, stored, Delivery(make_bars()), now, scope)
            result = replace(result, held=held, held_at=last, stale=None, origin=stored.origin)
    return looking_back(result, stored, scope.as_of)


def _in_percent(
    name: str, settings: SeriesSettings, delivery: Delivery, is_new_source: bool
) -> Delivery:
    """Convert fetched rates to percent and volatilities to points, keeping only the closes."""
    bars = delivery.bars
    values = in_percent(bars["close"].to_numpy(), settings.unit)
    is_whole = is_new_source or not settings.yahoo
    doubt = doubtful_unit([values], settings.kind, settings.unit) if is_whole else None
    if doubt and is_new_source and settings.unit is None:
        raise SourceError(f"{name}: {doubt}")
    notices = {**delivery.notices, **({"unit": doubt} if doubt else {})}
    return replace(delivery, bars=make_bars(bars["date"], close=values), splits={}, notices=notices)


def _overlap(old: pd.DataFrame, fresh: pd.DataFrame, settings: SeriesSettings) -> identity.Overlap:
    if settings.kind == "price":
        return identity.overlap(old, fresh, settings.price, _tolerance(settings)[settings.price])
    both = old.merge(fresh.dropna(subset="close").drop_duplicates("date"), on="date")
    return identity.overlap_of_values(both["close_x"].to_numpy(), both["close_y"].to_numpy())


def _tolerance(settings: SeriesSettings) -> comparing.Tolerance:
    return comparing.FEED_TOLERANCE if settings.yahoo else comparing.FILE_TOLERANCE


def _in_place_of(stored: StoredPrices, result: Ingested) -> Ingested:
    """Replace the stored history by the new one. Joining the two would invent a return."""
    old = stored.prices
    found = old.merge(result.prices, how="left", indicator=True)["_merge"]
    reason = "new history accepted" if stored.is_same_source else "source changed"
    return replace(result, replaced=old[found == "left_only"].assign(reason=reason), changed=True)


def _join(
    name: str,
    settings: SeriesSettings,
    stored: StoredPrices,
    delivery: Delivery,
    now: datetime,
    scope: Scope,
) -> Ingested:
    old, checker = stored.prices, Checker(stored.judged)
    fresh, remarks = freshness.final_bars(
        name, delivery, settings, old["date"].to_numpy(), now, scope.as_of
    )
    tolerance = comparing.allowing_for_accruals(_tolerance(settings), old, fresh, settings.price)
    # Yahoo lists only the splits of the days asked for.
    earlier = stored.splits.itertuples(index=False, name=None) if settings.yahoo else ()
    offer = replace(delivery, bars=fresh, splits={**dict(earlier), **delivery.splits})
    validated = validate_joined(offer, settings, old, tolerance, scope, checker)
    verdict = validated.verdict
    if old.empty and verdict.kept.empty and len(verdict.quarantined):
        day, reason = verdict.quarantined.iloc[0][["date", "reason"]]
        raise SourceError(f"{name} has no usable price. On {day:%Y-%m-%d}, for one, {reason}")
    update = _update(old, verdict, tolerance, settings.price)
    prices = update.prices
    # Prices that a hold keeps out of the lake are adjusted for nothing.
    applied = validated.applied if update.changed else []
    splits, rescaled = stored.splits, stored.rescalings
    if settings.kind == "price":
        splits, rescaled = rescalings.classify(stored, prices, delivery, applied, settings)
    result = Ingested(
        prices=prices,
        changed=update.changed,
        quarantined=verdict.quarantined[[*COLUMNS, "reason"]],
        replaced=update.replaced,
        checks=verdict.checks,
        warnings=warning_rows(remarks),
        is_apart=bool(len(old) and len(fresh)) and not among(fresh["date"], old["date"]).any(),
        splits=splits,
        rescalings=rescaled,
        origin=stored.configured,
        judged=checker.judged,
    )
    if prices.empty:
        return result

    last = prices["date"].iloc[-1]
    notices = {**delivery.notices, **_notices(result, verdict, settings, scope, now)}
    if relabelled := rescalings.relabelled_notice(stored, rescaled):
        notices["relabelled"] = relabelled
    remarks += validated.remarks
    remarks += [(last, "source", note) for note in (*delivery.notes, *delivery.notices.values())]
    remarks += _join_warnings(result, validated.taken, old, settings.price, now)
    if "calendar_ended" in notices:
        remarks.append((last, "calendar_ended", notices["calendar_ended"]))
    if verdict.jump_date is not None:
        held = messages.at_jump(name, settings, last, verdict)
        result = replace(result, held=held, held_at=last.date(), jump_date=verdict.jump_date.date())
    elif settings.embedded is None:
        stale, late = freshness.staleness(name, last, settings.calendar, scope.as_of, now)
        result, remarks = replace(result, stale=stale), remarks + late
    warnings = verdict.warnings
    if remarks:
        warnings = pd.concat([warnings, warning_rows(remarks)])
        warnings = warnings.sort_values("date", kind="stable", ignore_index=True)
    return replace(result, warnings=warnings, notices=notices)


def _update(
    old: pd.DataFrame, verdict: Verdict, tolerance: comparing.Tolerance, price: str
) -> joining.Update:
    jump = verdict.jump_date
    if jump is None or (later := old[old["date"] >= jump]).empty:
        return joining.update(old, verdict.kept, verdict.quarantined, tolerance)
    pair = old[price][old["date"] <= jump].to_numpy()[-2:]
    if (
        verdict.jump_rule == "unadjusted_split"
        and len(pair)
        and abs(pair[0] / pair[-1] / verdict.jump_ratio - 1) < 0.01
        and len(later) <= _WITHDRAWN_FOR_A_SPLIT
    ):
        # The jump passed for a return until the split was known.
        withdrawn = later.assign(reason=f"on {jump:%Y-%m-%d} {verdict.jump}")
        return joining.update(old, old[old["date"] < jump], withdrawn, tolerance)
    # Storing only the days before the jump would erase the rest.
    return joining.update(old, old, verdict.quarantined, tolerance)


def _notices(
    result: Ingested, verdict: Verdict, settings: SeriesSettings, scope: Scope, now: datetime
) -> dict[str, str]:
    found, prices = {}, result.prices
    first_used = prices["date"].iloc[max(0, len(prices) - (scope.window or len(prices)))]
    rows = verdict.warnings[verdict.warnings["rule"] == "possible_split"]
    if len(rows := rows[(rows["date"] >= first_used) & among(rows["date"], prices["date"])]):
        found["split"] = messages.on_possible_splits(rows, prices, settings)
    last = prices["date"].iloc[-1]
    if converted := rescalings.currency_notice(result.rescalings, last, settings.currency):
        found["converted"] = converted
    today = min(now.date(), scope.as_of or date.max)
    if settings.embedded is None and (ended := freshness.calendar_ended(settings.calendar, today)):
        found["calendar_ended"] = ended
    return found


def _join_warnings(
    result: Ingested, fresh: pd.DataFrame, old: pd.DataFrame, price: str, now: datetime
) -> Iterator[Remark]:
    days, given = result.prices["date"].to_numpy(), fresh["date"].to_numpy()
    if len(given):
        within = (days >= given[0]) & (days <= given[-1])
        for day in days[within & among(days, old["date"]) & ~among(days, given)]:
            detail = "the source has no usable price now: the stored one stays, unless excluded"
            yield day, "kept_from_lake", detail
    for day in days[freshness.is_future(days, now)][:1]:
        yield day, "future_date", "this date and any after it lie in the future"
    if result.is_apart and price == "adj_close" and len(given):
        detail = "no day is in common with the stored prices: a dividend may pass for a loss"
        yield given[0], "no_overlap", detail


def looking_back(result: Ingested, stored: StoredPrices, as_of: date | None) -> Ingested:
    """Keep a series' state "on hold" or "stale" when a run is made for an earlier date."""
    before = stored.before
    if not (before and before.last_date and as_of) or as_of > before.last_date or result.changed:
        return result
    result = replace(result, looks_back=True)
    if result.held is not None:
        return result
    if before.state == "held":
        result = replace(result, held=before.message, held_at=before.held_at)
    return replace(result, stale=before.message if before.state == "stale" else None)
