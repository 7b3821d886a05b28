"""From a source and the stored history to the prices to store. Nothing here touches the lake."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from importlib import import_module

import numpy as np
import pandas as pd

from tasks import calendars, validation
from tasks.settings.series import SeriesSettings
from tasks.sources import history
from tasks.sources.bars import COLUMNS, PRICES, Delivery, as_bars, make_bars
from tasks.sources.embedded import read_embedded
from tasks.sources.errors import SourceError
from tasks.sources.price_file import read_price_file
from tasks.validation import Verdict

STALE_TRADING_DAYS = 2
STALE_WEEKDAYS = 5  # without a calendar, some of them may be holidays
_SIMULATED_DAYS = 20
_BAD_TICKS = ("invalid_price", "unit_error", "conflicting_duplicate")

Remark = tuple[pd.Timestamp, str, str]


@dataclass(frozen=True)
class Ingested:
    prices: pd.DataFrame
    """The whole history: date, open, high, low, close, adj_close, volume."""
    changed: bool
    quarantined: pd.DataFrame
    """Rejected bars, with `reason`."""
    replaced: pd.DataFrame
    """The stored bars that were restated or withdrawn, with `reason`."""
    checks: pd.DataFrame
    """Each expectation's rule, outcome, success, count and detail."""
    warnings: pd.DataFrame
    """Date, rule and detail."""
    held: str | None = None
    held_at: date | None = None
    jump_date: date | None = None
    """The first day that the hold keeps out."""
    stale: str | None = None
    is_apart: bool = False
    """The source has days, the lake has days, and none is in both."""


def warm_up(series: Iterable[SeriesSettings] = ()) -> None:
    """Do the slow imports, and build the calendars of these series."""
    validation.warm_up()
    for settings in series:
        if settings.yahoo:
            import_module("tasks.sources.yahoo")
        if settings.calendar:
            calendars.exchange(settings.calendar)


def ingest(
    name: str,
    settings: SeriesSettings,
    stored: pd.DataFrame | None,
    *,
    as_of: date | None = None,
    now: datetime | None = None,
    since: date | None = None,
    whole: bool = False,
) -> Ingested:
    """Read, join and validate one series. Raises SourceError if the source fails.

    Nothing later than `as_of` is seen, except days that are stored already: those must follow a
    split like the rest. With `since`, earlier days may be left out and no earlier jump holds.
    With `whole`, Yahoo is asked for all history, and not only for the recent days.
    """
    now = (now or datetime.now(UTC)).astimezone(UTC)
    stored = make_bars() if stored is None or stored.empty else as_bars(stored)
    delivery = _deliver(settings, stored, now, since, whole)
    fresh = delivery.bars
    if stored.empty and fresh[settings.price].isna().all():
        source = settings.file.name if settings.file else f"Yahoo's reply for {settings.yahoo}"
        raise SourceError(f"{source} has no prices{f' from {since} on' if since else ''}")
    if as_of is not None:
        fresh = fresh[fresh["date"] <= max([pd.Timestamp(as_of), *stored["date"].tail(1)])]
    fresh, future = _without_mistyped_dates(fresh, stored, now)
    fresh, remarks = _finished(fresh, delivery, settings, stored, now)
    remarks += future
    is_apart = bool(len(stored) and len(fresh)) and not fresh["date"].isin(stored["date"]).any()

    tolerance = history.FEED_TOLERANCE if settings.yahoo else history.FILE_TOLERANCE
    verdict, fresh = _judge(fresh, delivery, settings, stored, tolerance, since)
    if stored.empty and verdict.kept.empty and len(verdict.quarantined):
        day, reason = verdict.quarantined.iloc[0][["date", "reason"]]
        raise SourceError(f"{name} has no usable price. On {day:%Y-%m-%d}, for one, {reason}")
    if verdict.jump_date is not None and (stored["date"] >= verdict.jump_date).any():
        # Storing only the days before the jump would erase the rest.
        update = history.update(stored, stored, verdict.quarantined, tolerance)
    else:
        update = history.update(stored, verdict.kept, verdict.quarantined, tolerance)

    result = Ingested(
        prices=update.prices,
        changed=update.changed,
        quarantined=verdict.quarantined[[*COLUMNS, "reason"]],
        replaced=update.replaced,
        checks=verdict.checks,
        warnings=verdict.warnings,
        is_apart=is_apart,
    )
    if result.prices.empty:
        return replace(result, warnings=validation.warning_rows(remarks))
    last = result.prices["date"].iloc[-1]
    remarks += [(last, "source", note) for note in delivery.notes]
    remarks += _oddities(result.prices, fresh, stored, now)
    if is_apart and settings.price == "adj_close" and len(fresh):
        detail = "no day is in common with the stored prices: a dividend may pass for a loss"
        remarks.append((fresh["date"].iloc[0], "no_overlap", detail))
    if verdict.jump_date is not None:
        held = _held(name, last, verdict)
        result = replace(result, held=held, held_at=last.date(), jump_date=verdict.jump_date.date())
    elif settings.embedded is None:
        overdue = _overdue(last.date(), settings.calendar, as_of, now)
        if overdue >= (STALE_TRADING_DAYS if settings.calendar else STALE_WEEKDAYS):
            days = "trading days" if settings.calendar else "weekdays"
            stale = f"{name} is stale: its last price is of {last:%Y-%m-%d}, {overdue} {days} ago"
            result = replace(result, stale=f"{stale}. Check that its source is still updated")
        elif overdue and settings.calendar:
            remarks.append((last, "late_price", "the next trading day has closed, without a price"))
    warnings = pd.concat([verdict.warnings, validation.warning_rows(remarks)])
    return replace(result, warnings=warnings.sort_values("date", kind="stable", ignore_index=True))


