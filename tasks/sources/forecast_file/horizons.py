"""Selects the rows and the columns of one horizon in a file of forecasts."""

import numpy as np

from tasks.sources.forecast_file.headers import horizon_of
from tasks.tables.messages import quoted
from tasks.tables.table import Table


def rows_over(table: Table, asked: int | None) -> tuple[Table, int]:
    """Return the rows of the horizon that was asked for, or else of the file's only one."""
    names = table.find("horizon")
    if not names or not table.is_numeric(names[0]):
        return table, asked or 1
    days = np.nan_to_num(table.numbers(names[0]), nan=1)
    stated = np.unique(days).tolist()
    horizon = asked or stated[0]
    if horizon not in stated or horizon < 1 or horizon % 1 or (not asked and len(stated) > 1):
        raise table.error(
            f"its {quoted(names[0])} is {', '.join(f'{one:g}' for one in stated[:10])}. Choose "
            "one of these, in whole days, with --horizon"
        )
    return table.select(days == horizon), int(horizon)


def columns_over(names: list[str], horizon: int | None) -> list[str]:
    """Return the columns whose headers name this horizon, or else those that name no horizon."""
    fitting = [name for name in names if horizon_of(name) == horizon]
    if fitting and horizon != 1:
        return fitting
    return [name for name in names if horizon_of(name) in (None, horizon)]


def other_horizon(name: str, horizon: int | None) -> str | None:
    """Return a message if a column's header names another horizon."""
    if (days := horizon_of(name)) is None or days == horizon:
        return None
    span = "one day" if days == 1 else f"{days} days"
    return f"{quoted(name)} is over {span}, not {horizon}. Give --horizon {days}"
