"""From a series' forecasts to its backtests, rankings and zones."""

from collections.abc import Sequence

import numpy as np

from tasks.backtests import METHODS, SeriesBacktests, backtest_series
from tasks.forecasts.stage import is_forecast
from tasks.jobs.findings import Findings
from tasks.jobs.job import Issuer, Job
from tasks.jobs.progress import Series
from tasks.lake import Lake, table_folder, table_key
from tasks.pipeline.open_run import OpenRun, Stage

TABLES = ("backtests", "rankings", "zones")
_BACKTESTED = ["as_of", "date", "level", "var", "es", "loss", "pit"]


def _jobs(current: OpenRun, series: Series) -> list[Job]:
    run, name = current.run, series.name
    if not is_forecast(current, series):
        return []
    is_recomputed = run.kind == "backfill" and series.findings.computed
    arguments = {
        "models": run.settings.models,
        "levels": run.settings.levels,
        "recompute_for": run.run_id if is_recomputed else None,
    }
    needs = [table_folder("forecasts", name), *(table_key(table, name) for table in TABLES)]
    return [Job(name, backtest, needs, arguments)]


def backtest(
    excerpt: Lake,
    issuer: Issuer,
    name: str,
    models: Sequence[str],
    levels: tuple[float, ...],
    recompute_for: str | None,
) -> Findings:
    """The tables are tagged with what they were made from, so the report can tell if they stand."""
    tags = {
        "forecasts": excerpt.digest("forecasts", name, models),
        "levels": str(levels),
        "version": issuer.version,
        **METHODS,
    }
    if recompute_for or any(excerpt.tags(table, name) != tags for table in TABLES):
        results = backtest_stored(excerpt, name, models, levels)
        for table in TABLES:
            excerpt.write(table, getattr(results, table), name, tags=tags)
    return Findings()


def backtest_stored(
    lake: Lake, name: str, models: Sequence[str], levels: Sequence[float]
) -> SeriesBacktests:
    """Backtest the stored forecasts of these models and levels."""
    forecasts = {}
    for model in models:
        rows = lake.read("forecasts", name, model, columns=_BACKTESTED)
        is_configured = np.isin(rows["level"].to_numpy(), levels)
        forecasts[model] = rows if is_configured.all() else rows[is_configured]
    return backtest_series(forecasts)


BACKTEST = Stage("backtest", "Backtest and rank the models of a series.", _jobs)
