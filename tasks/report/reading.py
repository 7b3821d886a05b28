"""Read one series from the lake as it stood on the day of the report."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from tasks.errors import LakeError
from tasks.lake import Lake, RunRecord

_OUTCOME = ["date", "loss", "pit"]
_BACKTEST_TABLES = ("backtests", "rankings", "zones")


@dataclass(frozen=True)
class History:
    """A series' rows, of the configured models and levels only."""

    returns: pd.DataFrame
    forecasts: pd.DataFrame
    backtests: pd.DataFrame
    rankings: pd.DataFrame
    zones: pd.DataFrame


def last_run(lake: Lake) -> RunRecord:
    run = lake.last_run()
    if run is None:
        raise LakeError(
            f"No run has finished in {lake.root}, so there is nothing to report. "
            "Start one with `tailwatch run`, or name another lake."
        )
    return run


def read_history(lake: Lake, run: RunRecord, series: str) -> History:
    stored = _configured(lake.read("forecasts", series), run)
    forecasts = _known_on(stored, run.as_of)
    is_whole = forecasts["date"].count() == stored["date"].count()
    results = (is_whole and _stored_backtests(lake, run, series)) or _backtest(forecasts, run)
    return History(
        up_to(lake.read("returns", series), run.as_of),
        forecasts,
        *(rows.assign(series=series) for rows in results),
    )


def up_to(rows: pd.DataFrame, day: date | None, column: str = "date") -> pd.DataFrame:
    """Without the rows dated after `day`. Rows with no date stay."""
    return rows if day is None else rows[~(rows[column] > pd.Timestamp(day))]


def _configured(rows: pd.DataFrame, run: RunRecord) -> pd.DataFrame:
    wanted = rows["model"].isin(list(run.settings.models)) & rows["level"].isin(run.settings.levels)
    return rows if wanted.all() else rows[wanted]


def _known_on(forecasts: pd.DataFrame, day: date | None) -> pd.DataFrame:
    if day is None:
        return forecasts
    rows = up_to(forecasts, day, "as_of").copy()
    rows.loc[rows["date"] > pd.Timestamp(day), _OUTCOME] = None
    return rows


def _stored_backtests(lake: Lake, run: RunRecord, series: str) -> list[pd.DataFrame] | None:
    """None if they are not those of the stored forecasts, as after a run that was killed."""
    made_from = {
        "forecasts": lake.digest("forecasts", series, run.settings.models),
        "levels": str(run.settings.levels),
    }
    files = [lake.read_file(table, series) for table in _BACKTEST_TABLES]
    is_current = all(made_from.items() <= tags.items() for _, tags in files)
    return [rows for rows, _ in files] if is_current else None


def _backtest(forecasts: pd.DataFrame, run: RunRecord) -> list[pd.DataFrame]:
    from tasks.backtests import backtest_series  # slow to import, and seldom needed

    realised = dict(list(forecasts[forecasts["date"].notna()].groupby("model")))
    result = backtest_series({m: realised[m] for m in run.settings.models if m in realised})
    return [getattr(result, table) for table in _BACKTEST_TABLES]
