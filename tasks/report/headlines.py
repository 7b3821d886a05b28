"""The day's figures: what the overview shows and the exports hold."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import pandas as pd

from tasks.errors import LakeError
from tasks.lake import Lake, RunRecord, State
from tasks.report.reading import History, last_run, read_history

RECENT_DAYS = 5
TREND_DAYS = 60

_NO_FORECASTS = "the lake has no forecasts of it, until `tailwatch run` makes them"


@dataclass(frozen=True)
class Breach:
    date: date
    loss: float
    var: float


@dataclass(frozen=True)
class Figure:
    """One model's latest forecast at one level. Changes are differences from the day before.

    `loss` and `breach` are those of the day `as_of`. The zones are over `zone_days`, at most 250.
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


@dataclass(frozen=True)
class SeriesSummary:
    """`last_date` is that of the last return, and `trend` the lead model's recent VaR."""

    name: str
    state: State
    message: str | None = None
    is_portfolio: bool = False
    position: float | None = None
    currency: str | None = None
    is_readable: bool = True
    last_date: date | None = None
    figures: tuple[Figure, ...] = ()
    trend: tuple[float, ...] = ()

    def figure(self, model: str, level: float) -> Figure | None:
        return next((f for f in self.figures if (f.model, f.level) == (model, level)), None)

    def money(self, fraction: float) -> float | None:
        return None if self.position is None else self.position * fraction


@dataclass(frozen=True)
class Summary:
    """Every configured series and portfolio, in the configuration's order."""

    run: RunRecord
    series: tuple[SeriesSummary, ...]

    @property
    def as_of(self) -> date:
        """The latest close that any forecast uses."""
        days = [figure.as_of for series in self.series for figure in series.figures]
        days = days or [series.last_date for series in self.series if series.last_date]
        return max(days, default=self.run.as_of or self.run.finished.date())

    @property
    def lead_model(self) -> str:
        return self.run.settings.lead_model

    @property
    def var_level(self) -> float:
        return headline_levels(self.run.settings.levels)[0]

    @property
    def es_level(self) -> float:
        return headline_levels(self.run.settings.levels)[1]


def summary(lake: Lake) -> Summary:
    """The figures of the last run, as of its day."""
    run = last_run(lake)
    series = []
    for name in run.states:
        try:
            series.append(summarise(run, name, read_history(lake, run, name)))
        except LakeError as error:
            series.append(unreadable(lake, run, name, error))
    return Summary(run, tuple(series))


def headline_levels(levels: Iterable[float]) -> tuple[float, float]:
    """For VaR and for ES: the regulators' 99% and 97.5%, or the nearest that are configured."""
    highest_first = sorted(levels, reverse=True)
    var, es = (
        min(highest_first, key=lambda level: round(abs(level - usual), 9))
        for usual in (0.99, 0.975)
    )
    return var, es


def summarise(run: RunRecord, name: str, history: History) -> SeriesSummary:
    lights = history.backtests[history.backtests["period"] == "last_250"]
    lights = lights[lights["test"].isin(["breaches", "traffic_light", "es_traffic_light"])]
    tests = {(row["model"], row["level"], row["test"]): row for row in lights.to_dict("records")}
    latest: dict[tuple[str, float], list[dict[Any, Any]]] = {}
    tails = history.forecasts.groupby(["model", "level"]).tail(RECENT_DAYS + 1)
    for row in tails.to_dict("records"):
        latest.setdefault((row["model"], row["level"]), []).append(row)
    figures = [
        _with_zones(_figure(latest[model, level]), tests)
        for model in run.settings.models
        for level in run.settings.levels
        if (model, level) in latest
    ]
    forecasts, level = history.forecasts, headline_levels(run.settings.levels)[0]
    is_lead = (forecasts["model"] == run.settings.lead_model) & (forecasts["level"] == level)
    standing = _standing(run, name)
    if standing.state == "ok" and not figures:
        standing = replace(standing, state="outdated", message=_NO_FORECASTS)
    return replace(
        standing,
        last_date=history.returns["date"].iloc[-1].date() if len(history.returns) else None,
        figures=tuple(figures),
        trend=tuple(forecasts["var"][is_lead].tail(TREND_DAYS).tolist()),
    )


def unreadable(lake: Lake, run: RunRecord, name: str, error: LakeError) -> SeriesSummary:
    """One damaged file must not take the other series' figures with it."""
    message = str(error).replace(str(lake.root), lake.root.name, 1)
    return replace(_standing(run, name), state="failed", message=message, is_readable=False)


def _standing(run: RunRecord, name: str) -> SeriesSummary:
    state = run.states[name]
    return SeriesSummary(name, *state.shown(), state.is_portfolio, state.position, state.currency)


def _figure(rows: list[dict[Any, Any]]) -> Figure:
    last = rows[-1]
    figure = Figure(
        **{key: last[key] for key in ("model", "level", "var", "es", "status", "run_id")},
        as_of=last["as_of"].date(),
        recent_breaches=tuple(
            Breach(row["date"].date(), row["loss"], row["var"])
            for row in _unbroken(rows)[-RECENT_DAYS:]
            if row["loss"] > row["var"]
        ),
    )
    # A backfill may have left days out: only the day before is a basis for a change.
    if len(rows) < 2 or rows[-2]["date"] != last["as_of"]:
        return figure
    before = rows[-2]
    return replace(
        figure,
        var_change=last["var"] - before["var"],
        es_change=last["es"] - before["es"],
        loss=before["loss"],
        breach=before["loss"] > before["var"],
    )


def _unbroken(rows: list[dict[Any, Any]]) -> list[dict[Any, Any]]:
    """The realised rows since the last hole in the forecasts."""
    holes = [i for i in range(1, len(rows)) if rows[i - 1]["date"] != rows[i]["as_of"]]
    return [row for row in rows[max(holes, default=0) :] if not pd.isna(row["date"])]


def _with_zones(figure: Figure, tests: dict[tuple[Any, ...], dict[Any, Any]]) -> Figure:
    def zone(test: str) -> str | None:
        verdict = tests.get((figure.model, figure.level, test), {}).get("verdict")
        return verdict if verdict in ("green", "yellow", "red") else None

    if zone("traffic_light") is None:
        return figure
    count = tests[figure.model, figure.level, "breaches"]
    return replace(
        figure,
        zone=zone("traffic_light"),
        zone_days=count["days"],
        zone_breaches=int(count["statistic"]),
        es_zone=zone("es_traffic_light"),
    )
