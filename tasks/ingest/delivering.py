"""Reads whichever source a series has."""

from collections.abc import Iterable
from datetime import UTC, date, datetime
from importlib import import_module

import pandas as pd

from tasks import calendars, validation
from tasks.ingest.results import Ingested, Scope, Stored
from tasks.ingest.stage import ingest_delivery
from tasks.settings.series import SeriesSettings
from tasks.sources.bars import Delivery, as_bars, make_bars
from tasks.sources.embedded import read_embedded
from tasks.sources.price_file import read_price_file


def deliver(
    settings: SeriesSettings,
    stored: Stored,
    now: datetime,
    *,
    since: date | None = None,
    whole: bool = False,
) -> Delivery:
    """The source's bars, faults and all. Raises SourceError if the source fails.

    Args:
        settings: The series.
        stored: What the lake has, so that Yahoo is asked only for what it lacks.
        now: The time, with its zone.
        since: With nothing stored, earlier days may be left out.
        whole: Ask Yahoo for all history, and not only for the recent days.

    >>> len(deliver(SeriesSettings(embedded="sp500"), Stored(), datetime.now(UTC)).bars)
    5031
    """
    if settings.file is not None:
        return read_price_file(settings.file, settings)
    if settings.yahoo is not None:
        from tasks.sources.yahoo import read_yahoo

        known = stored.prices if stored.is_same_source else make_bars()
        # An earlier release stored these prices, and kept no list of their splits.
        whole |= bool(stored.origin) and not stored.judged
        return read_yahoo(
            settings.yahoo, settings.calendar, known, now, since, whole=whole, price=settings.price
        )
    return read_embedded(str(settings.embedded))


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
    """`deliver` and `ingest_delivery` in one, for use without a lake.

    Args:
        name: What messages call the series.
        settings: The series.
        stored: The prices of an earlier result, if any.
        as_of: The last day to take from the source.
        now: The time; by default, the clock's.
        since: Earlier days may be left out, and no earlier jump holds.
        whole: Ask Yahoo for all history.

    >>> len(ingest("SP500", SeriesSettings(embedded="sp500"), None).prices)
    5031
    """
    now = now or datetime.now(UTC)
    known = Stored() if stored is None or stored.empty else Stored(as_bars(stored))
    delivery = deliver(settings, known, now, since=since, whole=whole)
    return ingest_delivery(name, settings, known, delivery, now, Scope(as_of, since=since))


def warm_up(series: Iterable[SeriesSettings] = ()) -> None:
    """Do the slow imports, and build the calendars of these series.

    Args:
        series: The series that are about to be read.

    >>> warm_up([SeriesSettings(embedded="sp500")])
    """
    validation.warm_up()
    for settings in series:
        if settings.yahoo:
            import_module("tasks.sources.yahoo")
        if settings.calendar:
            calendars.trading_days(settings.calendar, date.today(), date.today())
