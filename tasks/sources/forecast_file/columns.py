"""Finds the columns of a file that hold the outcome, the VaR and the ES."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from math import isclose
from typing import Literal

from tasks.sources.forecast_file.headers import level_of, loose_role_of, role_of
from tasks.sources.forecast_file.horizons import columns_over, other_horizon
from tasks.tables.messages import listed
from tasks.tables.table import Table

Sign = Literal["positive", "negative"]


@dataclass(frozen=True)
class Reading:
    """The options for a file of forecasts. `columns` names headers by role, such as "var"."""

    levels: Sequence[float] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    var_sign: Sign | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    horizon: int | None = None
    #: The columns of a desk's own P&L. With these, even none, the model's outcome is optional.
    desk_columns: Collection[str] | None = None


def header_level(table: Table, name: str) -> float | None:
    return level_of(next(header for header in table.headers if header.name == name))


def candidates(table: Table, role: str, reading: Reading) -> list[str]:
    if role in reading.columns:
        return [table.column(reading.columns[role])]
    exact = [header.name for header in table.headers if role_of(header.label) == role]
    return columns_over(exact, reading.horizon) or _qualified(table, role, reading)


def _qualified(table: Table, role: str, reading: Reading) -> list[str]:
    """Return the numeric columns whose header contains a role such as VaR, like "rolling_var"."""
    names = (header.name for header in table.headers if loose_role_of(header.label)[0] == role)
    return columns_over(list(filter(table.is_numeric, names)), reading.horizon)


def companions(table: Table, role: str, var_name: str, reading: Reading) -> list[str]:
    """Return the columns of the same model as a VaR column: "garch_es" for "garch_var"."""
    if role in reading.columns:
        return candidates(table, role, reading)
    model = {header.name: loose_role_of(header.label)[1] for header in table.headers}
    names = _qualified(table, role, reading)
    own = [name for name in names if model[name] == model[var_name]]
    if own or any(model[name] != model[var_name] for name in _qualified(table, "var", reading)):
        return own
    return [name for name in names if not (model[name] and model[var_name])]


def var_columns(table: Table, reading: Reading) -> list[str]:
    if names := candidates(table, "var", reading):
        return names
    for name in table.names:
        if loose_role_of(name)[0] == "var" and (mismatch := other_horizon(name, reading.horizon)):
            raise table.error(f"{mismatch}, or name another column with --var-column")
    raise table.error(
        f"no column is called var: it has {listed(table.names)}. Name one with --var-column"
    )


def at_level(table: Table, role: str, names: list[str], level: float) -> str | None:
    """Choose the VaR or ES column whose header names this confidence level, or else names none."""
    stated = {name: header_level(table, name) for name in names}
    fitting = [name for name, own in stated.items() if own and isclose(own, level)]
    fitting = fitting or [name for name, own in stated.items() if own is None]
    if len(fitting) > 1:
        raise table.error(f"{listed(fitting)} could each be {role}. Name one with --{role}-column")
    return fitting[0] if fitting else None
