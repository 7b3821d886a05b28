"""A request for a daily run or a backfill, and the result of one."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from importlib.metadata import version
from typing import Literal, Self

import risk
from tasks.books.configured import read_books
from tasks.errors import SettingsError
from tasks.forecasts import Recipe, Span
from tasks.jobs.desk_files import DeskFiles
from tasks.jobs.scope import RunScope
from tasks.lake import Lake, RunRecord, RunSettings, SeriesState, StoredSeries
from tasks.lake.records import StoredLimit
from tasks.settings import Settings
from tasks.settings.names import suggest
from tasks.sources.origin import source_name


class Run(RunScope):
    """One daily run or backfill. Making it checks the request, and reads the books' holdings."""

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
        self.lake = Lake(settings.lake)
        books = read_books(settings, describe(settings), self.lake)
        self.described, self.holdings = books.described, books.holdings
        curves = {name: one.series() for name, one in settings.curves.items()}
        self.sources = {**settings.series, **curves, **books.rates}
        self.all_names = (*settings.names, *books.rates)
        self.desk = DeskFiles.read(settings)
        asked = self.described.spelled_out(series)
        asked += [child for name in asked for child in self.described.below(name)]
        self.names = chosen("series", [*asked, *books.rates_of(asked)], self.all_names)
        self.all_recipes = {
            name: Recipe(settings.model(name), settings.window, settings.levels)
            for name in settings.models
        }
        models = chosen("model", models, settings.models)
        self.recipes = {name: self.all_recipes[name] for name in models}
        self.version = version("tailwatch")
        self.started = datetime.now(UTC)
        self.run_id = f"{self.started:%Y%m%dT%H%M%SZ}-{uuid.uuid4().hex[:6]}"

    def doubts(self) -> list[str]:
        """List warnings about settings that work, but give misleading figures."""
        settings = self.settings
        found = risk.doubts.about_levels(settings.levels, settings.window)
        return list(map(str, found + risk.doubts.about_lead(settings.model(settings.lead))))

    def members(self, name: str) -> tuple[str, ...]:
        """Return the members of a portfolio; none for anything else."""
        return tuple(self.described.members(name))

    @classmethod
    def daily(
        cls, settings: Settings, as_of: date | None = None, series: Sequence[str] | None = None
    ) -> Self:
        """Ask for a run that computes whatever is missing or out of date."""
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
        """Ask for a run that recomputes the forecasts from `start` to `end`, and no others."""
        first = start or settings.start
        if first is not None and end is not None and end < first:
            origin = "the start" if start else "the configuration's start"
            raise SettingsError(
                f"The end, {end}, is before {origin}, {first}: "
                "give an earlier start or a later end."
            )
        return cls(settings, "backfill", end, Span(first, end, closed=True), series, models)


@dataclass(frozen=True)
class RunResult:
    """What a run did. The counts are of forecast rows."""

    record: RunRecord
    computed: int
    revised: int
    left_out_of_date: int
    #: Price rows that this run was the first to reject.
    quarantined: int
    #: The series whose source asked for a pause, and for how many seconds.
    unavailable: dict[str, float] = field(default_factory=dict)
    #: The series that have gone from the file of their universe since the last run.
    dropped: tuple[str, ...] = ()

    @property
    def problems(self) -> dict[str, SeriesState]:
        """The states of the run's series, portfolios and books that failed or are on hold."""
        states = {name: self.record.states[name] for name in self.record.covered}
        return {name: one for name, one in states.items() if one.state in ("failed", "held")}


def describe(settings: Settings) -> RunSettings:
    """Convert the configuration into the `RunSettings` that are stored in the lake."""
    home = {member: name for name, one in settings.universes.items() for member in one.members}
    kept = {"price", "calendar", "position", "currency", "forecast", "proxy", "kind"}
    kept |= {"volatility", "dividend_yield", "volatility_beta"}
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
                universe=home.get(name),
                **series.model_dump(include=kept),
            )
            for name, series in settings.series.items()
        }
        | {
            name: StoredSeries(
                source=source_name(curve.series()),
                kind="curve",
                forecast=False,
                **curve.model_dump(include={"currency", "quotes"}),
            )
            for name, curve in settings.curves.items()
        },
        portfolios={
            name: StoredSeries(source="portfolio", **portfolio.model_dump())
            for name, portfolio in settings.portfolios.items()
        },
        limits={
            name: StoredLimit(
                of=limit.of,
                terms=limit.terms,
                in_money=bool(limit.amount),
                warn_at=limit.warn_at,
                settings=limit.model_dump(exclude_defaults=True),
            )
            for name, limit in settings.limits.items()
        },
    )


def chosen(what: str, asked: Sequence[str] | None, known: Sequence[str]) -> tuple[str, ...]:
    """Return the names that the user asked for, or else all known ones. Refuse unknown names.

    They come in the configuration's order.
    """
    for name in asked or ():
        if name not in known:
            raise SettingsError(f"The configuration has no {what} {name!r}: {suggest(name, known)}")
    wanted = set(asked or known)
    return tuple(name for name in known if name in wanted)
