"""Signs that a file, though it can be read, does not hold one instrument's daily prices."""

import numpy as np
import pandas as pd

from tasks.tables.headers import names_currency
from tasks.tables.messages import listed, option, quoted
from tasks.tables.numbers import is_missing
from tasks.tables.table import Table

_ENOUGH_ROWS = 10


def refuse_other_than_daily_prices(table: Table, column: str, dated_prices: pd.DataFrame) -> None:
    """`dated_prices` has the dates, and then the values of `column`."""
    distinct = dated_prices.dropna().drop_duplicates()
    days, prices = distinct["date"], distinct.iloc[:, 1]
    if days[days.duplicated()].nunique() > max(2, days.nunique() / 2):
        raise table.error(
            "most dates have several prices. It needs one close a day; for several instruments, "
            f"add a column called ticker and choose with {option('ticker', 'NAME')}"
        )
    if len(prices) >= _ENOUGH_ROWS and 0.25 < (prices < 0).mean() < 0.75:
        raise table.error(
            f"{quoted(column)} is often negative, like returns or profits, and prices are needed. "
            f"Compound the returns into prices, or check {option('price_column', 'NAME')}"
        )
    for name in filter(names_currency, table.names):
        currencies = [cell for cell in dict.fromkeys(table.text(name)) if not is_missing(cell)]
        if len({cell.replace("GBp", "GBX").upper() for cell in currencies}) > 1:
            raise table.error(f"it mixes currencies: {listed(currencies)}. Convert it to one")


def remarks_on_dates(table: Table, calendar: str | None) -> list[str]:
    if len(table.dates) < _ENOUGH_ROWS:
        return []
    remarks = []
    steps = np.sign(np.diff(table.dates).astype(np.int64))
    against = np.flatnonzero(steps == -np.sign(steps.sum()))
    if steps.sum() and 0 < len(against) <= len(steps) / _ENOUGH_ROWS:
        first, second = table.lines[against[0] : against[0] + 2]
        remarks.append(f"lines {first} and {second} are out of order: check their dates")
    weekdays = set(pd.DatetimeIndex(table.dates).day_of_week)
    if calendar is None and weekdays == {6, 0, 1, 2, 3}:
        remarks.append(
            "the weeks run from Sunday to Thursday. Unless the exchange trades so, the dates are "
            "a day early, as after a conversion to UTC"
        )
    return remarks
