"""Anyone's VaR forecasts from a file: loss, P&L or return, and VaR of either sign."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import isclose
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from risk.arrays import Floats
from risk.backtests.results import counted, percent
from tasks.settings.series import ReadOptions
from tasks.sources.errors import SourceError, listed, quoted
from tasks.sources.headers import fold, words
from tasks.sources.table import Table, read_table

Sign = Literal["positive", "negative"]

_OUTCOMES = {
    "loss": "losses (a gain is negative)",
    "pnl": "profit and loss (a loss is negative)",
    "return": "returns (a loss is negative)",
}
_NAMES = {
    "loss": "loss losses verlust perte pertes pérdida perdita verlies strata",
    "pnl": """pnl pl pandl profitloss profitandloss gainloss apl hpl guv gewinnverlust
        gewinnundverlust résultat resultado risultato resultaat""",
    "return": "return returns ret rendite rendement rendimiento rentabilidad rendimento",
    "var": "var valueatrisk",
    "es": "es expectedshortfall cvar conditionalvar etl tvar",
    "pit": "pit",
}
_ROLES = {fold(name): role for role, names in _NAMES.items() for name in names.split()}
_FILLER = {
    *words("actual hypothetical hypo clean realised realized daily log portfolio forecast in pct"),
    *words("percent usd eur gbp chf jpy cad aud hkd cny sek nok dkk pln k m mn mio bn"),
}
_ONE_DAY = re.compile(r"(?<![\d.])(1|one)[-_ ]?(day|d)(?![a-z])", re.IGNORECASE)
_NUMBER = re.compile(r"\d+(?:[.,_]\d+)?")


@dataclass(frozen=True)
class Reading:
    """What the user says about the file. `columns` names headers by role, such as "var"."""

    levels: Sequence[float] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    var_sign: Sign | None = None
    where: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class ForecastFile:
    """A forecast frame with losses, VaR and ES positive for losses, and how it was understood."""

    forecasts: pd.DataFrame
    notes: list[str]


def read_forecasts(path: Path, reading: Reading, options: ReadOptions) -> ForecastFile:
    """Raises SourceError, with the flag that settles it, rather than guess a column or a sign."""
    for level in reading.levels:
        if not 0.5 <= level < 1:
            raise SourceError(
                f"--level is {level:g}. Give the VaR's confidence level as a fraction from 0.5 to "
                "below 1: 0.99 for a 99% VaR, which is exceeded on 1% of days"
            )
    table = _read(path, options)
    for name, value in reading.where.items():
        cells = table.text(table.column(name))
        if value not in cells:
            raise table.error(
                f"{quoted(name)} is never {quoted(value)}, only {listed(sorted(set(cells)))}"
            )
        table = table.select([cell == value for cell in cells])

    notes, frames = list(table.notes), []
    for level in sorted(set(reading.levels)) or _stated_levels(table, reading):
        rows = _rows_at(table, level)
        loss = _losses(rows, reading, notes)
        figures = _forecasts(rows, level, reading, notes)
        frame = pd.DataFrame({"date": rows.dates, "level": level, "loss": loss, **figures})
        frames.append(_once_a_day(frame, rows, notes))
    return ForecastFile(pd.concat(frames, ignore_index=True), list(dict.fromkeys(notes)))


def _read(path: Path, options: ReadOptions) -> Table:
    try:
        return read_table(path, options)
    except SourceError as error:
        if options.date_column:
            raise
        # Our own forecasts have two columns of dates, and `date` is the day of the loss.
        try:
            return read_table(path, options.model_copy(update={"date_column": "date"}))
        except SourceError:
            raise error from None


def _role(header: str) -> str | None:
    """What a header such as "1-day VaR 99% (EUR)" says that its column holds."""
    plain = _NUMBER.sub(" ", _ONE_DAY.sub(" ", header))
    return _ROLES.get("".join(word for word in words(plain) if word not in _FILLER))


def _header_level(header: str) -> float | None:
    """99% from "VaR 99%", "var_0.99" or "VaR 1%"; 97.5% from "es_975"; None from "VaR 2"."""
    plain = _ONE_DAY.sub(" ", header)
    for match in _NUMBER.finditer(plain):
        digits = re.sub("[,_]", ".", match[0])
        value = float(digits)
        if plain[match.end() :].lstrip().startswith("%") or 50 < value < 100:
            value /= 100
        elif re.fullmatch(r"9\d{2,3}", digits):
            value = float(f"0.{digits}")
        if 0 < value < 1:
            return round(max(value, 1 - value), 10)
    return None


def _candidates(table: Table, role: str, reading: Reading) -> list[str]:
    if role in reading.columns:
        return [table.column(reading.columns[role])]
    return [header.name for header in table.headers if _role(header.label) == role]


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
    stated = [_header_level(name) for name in _var_columns(table, reading)]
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


def _losses(table: Table, reading: Reading, notes: list[str]) -> Floats:
    roles = [role for role in _OUTCOMES if role in reading.columns] or list(_OUTCOMES)
    found = [(role, name) for role in roles for name in _candidates(table, role, reading)]
    flags = "--loss-column, --pnl-column or --return-column"
    if not found:
        raise table.error(
            f"no column is called loss, pnl or return: it has {listed(table.names)}. "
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
    return first


def _var_columns(table: Table, reading: Reading) -> list[str]:
    if names := _candidates(table, "var", reading):
        return names
    raise table.error(
        f"no column is called var: it has {listed(table.names)}. Name one with --var-column"
    )


def _at_level(table: Table, role: str, names: list[str], level: float) -> str | None:
    """The one column that names this level, or else the one that names none."""
    stated = {name: _header_level(name) for name in names}
    fitting = [name for name, own in stated.items() if own and isclose(own, level)]
    fitting = fitting or [name for name, own in stated.items() if own is None]
    if len(fitting) > 1:
        raise table.error(f"{listed(fitting)} could each be {role}. Name one with --{role}-column")
    return fitting[0] if fitting else None


def _forecasts(table: Table, level: float, reading: Reading, notes: list[str]) -> dict[str, Floats]:
    var_names = _var_columns(table, reading)
    var_name = _at_level(table, "var", var_names, level)
    if var_name is None:
        raise table.error(f"it has no VaR at --level {level:g}, only {listed(var_names)}")
    if len(set(reading.levels)) > 1 and not _header_level(var_name) and _row_levels(table) is None:
        raise table.error(f"{quoted(var_name)} can be at one level only. Give --level once")

    figures = {}
    var_sign = reading.var_sign or _sign(table, var_name)
    es_names = _candidates(table, "es", reading)
    es_name = _at_level(table, "es", es_names, level)
    if es_name and not _header_level(es_name) and len(set(map(_header_level, var_names))) > 1:
        notes.append(f"{quoted(es_name)} does not say which VaR it goes with, and was not used")
        es_name = None
    elif es_names and not es_name:
        notes.append(f"{listed(es_names)} is not at {percent(level)}, and was not used there")
    for role, title, name in (("var", "VaR", var_name), ("es", "ES", es_name)):
        if name:
            sign = var_sign if role == "var" else _sign(table, name, var_sign)
            figures[role] = table.numbers(name) * (1 if sign == "positive" else -1)
            notes.append(
                f"{quoted(name)} was read as {title} at {percent(level)}, "
                f"written as a {sign} number"
            )
    if pit_name := _at_level(table, "pit", _candidates(table, "pit", reading), level):
        figures["pit"] = table.numbers(pit_name)
        notes.append(f"{quoted(pit_name)} was read as the probability of a loss no larger")
    return figures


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
        notes.append(f"{counted(repeats, 'repeated row')} left out")
    return distinct.sort_values("date")