def _deliver(
    settings: SeriesSettings, stored: pd.DataFrame, now: datetime, since: date | None, whole: bool
) -> Delivery:
    if settings.file is not None:
        return read_price_file(settings.file, settings)
    if settings.yahoo is not None:
        from tasks.sources.yahoo import read_yahoo

        return read_yahoo(settings.yahoo, settings.calendar, stored, now, since, whole=whole)
    return read_embedded(str(settings.embedded))


def _is_future(dates: pd.Series, now: datetime) -> pd.Series:
    """In every time zone."""
    return dates > pd.Timestamp(now.date() + timedelta(days=1))


def _without_mistyped_dates(
    bars: pd.DataFrame, stored: pd.DataFrame, now: datetime
) -> tuple[pd.DataFrame, list[Remark]]:
    """A few dates in the future are slips. A long run of them is a simulated history."""
    future = _is_future(bars["date"], now)
    if future.sum() >= _SIMULATED_DAYS or _is_future(stored["date"], now).any():
        return bars, []
    detail = "this date lies in the future, so its row is left out"
    return bars[~future], [(day, "future_date", detail) for day in bars["date"][future]]


def _finished(
    bars: pd.DataFrame,
    delivery: Delivery,
    settings: SeriesSettings,
    stored: pd.DataFrame,
    now: datetime,
) -> tuple[pd.DataFrame, list[Remark]]:
    """Without the bars that are not final, and the empty rows that only stand in for a day."""
    dates, priced = bars["date"], bars[settings.price].notna()
    blank = bars[PRICES].isna().all(axis=1)
    before_listing = blank & (
        dates < min([*dates[priced].head(1), *stored["date"].head(1), pd.Timestamp.max])
    )
    placeholder = before_listing | (blank & calendars.is_holiday(dates, settings.calendar))
    placeholder |= ~priced & (dates.isin(stored["date"]) | dates.isin(dates[priced]))

    limits = [delivery.unfinished_from]
    if settings.calendar:
        limits.append(pd.Timestamp(calendars.first_unfinished_day(settings.calendar, now)))
    is_open = dates >= min((limit for limit in limits if limit), default=pd.Timestamp.max)
    newest = max([*dates[priced & ~is_open].tail(1), *stored["date"].tail(1), pd.Timestamp.min])
    unfinished = (is_open | (dates > newest)) & ~placeholder
    remarks = [
        (day, "unfinished_bar", "the bar is unfinished, and is left for the next run")
        for day in dates[unfinished].head(1)
    ]
    return bars[~unfinished & ~placeholder], remarks


