"""Each model's latest forecast, with the official figures that go with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import pandas as pd

from tasks.record.official import YEAR, OfficialDays, as_date, positions
from tasks.report.inputs import PageSpec, ShownRows

RECENT_DAYS = 5

_COLOURS = ("green", "yellow", "red")


@dataclass(frozen=True)
class Breach:
    date: date
    loss: float
    var: float


@dataclass(frozen=True)
class Figure:
    """One model's latest forecast at one level. Changes are differences from the day before.

    `loss` and `breach` are those of the day `as_of`. The zones are over `zone_days`, at most 250.
    All of these are official: they rest on what was published, on `days_on_record` of those days.
    `model_zone`, `model_breaches` and `es_zone` are what the present model would have had.
    """

    model: str
    level: float
    as_of: date
    var: float
    es: float
    status: str
    run_id: str
    var_change: float | None = None
    es_change: float | None = None
    loss: float | None = None
    breach: bool | None = None
    zone: str | None = None
    zone_days: int | None = None
    zone_breaches: int | None = None
    es_zone: str | None = None
    recent_breaches: tuple[Breach, ...] = ()
    days_on_record: int = 0
    plus_factor: float | None = None
    frtb_multiplier: float | None = None
    frtb_desk: str | None = None
    model_zone: str | None = None
    model_breaches: int | None = None
    exposure: float | None = None
    previous_as_of: date | None = None
    previous_exposure: float | None = None
    #: The kind of P&L that the zone counts, where a desk gives its own.
    zone_pnl: str | None = None

    @property
    def tally(self) -> str:
        """The backtest's breach count as text: "4", or "1 in 60" if it has under 250 days."""
        return f"{self.zone_breaches}" + ("" if self.zone_days == YEAR else f" in {self.zone_days}")

    @property
    def light(self) -> str | None:
        """The zone with its breaches, such as "green (4)"."""
        return self.zone and f"{self.zone} ({self.tally})"

    @property
    def zones_differ(self) -> bool:
        return self.model_zone not in (None, self.zone)

    @property
    def departs(self) -> bool:
        """Whether the current model's own zone or breach count differs from the official one."""
        present = (self.model_zone, self.model_breaches)
        return self.model_zone is not None and present != (self.zone, self.zone_breaches)


@dataclass(frozen=True)
class Lights:
    """The traffic-light zones of VaR and ES, by the current model's own forecasts."""

    zone: str
    days: int
    breaches: int
    es_zone: str | None


def latest_figures(
    spec: PageSpec, shown: ShownRows, official: Mapping[tuple[str, float], OfficialDays]
) -> tuple[Figure, ...]:
    """Return each configured model's latest VaR and ES forecast at each confidence level."""
    if not official:
        return ()
    forecasts, where = shown["forecasts"], positions(shown["forecasts"])
    keys = [(m, level) for m in spec.models for level in spec.levels if (m, level) in where]
    last_rows = forecasts.iloc[[where[key][-1] for key in keys]].to_dict("records")
    lights = last_years_lights(shown["backtests"])
    figures = [
        _with_zones(_figure(row, official[key]), official[key], lights.get(key))
        for key, row in zip(keys, last_rows, strict=True)
    ]
    return across_levels(figures)


def across_levels(figures: Sequence[Figure]) -> tuple[Figure, ...]:
    """Fail a model's FRTB desk test at both levels if it fails at either."""
    failed = {figure.model for figure in figures if figure.frtb_desk == "fail"}
    return tuple(
        replace(one, frtb_desk="fail") if one.frtb_desk and one.model in failed else one
        for one in figures
    )


def _figure(last: dict[Any, Any], days: OfficialDays) -> Figure:
    # A backfill may end on a forecast that has its outcome.
    is_realised = not pd.isna(last["date"])
    recent, as_of = days.latest(RECENT_DAYS + is_realised), last["as_of"].date()
    known = [
        Breach(as_date(day), float(loss), float(var))
        for day, loss, var in zip(recent.date, recent.loss, recent.var, strict=True)
    ]
    before = next((i for i, day in enumerate(known) if day.date == as_of), None)
    exposure = last.get("exposure", float("nan"))
    figure = Figure(
        **{key: last[key] for key in ("model", "level", "var", "es", "status", "run_id")},
        as_of=as_of,
        exposure=None if pd.isna(exposure) else exposure,
    )
    # A backfill may have left days out: only the day before is a basis for a change.
    if before is None and not is_realised:
        return figure
    breaches = tuple(day for day in known[-RECENT_DAYS:] if day.loss > day.var)
    if before is None:
        return replace(figure, recent_breaches=breaches)
    return replace(
        figure,
        previous_as_of=as_date(recent.as_of[before]),
        previous_exposure=None if pd.isna(size := recent.exposure[before]) else float(size),
        var_change=last["var"] - known[before].var,
        es_change=last["es"] - float(recent.es[before]),
        loss=known[before].loss,
        breach=known[before].loss > known[before].var,
        recent_breaches=breaches,
    )


def last_years_lights(backtests: pd.DataFrame) -> dict[tuple[Any, ...], Lights]:
    """Return the traffic lights of the last 250 days, by model and level, from `backtests`."""
    wanted = backtests["test"].isin(["breaches", "traffic_light", "es_traffic_light"])
    rows = backtests[wanted & (backtests["period"] == "last_250")]
    columns = ("model", "level", "test", "verdict", "days", "statistic")
    found = {
        row[:3]: row[3:] for row in zip(*(rows[name].tolist() for name in columns), strict=True)
    }
    lights = {}
    for (model, level, test), (zone, days, _) in found.items():
        if test == "traffic_light" and zone in _COLOURS:
            es_zone = found[model, level, "es_traffic_light"][0]
            breaches = int(found[model, level, "breaches"][2])
            lights[model, level] = Lights(
                zone, days, breaches, es_zone if es_zone in _COLOURS else None
            )
    return lights


def _with_zones(figure: Figure, days: OfficialDays, lights: Lights | None) -> Figure:
    if lights:
        figure = replace(
            figure, es_zone=lights.es_zone, model_zone=lights.zone, model_breaches=lights.breaches
        )
    if (standing := days.standing()) is None:
        return figure
    return replace(
        figure,
        zone=standing.zone,
        zone_days=standing.days,
        zone_breaches=standing.breaches,
        days_on_record=standing.days_on_record,
        plus_factor=standing.plus_factor,
        frtb_multiplier=standing.frtb_multiplier,
        frtb_desk=standing.frtb_desk,
    )
