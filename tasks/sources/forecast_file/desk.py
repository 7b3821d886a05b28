"""Reads a file of forecasts together with the desk's own P&L, from it or from a second file."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from tasks.errors import SourceError
from tasks.sources.forecast_file.columns import Reading, candidates
from tasks.sources.forecast_file.reading import ForecastFile, chosen_rows, read_forecasts
from tasks.sources.pnl_file import names_losses, pnl_by_day, pnl_columns
from tasks.tables import listed, quoted, read_table
from tasks.tables.headers import currencies_in
from tasks.tables.options import ReadOptions


def read_with_desk_pnl(
    path: Path, reading: Reading, options: ReadOptions, pnl: Path | None, named: Mapping[str, str]
) -> tuple[ForecastFile, pd.DataFrame]:
    """Return the forecasts, and the gains by date in a column for each kind of P&L.

    There are no gains for a file with a single outcome, and no forecasts for one with P&L alone.
    A forecast's `loss` is NaN if the file has only the desk's. `named` are columns by kind.
    """
    table, horizon = chosen_rows(path, reading, options)
    is_asked = bool(pnl or named)
    if not is_asked and (horizon > 1 or reading.columns.keys() & {"loss", "pnl", "return"}):
        return read_forecasts(path, reading, options), pd.DataFrame()
    if horizon > 1:
        raise SourceError("A desk's P&L is backtested over one day: give --horizon 1")
    source = read_table(pnl, options) if pnl else table
    taken = {"value", *(() if pnl else map(table.column, reading.columns.values()))}
    columns = {
        kind: name
        for kind, name in pnl_columns(source, named).items()
        if taken.isdisjoint([kind, name]) and (kind in named or source.is_numeric(name))
    }
    if not columns.keys() & {"actual", "hypothetical"}:
        if is_asked:
            raise source.error(
                f"no column is called actual or hypothetical: it has {listed(source.names)}. "
                "Name one with --actual-column or --hypothetical-column"
            )
        return read_forecasts(path, reading, options), pd.DataFrame()

    if len(codes := {currencies_in(name) for name in columns.values()} - {frozenset()}) > 1:
        raise source.error(f"its P&L is in {len(codes)} currencies. Convert it to one")
    gains, notes = pnl_by_day(source, columns), list(source.notes)
    for kind, name in columns.items():
        sign = "a loss is positive" if names_losses(name) else "a loss is negative"
        notes += [f"{quoted(name)} was read as {kind} P&L ({sign})", *source.check_dates_of(name)]
    if {"hypothetical", "theoretical"} <= columns.keys() and not (
        reading.levels or candidates(table, "var", replace(reading, horizon=1))
    ):
        return ForecastFile(pd.DataFrame(), [*notes, "There is no VaR to backtest"]), gains

    read = read_forecasts(path, replace(reading, desk_columns=[*columns.values()]), options)
    losses = read.forecasts.groupby("date")["loss"].first().dropna()
    if len(losses) and "theoretical" not in gains:
        gains = pd.concat([gains, -losses.rename("theoretical")], axis=1, sort=True)
    if not is_asked and len(gains.columns) == 1:
        (name,) = columns.values()
        role = "loss" if names_losses(name) else "pnl"
        alone = replace(reading, columns={**reading.columns, role: name})
        return read_forecasts(path, alone, options), pd.DataFrame()
    return replace(read, notes=list(dict.fromkeys([*notes, *read.notes]))), gains