def _judge(
    fresh: pd.DataFrame,
    delivery: Delivery,
    settings: SeriesSettings,
    stored: pd.DataFrame,
    tolerance: history.Tolerance,
    since: date | None,
) -> tuple[Verdict, pd.DataFrame]:
    """Validate the joined history. A bad tick never displaces the good price stored for its day."""
    excluded = stored["date"].isin(pd.DatetimeIndex(list(settings.exclude_dates)))

    def judge(bars: pd.DataFrame) -> Verdict:
        joined = history.fill_from_stored(bars, stored[~excluded], settings.price, tolerance)
        if excluded.any():
            joined = as_bars(pd.concat([stored[excluded], joined]))
        return validation.validate(joined, settings, delivery.splits, since)

    first = judge(fresh)
    ticks = first.quarantined[first.quarantined["rule"].isin(_BAD_TICKS)]
    ticks = ticks[ticks["date"].isin(stored["date"]) & ticks["date"].isin(fresh["date"])]
    if ticks.empty:
        return first, fresh
    fresh = fresh[~fresh["date"].isin(ticks["date"])]
    second = judge(fresh)
    quarantined = pd.concat([ticks, second.quarantined]).drop_duplicates(["date", settings.price])
    quarantined = quarantined.sort_values("date", kind="stable", ignore_index=True)
    checks = first.checks.where(first.checks["outcome"] == "quarantine", second.checks)
    return replace(second, quarantined=quarantined, checks=checks), fresh


def _oddities(
    prices: pd.DataFrame, fresh: pd.DataFrame, stored: pd.DataFrame, now: datetime
) -> Iterator[Remark]:
    dates = prices["date"]
    if len(fresh):
        within = dates.between(fresh["date"].iloc[0], fresh["date"].iloc[-1])
        for day in dates[within & dates.isin(stored["date"]) & ~dates.isin(fresh["date"])]:
            detail = "the source has no usable price now: the stored one stays, unless excluded"
            yield day, "kept_from_lake", detail
    for day in dates[_is_future(dates, now)].head(1):
        yield day, "future_date", "this date and any after it lie in the future"


def _held(name: str, last: pd.Timestamp, verdict: Verdict) -> str:
    day = f"{verdict.jump_date:%Y-%m-%d}"
    wait = (
        " It is the newest price: if the next one reverts, it is quarantined and the hold ends."
        if verdict.jump_is_newest
        else ""
    )
    return (
        f"{name} is held at {last:%Y-%m-%d}: on {day} {verdict.jump}.{wait} If the move is real, "
        f"accept it with accept_moves = [{day}] in the configuration (or --accept-move {day}). "
        "An accepted move counts as a return: for a split or a change of unit, correct the source, "
        "and list a few wrong prices in exclude_dates (or --exclude-date)"
    )


def _overdue(last: date, calendar: str | None, as_of: date | None, now: datetime) -> int:
    """How many trading days, or weekdays, have closed since `last`."""
    end = calendars.first_unfinished_day(calendar, now) if calendar else now.date()
    if as_of is not None and as_of < end:
        end = as_of + timedelta(days=1)
    first = last + timedelta(days=1)
    if calendar is None:
        return max(0, int(np.busday_count(first, end)))
    return len(calendars.trading_days(calendar, first, end - timedelta(days=1)))
