"""Reads VaR forecasts from a file: with loss, P&L or return, and VaR of either sign."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from tasks.errors import SourceError
from tasks.sources.forecast_file.columns import (
    Reading,
    Sign,
    at_level,
    candidates,
    companions,
    header_level,
    var_columns,
)
from tasks.sources.forecast_file.headers import mentions_es, role_of
from tasks.sources.forecast_file.horizons import other_horizon, rows_over
from tasks.tables.grid import filled_forward
from tasks.tables.headers import currencies_in, names_origin
from tasks.tables.messages import listed, quoted
from tasks.tables.numbers import Floats
from tasks.tables.options import ReadOptions
from tasks.tables.table import Table, read_table

_OUTCOMES = {
    "loss": "losses (a gain is negative)",
    "pnl": "profit and loss (a loss is negative)",
    "return": "returns (a loss is negative)",
}


@dataclass(frozen=True)
class ForecastFile:
    """The losses, VaR and ES read from a user's file, with notes on how the file was interpreted.

    All three are positive for losses.
    """

    forecasts: pd.DataFrame
    notes: list[str]
    horizon: int = 1


def read_forecasts(path: Path, reading: Reading, options: ReadOptions) -> ForecastFile:
    """Read a file of forecasts. An ambiguous column or sign raises SourceError with its flag."""
    for level in reading.levels:
        if not 0.5 <= level < 1:
            raise SourceError(
                f"--level is {level:g}. Give the VaR's confidence level as a fraction from 0.5 to "
                "below 1: 0.99 for a 99% VaR, which is exceeded on 1% of days"
            )
    table, horizon = chosen_rows(path, reading, options)
    reading = replace(reading, horizon=horizon)

    notes, frames = list(table.notes), []
    for level in sorted(set(reading.levels)) or _stated_levels(table, reading):
        rows = _rows_at(table, level)
        loss_name, loss = _losses(rows, reading, notes)
        figures = _forecasts(rows, level, loss_name, reading, notes)
        frame = pd.DataFrame({"date": rows.dates, "level": level, "loss": loss, **figures})
        frames.append(_once_a_day(frame, rows, notes))
    return ForecastFile(pd.concat(frames, ignore_index=True), list(dict.fromkeys(notes)), horizon)


def chosen_rows(path: Path, reading: Reading, options: ReadOptions) -> tuple[Table, int]:
    """Return the rows that `reading` selects, and their horizon."""
    table = _read(path, options)
    for name, value in reading.where.items():
        table = _rows_where(table, name, value)
    return rows_over(table, reading.horizon)


def _read(path: Path, options: ReadOptions) -> Table:
    """Read a file of forecasts as a table, dated by `date` if Tailwatch itself exported it."""
    if options.date_column:
        return read_table(path, options)
    by_date = options.model_copy(update={"date_column": "date"})
    try:
        table = read_table(path, options)
    except SourceError as error:
        try:
            return read_table(path, by_date)
        except SourceError:
            raise error from None
    if not (names_origin(table.date_name) and table.find("date")):
        return table
    if not any(table.text(table.column("date"))):
        raise table.error("it has only tomorrow's forecast, and no day to test")
    return read_table(path, by_date)


def _rows_where(table: Table, name: str, value: str) -> Table:
    cells = table.text(table.column(name))
    wanted = np.array([cell.casefold() == value.casefold() for cell in cells])
    if not wanted.any():
        raise table.error(
            f"{quoted(name)} is never {quoted(value)}, only {listed(sorted(set(cells)))}"
        )
    # A desk may be named only at the top of its rows.
    below = np.array([cell.casefold() == value.casefold() for cell in filled_forward(cells)])
    if (unnamed := below & ~np.isin(table.dates, table.dates[wanted])).any():
        raise table.error(
            f"line {table.lines[int(unnamed.argmax())]} has no {quoted(name)}, and may belong to "
            f"{quoted(value)} above it: fill it in"
        )
    return table.select(wanted)


def _row_levels(table: Table) -> Floats | None:
    names = table.find("level", "confidence", "confidence level")
    if not names or not table.is_numeric(names[0]):
        return None
    levels = table.numbers(names[0])
    if np.isnan(levels).any():
        line = table.lines[int(np.isnan(levels).argmax())]
        raise table.error(f"line {line} has no {quoted(names[0])}: fill it in")
    fractions = np.where(levels >= 1, levels / 100, levels)
    # Some give the probability of a breach, 1%, for the level.
    return np.where(fractions < 0.5, 1 - fractions, fractions).round(10)


def _stated_levels(table: Table, reading: Reading) -> list[float]:
    if (levels := _row_levels(table)) is not None:
        return sorted(set(levels.tolist()))
    stated = [header_level(table, name) for name in var_columns(table, reading)]
    if None in stated:
        raise table.error("it does not say the level of its VaR. Give it, as in --level 0.99")
    return sorted(set(filter(None, stated)))


def _rows_at(table: Table, level: float) -> Table:
    levels = _row_levels(table)
    if levels is None:
        return table
    if not (wanted := np.isclose(levels, level, rtol=1e-9)).any():
        stated = ", ".join(f"{one:g}" for one in np.unique(levels)[:10])
        raise table.error(f"it has no row at --level {level:g}, only at {stated}")
    return table.select(wanted)


def _losses(table: Table, reading: Reading, notes: list[str]) -> tuple[str, Floats]:
    roles = [role for role in _OUTCOMES if role in reading.columns] or list(_OUTCOMES)
    found = [(role, name) for role in roles for name in candidates(table, role, reading)]
    plain = [(role, name) for role, name in found if role in reading.columns or role_of(name)]
    found = plain or found
    if reading.desk_columns is not None:
        found = [(role, name) for role, name in plain if name not in reading.desk_columns]
        if not found:
            return next(iter(reading.desk_columns), ""), np.full(len(table.dates), np.nan)
    flags = "--loss-column, --pnl-column or --return-column"
    if not found:
        is_other = any(role_of(header.label) in _OUTCOMES for header in table.headers)
        over = f" over {_counted(reading.horizon or 1, 'day')} (see --horizon)" if is_other else ""
        raise table.error(
            f"no column is called loss, pnl or return{over}: it has {listed(table.names)}. "
            f"Name one with {flags}"
        )
    first, *others = (table.numbers(name) * (1 if role == "loss" else -1) for role, name in found)
    if not all(np.array_equal(first, other, equal_nan=True) for other in others):
        raise table.error(
            f"several columns hold what happened: {listed(name for _, name in found)}. "
            f"Name one with {flags}"
        )
    role, name = found[0]
    notes.append(f"{quoted(name)} was read as {_OUTCOMES[role]}")
    notes += table.check_dates_of(name)
    return name, first


def _forecasts(
    table: Table, level: float, loss_name: str, reading: Reading, notes: list[str]
) -> dict[str, Floats]:
    var_names = var_columns(table, reading)
    var_name = at_level(table, "var", var_names, level)
    if var_name is None:
        stated = (f"{quoted(name)} at {header_level(table, name)}" for name in var_names)
        raise table.error(f"it has no VaR at --level {level:g}, only {', '.join(stated)}")
    if (
        len(set(reading.levels)) > 1
        and not header_level(table, var_name)
        and _row_levels(table) is None
    ):
        raise table.error(f"{quoted(var_name)} can be at one level only. Give --level once")

    figures = {}
    var_sign = reading.var_sign or _sign(table, var_name)
    several_levels = len({header_level(table, name) for name in var_names}) > 1
    es_names = companions(table, "es", var_name, reading)
    es_name = at_level(table, "es", es_names, level)
    if es_name and not header_level(table, es_name) and several_levels:
        notes.append(f"{quoted(es_name)} does not say which VaR it goes with, and was not used")
        es_name = None
    elif es_names and not es_name:
        notes.append(f"{listed(es_names)} is not at {100 * level:.10g}%, and was not used there")
    elif not es_name and (unused := [n for n in table.names if mentions_es(n) and n != var_name]):
        notes.append(f"{listed(unused)} was not read as ES. If it is, name it with --es-column")
    for role, title, name in (("var", "VaR", var_name), ("es", "ES", es_name)):
        if name:
            _check_currency(table, loss_name, name)
            if mismatch := other_horizon(name, reading.horizon):
                notes.append(f"Warning: {mismatch}")
            notes += table.check_dates_of(name)
            sign = var_sign if role == "var" else _sign(table, name, var_sign)
            figures[role] = table.numbers(name) * (1 if sign == "positive" else -1)
            notes.append(
                f"{quoted(name)} was read as {title} at {100 * level:.10g}%, "
                f"written as a {sign} number"
            )
    if pit_name := at_level(table, "pit", companions(table, "pit", var_name, reading), level):
        figures["pit"] = table.numbers(pit_name)
        notes.append(f"{quoted(pit_name)} was read as the probability of a loss no larger")
    return figures


def _check_currency(table: Table, *names: str) -> None:
    one, other = map(currencies_in, names)
    if one and other and one.isdisjoint(other):
        raise table.error(f"{listed(names)} are in different currencies. Convert them to one")


def _sign(table: Table, name: str, if_mixed: Sign | None = None) -> Sign:
    values = table.numbers(name)
    above, below = values > 0, values < 0
    if not (above.any() and below.any()):
        return "negative" if below.any() else "positive"
    if if_mixed:
        return if_mixed
    raise table.error(
        f"{quoted(name)} is positive on line {table.lines[int(above.argmax())]} and negative on "
        f"line {table.lines[int(below.argmax())]}. Write them all alike; or, if some forecasts "
        "really are gains, say the sign of a loss with --var-sign positive or --var-sign negative"
    )


def _once_a_day(frame: pd.DataFrame, table: Table, notes: list[str]) -> pd.DataFrame:
    frame = frame.set_axis(table.lines)
    distinct = frame.drop_duplicates()
    clashes = distinct[distinct["date"].duplicated(keep=False)]
    if len(clashes):
        day = clashes["date"].iloc[0]
        first, second = clashes.index[clashes["date"] == day][:2]
        raise table.error(
            f"lines {first} and {second} give different figures for {day:%Y-%m-%d}. Remove one; "
            "or, if the file holds several desks or models, choose with --where COLUMN=VALUE"
        )
    if repeats := len(frame) - len(distinct):
        notes.append(f"{_counted(repeats, 'repeated row')} left out")
    return distinct.sort_values("date")


def _counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"
