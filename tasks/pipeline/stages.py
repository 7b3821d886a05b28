"""The steps of one series, as plain functions. `name` is a series or a portfolio."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Protocol

import pandas as pd

import risk
from tasks.backtests import METHODS, SeriesBacktests, backtest_series
from tasks.errors import TailwatchError
from tasks.forecasts import Recipe, compute
from tasks.ingest import Ingested, Scope, deliver, ingest_delivery
from tasks.ingest.keeping import read_stored
from tasks.lake import Lake, RunSettings, SeriesState
from tasks.pipeline.run import Run
from tasks.returns import portfolio_returns, series_returns

BACKTEST_TABLES = ("backtests", "rankings", "zones")
_BACKTESTED = ["as_of", "date", "level", "var", "es", "sigma", "loss", "pit", "status"]


def fetch_prices(run: Run, name: str, before: SeriesState | None = None) -> Ingested:
    """Read and validate a series' source against its stored prices. Writes nothing."""
    settings, now = run.settings.series[name], datetime.now(UTC)
    stored = read_stored(run.lake, name, settings, before)
    delivery = deliver(settings, stored, now, whole=run.kind == "backfill")
    starts = [run.settings.start, run.span.start]
    start = None if None in starts else min(filter(None, starts))
    scope = Scope(run.as_of, start, run.settings.window)
    return ingest_delivery(name, settings, stored, delivery, now, scope)


def make_returns(run: Run, name: str, fetched: Ingested | None) -> pd.DataFrame:
    """Returns of the fetched prices or else the stored ones. Writes nothing."""
    if fetched is None:
        return stored_returns(run.lake, run.described, name)
    return series_returns(fetched.prices, run.described.series[name])


def stored_returns(lake: Lake, settings: RunSettings, name: str) -> pd.DataFrame:
    if name in settings.series:
        return series_returns(lake.read("prices", name), settings.series[name])
    members = {}
    for member in settings.portfolios[name].weights or {}:
        members[member], tags = lake.read_file("prices", member)
        if tags.get("source") != settings.series[member].source:
            raise TailwatchError(
                f"its member {member} has no prices yet: that series needs a successful run first"
            )
    return portfolio_returns(members, settings.series, settings.portfolios[name])


def backtest_tags(run: Run, name: str) -> tuple[dict[str, str], bool]:
    """What a series' backtests must be made from, and whether the stored ones were."""
    tags = {
        "forecasts": run.lake.digest("forecasts", name, run.settings.models),
        "levels": str(run.settings.levels),
        "version": run.version,
        **METHODS,
    }
    return tags, all(run.lake.tags(table, name) == tags for table in BACKTEST_TABLES)


def update_backtests(run: Run, name: str, tags: dict[str, str]) -> None:
    results = backtest_stored(run.lake, run.described, name)
    for table in BACKTEST_TABLES:
        run.lake.write(table, getattr(results, table), name, tags=tags)


def backtest_stored(lake: Lake, settings: RunSettings, name: str) -> SeriesBacktests:
    """Backtest the stored forecasts of the configured models and levels."""
    forecasts = {}
    for model in settings.models:
        rows = lake.read("forecasts", name, model, columns=_BACKTESTED)
        rows = rows[rows["level"].isin(settings.levels) & rows["date"].notna()]
        if len(rows):
            forecasts[model] = rows.reset_index(drop=True)
    return backtest_series(forecasts)


class Pending(Protocol):
    """A forecast on its way, from a thread or a cluster."""

    def result(self) -> pd.DataFrame: ...

    def add_done_callback(self, fn: Callable[[Any], None], /) -> None: ...


def _compute_now(
    name: str,
    model: str,
    returns: pd.Series,
    recipe: Recipe,
    as_of: pd.DatetimeIndex,
    cache: risk.FitCache,
) -> Pending:
    future: Future[pd.DataFrame] = Future()
    try:
        future.set_result(compute(returns, recipe, as_of, cache))
    except Exception as error:
        future.set_exception(error)
    return future


@dataclass(frozen=True)
class Stages:
    """How each step is carried out: by default, at once and in the calling thread."""

    fetch_prices: Callable[[Run, str, SeriesState | None], Ingested] = fetch_prices
    make_returns: Callable[[Run, str, Ingested | None], pd.DataFrame] = make_returns
    submit_forecast: Callable[
        [str, str, pd.Series, Recipe, pd.DatetimeIndex, risk.FitCache], Pending
    ] = _compute_now
    update_backtests: Callable[[Run, str, dict[str, str]], None] = update_backtests
