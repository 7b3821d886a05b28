"""Read a series' prices from whichever source it has."""

from collections.abc import Iterable
from datetime import UTC, date, datetime
from importlib import import_module

import pandas as pd

from tasks import calendars, validation
from tasks.ingest.prices import ingest_delivery
from tasks.ingest.results import Ingested, Scope, StoredPrices
from tasks.settings.series import SeriesSettings
from tasks.sources.bars import Delivery, as_bars, make_bars
from tasks.sources.embedded import read_embedded
from tasks.sources.price_file import read_price_file


def deliver(
    settings: SeriesSettings,
    stored: StoredPrices,
    now: datetime,
    *,
    since: date | None = None,
    whole: bool = False,
) -> Delivery:
    """Fetch a series' daily prices from its source, not yet validated, or raise SourceError.

    Yahoo is asked only for the days that `stored` lacks, unless `whole` is set. With nothing
    stored, days before `since` may be left out.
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
    """Read and validate a series without a lake: `deliver`, then `ingest_delivery`.

    `stored` holds the prices of an earlier result, if any. Days after `as_of` are left out, and no
    jump before `since` puts the series on hold.
    """
    now = now or datetime.now(UTC)
    known = StoredPrices() if stored is None or stored.empty else StoredPrices(as_bars(stored))
    delivery = deliver(settings, known, now, since=since, whole=whole)
    return ingest_delivery(name, settings, known, delivery, now, Scope(as_of, since=since))


def warm_up(series: Iterable[SeriesSettings] = ()) -> None:
    """Import slow libraries and build these series' exchange calendars ahead of their use."""
    validation.warm_up()
    for settings in series:
        if settings.yahoo:
            import_module("tasks.sources.yahoo")
        if settings.calendar:
            calendars.trading_days(settings.calendar, date.today(), date.today())
