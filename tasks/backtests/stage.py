"""The backtest stage: test and rank the models of a series, portfolio or book."""

from collections.abc import Sequence

import numpy as np

from tasks.backtests import METHODS, SeriesBacktests, backtest_series
from tasks.jobs.findings import Findings
from tasks.jobs.job import Job, RunInfo
from tasks.jobs.stage import Progress, RunContext, Stage
from tasks.lake import Lake, table_folder, table_key

TABLES = ("backtests", "rankings", "zones")
_BACKTESTED = ["as_of", "date", "level", "var", "es", "loss", "pit"]


def _jobs(current: RunContext, progress: Progress) -> list[Job]:
    run, name = current.run, progress.name
    if not current.is_forecast(progress):
        return []
    arguments = {"models": run.settings.models, "levels": run.settings.levels}
    needs = [table_folder("forecasts", name), *(table_key(table, name) for table in TABLES)]
    return [Job(name, backtest, needs, arguments)]


def backtest(
    lake: Lake, run: RunInfo, name: str, models: Sequence[str], levels: tuple[float, ...]
) -> Findings:
    """Backtest the stored forecasts, and write the tables `backtests`, `rankings` and `zones`.

    Each file is tagged with its inputs, so that an outdated one can be recognised.
    """
    tags = {
        "forecasts": lake.digest("forecasts", name, models),
        "levels": str(levels),
        "version": run.version,
        **METHODS,
    }
    results = backtest_stored(lake, name, models, levels)
    for table in TABLES:
        lake.write(table, getattr(results, table), name, tags=tags)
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
