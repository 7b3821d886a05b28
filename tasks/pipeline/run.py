"""What a run is asked to do, checked before the lake is touched."""

import threading
import uuid
from collections.abc import Sequence
from datetime import UTC, date, datetime
from importlib.metadata import version
from typing import Literal, Self

from tasks.errors import SettingsError
from tasks.forecasts import Recipe, Span
from tasks.lake import Lake, RunSettings, StoredSeries
from tasks.settings import Settings
from tasks.settings.names import suggest
from tasks.sources.origin import source_name


class Run:
    """The scope and identity of one run. `as_of` is the last day to take from the sources."""

    def __init__(
        self,
        settings: Settings,
        kind: Literal["daily", "backfill"],
        as_of: date | None,
        span: Span,
        series: Sequence[str] | None,
        models: Sequence[str] | None,
    ) -> None:
        self.settings = settings
        self.kind = kind
        self.as_of = as_of
        self.span = span
        self.names = chosen("series", series, settings.names)
        self.recipes = {
            name: Recipe(settings.model(name), settings.window, settings.levels)
            for name in chosen("model", models, settings.models)
        }
        self.described = describe(settings)
        self.lake = Lake(settings.lake)
        self.version = version("tailwatch")
        self.started = datetime.now(UTC)
        self.run_id = f"{self.started:%Y%m%dT%H%M%SZ}-{uuid.uuid4().hex[:6]}"
        self.stopping = threading.Event()

    @classmethod
    def daily(
        cls, settings: Settings, as_of: date | None = None, series: Sequence[str] | None = None
    ) -> Self:
        """Compute whatever is missing or out of date."""
        return cls(settings, "daily", as_of, Span(settings.start), series, None)

    @classmethod
    def backfill(
        cls,
        settings: Settings,
        start: date | None = None,
        end: date | None = None,
        series: Sequence[str] | None = None,
        models: Sequence[str] | None = None,
    ) -> Self:
        """Recompute the forecasts for the days from `start` to `end`, and no others."""
        first = start or settings.start
        if first is not None and end is not None and end < first:
            origin = "the start" if start else "the configuration's start"
            raise SettingsError(
                f"The end, {end}, is before {origin}, {first}: "
                "give an earlier start or a later end."
            )
        return cls(settings, "backfill", end, Span(first, end, closed=True), series, models)


def describe(settings: Settings) -> RunSettings:
    """The part of a configuration that the lake keeps."""
    return RunSettings(
        levels=settings.levels,
        window=settings.window,
        start=settings.start,
        lead_model=settings.lead,
        horizons=settings.horizons,
        horizon_models=settings.models_with_horizons,
        horizon_method=settings.horizon_method,
        horizon_paths=settings.horizon_paths,
        models={name: settings.model(name).settings() for name in settings.models},
        custom_models={
            name: custom.model_dump(mode="json")
            for name, custom in settings.custom_models.items()
            if name in settings.models
        },
        series={
            name: StoredSeries(
                source=source_name(series),
                **series.model_dump(include={"price", "calendar", "position", "currency"}),
            )
            for name, series in settings.series.items()
        },
        portfolios={
            name: StoredSeries(source="portfolio", **portfolio.model_dump())
            for name, portfolio in settings.portfolios.items()
        },
    )


def chosen(what: str, asked: Sequence[str] | None, known: Sequence[str]) -> tuple[str, ...]:
    """The names asked for, in the configuration's order; all of them if none is."""
    for name in asked or ():
        if name not in known:
            raise SettingsError(f"The configuration has no {what} {name!r}: {suggest(name, known)}")
    return tuple(name for name in known if not asked or name in asked)
