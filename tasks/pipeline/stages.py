"""The steps of one series, as plain functions. `name` is a series or a portfolio."""

import hashlib
import os
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any, Protocol

import pandas as pd

import risk
from tasks.backtests import METHODS, SeriesBacktests, backtest_series
from tasks.errors import TailwatchError
from tasks.forecasts import Recipe, compute
from tasks.ingest import Ingested, ingest
from tasks.lake import Lake, RunSettings
from tasks.lake.history import keep_quarantined, keep_revisions
from tasks.lake.schemas import BAR_COLUMNS
from tasks.pipeline.run import Run
from tasks.returns import portfolio_returns, series_returns

BACKTEST_TABLES = ("backtests", "rankings", "zones")
_BACKTESTED = ["as_of", "date", "level", "var", "es", "sigma", "loss", "pit", "status"]


def fetch_prices(run: Run, name: str) -> Ingested:
    """Read and validate a series' source against its stored prices. Writes nothing."""
    stored, tags = run.lake.read_file("prices", name)
    settings = run.settings.series[name]
    if stored.empty or tags.get("source") == run.described.series[name].source:
        fetched = ingest(name, settings, stored, as_of=run.as_of, whole=run.kind == "backfill")
        if settings.file and fetched.is_apart and tags.get("folder") != _folder(run, name):
            raise TailwatchError(
                f"{settings.file.name} is in another folder than before, and has no day in common "
                "with the stored prices. If it is the same instrument, add a stored day to it; if "
                "not, give the series a new name"
            )
        return fetched

    # Joining two sources' histories would invent a return, so the new one replaces the old,
    # and as far as the old one went.
    as_of = run.as_of and max(run.as_of, stored["date"].iloc[-1].date())
    fetched = ingest(name, settings, None, as_of=as_of)
    bar = ["date", *BAR_COLUMNS]
    found = stored.merge(fetched.prices[bar], how="left", indicator=True)["_merge"]
    replaced = stored[found == "left_only"].assign(reason="source changed")
    return replace(fetched, replaced=replaced, changed=True)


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


def store_prices(run: Run, name: str, fetched: Ingested, keep_findings: bool) -> int:
    """Gives the number of rows that are new to the quarantine.

    What is replaced or rejected goes first, so that a kill at any point loses nothing.
    """
    lake = run.lake
    quarantined = keep_quarantined(lake, name, fetched.quarantined, run.run_id)
    keep_revisions(lake, name, None, fetched.replaced, run.run_id)
    if fetched.changed:
        tags = {"source": run.described.series[name].source, "folder": _folder(run, name)}
        lake.write("prices", fetched.prices, name, tags=tags)
    if keep_findings:
        return quarantined
    lake.write("warnings", fetched.warnings, name)
    tags = {"results": hashlib.sha256(fetched.checks.to_csv().encode()).hexdigest()}
    if fetched.changed or lake.tags("checks", name) != tags:
        lake.write("checks", fetched.checks.assign(run_id=run.run_id), name, tags=tags)
    return quarantined


def _folder(run: Run, name: str) -> str:
    """Tells the folders of price files apart, by the way from the lake, and keeps no path."""
    file = run.settings.series[name].file
    try:
        way = os.path.relpath(file.parent, run.lake.root) if file else ""
    except ValueError:  # on another drive
        way = str(file and file.parent)
    return hashlib.sha256(way.encode(errors="replace")).hexdigest()[:16]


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

    fetch_prices: Callable[[Run, str], Ingested] = fetch_prices
    make_returns: Callable[[Run, str, Ingested | None], pd.DataFrame] = make_returns
    submit_forecast: Callable[
        [str, str, pd.Series, Recipe, pd.DatetimeIndex, risk.FitCache], Pending
    ] = _compute_now
    update_backtests: Callable[[Run, str, dict[str, str]], None] = update_backtests
