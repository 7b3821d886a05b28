"""Append to the tables that only grow: revisions, quarantine and runs.

Each is written before the change that it records. After a kill between the two, the next run
offers the same rows again, and they are recognised here.
"""

import pandas as pd

from tasks.lake.disk import to_arrow
from tasks.lake.records import RunRecord
from tasks.lake.schemas import BAR_COLUMNS, SCHEMAS
from tasks.lake.store import Lake

_PRICE = ["date", *BAR_COLUMNS]
_QUOTE = ["date", "tenor", "quote"]
_FORECAST = ["as_of", "level", "date", "var", "es", "loss", "status", "settings", "run_id"]
_FORECAST += ["exposure"]


def keep_revisions(
    lake: Lake, series: str, model: str | None, replaced: pd.DataFrame, run_id: str
) -> None:
    """Append a model's replaced forecasts, or else replaced prices, each with its `reason`."""
    if replaced.empty:
        return
    kind, key, identity = (
        ("price", ["date"], _PRICE) if model is None else ("forecast", _FORECAST[:2], _FORECAST)
    )
    rows = replaced.assign(kind=kind, model=model, replaced_at=lake.now(), replaced_by=run_id)
    _keep(lake, "revisions", series, model, rows, key, identity)


def keep_replaced(
    lake: Lake, table: str, series: str, replaced: pd.DataFrame, run_id: str, key: list[str]
) -> None:
    """Append a table's replaced rows, each with its `reason`, to the table of its revisions."""
    if len(replaced):
        rows = replaced.assign(replaced_at=lake.now(), replaced_by=run_id)
        _keep(lake, f"{table}_revisions", series, None, rows, key, SCHEMAS[table].names)


def _keep(
    lake: Lake,
    table: str,
    series: str,
    model: str | None,
    rows: pd.DataFrame,
    key: list[str],
    identity: list[str],
) -> None:
    if rows.empty:
        return
    known, _ = lake.read_file(table, series, model)
    # Only against the latest: a value that comes back and is replaced again is new again.
    rows = _new_rows(table, rows, known.drop_duplicates(key, keep="last"), identity)
    if len(rows):
        lake.write(table, pd.concat([known, rows]), series, model)


def keep_horizon_revisions(lake: Lake, series: str, replaced: pd.DataFrame, run_id: str) -> None:
    """Append replaced rows of `horizon_forecasts`, each with its `reason`."""
    table, key = "horizon_revisions", ["model", "horizon"]
    if len(replaced):
        known, _ = lake.read_file(table, series)
        latest = known.drop_duplicates(key + _FORECAST[:2], keep="last")
        rows = replaced.assign(replaced_at=lake.now(), replaced_by=run_id)
        if len(rows := _new_rows(table, rows, latest, key + _FORECAST)):
            lake.write(table, pd.concat([known, rows]), series)


def keep_holdings_revisions(lake: Lake, book: str, replaced: pd.DataFrame, run_id: str) -> None:
    """Append a book's corrected and withdrawn holdings, each with its `reason`."""
    rows = replaced.assign(replaced_at=lake.now(), replaced_by=run_id)
    key = ["date", "position", "group"]
    _keep(lake, "holdings_revisions", book, None, rows, key, [*key, "quantity", "value", "reason"])


def keep_quarantined(lake: Lake, series: str, rows: pd.DataFrame, run_id: str) -> int:
    """Append the rejected rows that are not yet in quarantine, and return their number."""
    return _quarantine(lake, "quarantine", series, rows, _PRICE, run_id)


def keep_curve_quarantined(lake: Lake, curve: str, rows: pd.DataFrame, run_id: str) -> int:
    """Append the rejected quotes that are not yet in quarantine, and return their number."""
    return _quarantine(lake, "curve_quarantine", curve, rows, _QUOTE, run_id)


def keep_curve_revisions(lake: Lake, curve: str, replaced: pd.DataFrame, run_id: str) -> None:
    """Append a curve's restated and withdrawn quotes, each with its `reason`."""
    rows = replaced.assign(replaced_at=lake.now(), replaced_by=run_id)
    _keep(lake, "curve_revisions", curve, None, rows, _QUOTE[:2], _QUOTE)


def _quarantine(
    lake: Lake, table: str, series: str, rows: pd.DataFrame, same: list[str], run_id: str
) -> int:
    if rows.empty:
        return 0
    known, _ = lake.read_file(table, series)
    rows = _new_rows(table, rows.assign(quarantined_at=lake.now(), run_id=run_id), known, same)
    if len(rows):
        lake.write(table, pd.concat([known, rows]), series)
    return len(rows)


def keep_run(lake: Lake, series: str, run: RunRecord, checks: str | None) -> None:
    """Append one row to a series' table `runs`, which logs every run."""
    state = run.states[series]
    line = {
        **run.model_dump(include={"run_id", "kind", "started", "finished", "version"}),
        "as_of": run.as_of and pd.Timestamp(run.as_of),
        "state": state.state,
        "message": state.message,
        "last_date": state.last_date and pd.Timestamp(state.last_date),
        "checks": checks,
    }
    lake.append("runs", line, series)


def _new_rows(table: str, rows: pd.DataFrame, known: pd.DataFrame, same: list[str]) -> pd.DataFrame:
    rows = _typed(table, rows)
    found = rows[same].merge(known[same].drop_duplicates(), how="left", indicator=True)["_merge"]
    return rows[(found == "left_only").to_numpy()]


def _typed(table: str, rows: pd.DataFrame) -> pd.DataFrame:
    schema = SCHEMAS[table]
    typed: pd.DataFrame = to_arrow(rows.reindex(columns=schema.names), schema).to_pandas()
    return typed
