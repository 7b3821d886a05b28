"""Forecasts over several days: the latest figures, and backtests that allow for the overlap."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

import risk
from tasks.backtests import backtest_series
from tasks.record.official import positions
from tasks.report.figures import Lights, last_years_lights
from tasks.report.inputs import PageSpec, ShownRows


@dataclass(frozen=True)
class HorizonFigure:
    """One model's latest forecast of the loss over the next `horizon` trading days together.

    The zone is the present model's, over the last `zone_days` such losses, at most 250.
    """

    model: str
    level: float
    horizon: int
    method: str
    as_of: date
    var: float
    es: float
    status: str
    run_id: str
    exposure: float | None = None
    zone: str | None = None
    zone_days: int | None = None
    zone_breaches: int | None = None


@dataclass(frozen=True)
class HorizonResults:
    """The rows of one model over one horizon, with their backtests and latest figures."""

    model: str
    horizon: int
    forecasts: pd.DataFrame
    backtests: pd.DataFrame
    figures: tuple[HorizonFigure, ...]


def by_horizon(spec: PageSpec, shown: ShownRows) -> Iterator[HorizonResults]:
    """Yield the results of each horizon and model: shortest horizon and lead model first."""
    rows = shown["horizon_forecasts"]
    if rows.empty:
        return
    for horizon in spec.horizons:
        for model in sorted(spec.horizon_models, key=lambda model: model != spec.lead):
            own = rows[(rows["horizon"] == horizon) & (rows["model"] == model)]
            if len(own):
                yield _results(model, horizon, own)


def _results(model: str, horizon: int, rows: pd.DataFrame) -> HorizonResults:
    try:
        backtests = backtest_series({model: rows}).backtests
    except risk.InputError:  # a horizon of years, which can be forecast and not tested
        backtests = backtest_series({}).backtests
    lights = last_years_lights(backtests)
    latest = rows.iloc[[where[-1] for where in positions(rows).values()]].to_dict("records")
    figures = tuple(_figure(row, lights) for row in latest)
    return HorizonResults(model, horizon, rows, backtests, figures)


def _figure(row: dict[Any, Any], lights: dict[tuple[Any, ...], Lights]) -> HorizonFigure:
    light = lights.get((row["model"], row["level"]))
    named = ("model", "level", "horizon", "method", "var", "es", "status", "run_id")
    return HorizonFigure(
        **{key: row[key] for key in named},
        as_of=row["as_of"].date(),
        exposure=None if pd.isna(row.get("exposure")) else row["exposure"],
        zone=light.zone if light else None,
        zone_days=light.days if light else None,
        zone_breaches=light.breaches if light else None,
    )
