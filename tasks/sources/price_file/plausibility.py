"""Checks that a readable file really holds one instrument's daily prices."""

import numpy as np

from tasks.sources.forecast_file.headers import loose_role_of
from tasks.tables.headers import meaning, names_currency
from tasks.tables.messages import listed, option, quoted
from tasks.tables.numbers import Floats, is_missing
from tasks.tables.table import Table

_ENOUGH_ROWS = 10


def refuse_other_than_daily_prices(table: Table, column: str, values: Floats) -> None:
    days, prices = table.dates[~np.isnan(values)], values[~np.isnan(values)]
    order = np.lexsort((prices, days))
    days, prices = days[order], prices[order]
    is_repeat = days[1:] == days[:-1]
    disputed = np.unique(days[1:][is_repeat & (prices[1:] != prices[:-1])])
    if len(disputed) > max(2, (len(days) - is_repeat.sum()) / 2):
        raise table.error(
            "most dates have several prices. It needs one close a day; for several instruments, "
            f"add a column called ticker and choose with {option('ticker', 'NAME')}"
        )
    may_count_breaches = not _names_price(table, column) and bool(forecast_columns(table))
    if _are_flags(prices, may_count_breaches=may_count_breaches):
        raise table.error(
            f"{quoted(column)} holds flags or counts, and prices are needed. Check "
            f"{option('price_column', 'NAME')}{pointer_to_backtest(table)}"
        )
    if len(prices) >= _ENOUGH_ROWS and 0.25 < (prices < 0).mean() < 0.75:
        raise table.error(
            f"{quoted(column)} is often negative, like returns or profits, and prices are needed. "
            f"Compound the returns into prices, or check {option('price_column', 'NAME')}"
            f"{pointer_to_backtest(table)}"
        )
    for name in filter(names_currency, table.names):
        currencies = [cell for cell in table.cells(name).distinct if not is_missing(cell)]
        if len({cell.replace("GBp", "GBX").upper() for cell in currencies}) > 1:
            raise table.error(f"it mixes currencies: {listed(currencies)}. Convert it to one")


def forecast_columns(table: Table) -> list[str]:
    """Return the columns of VaR, ES and outcome, if the file has a VaR."""
    roles = {header.name: loose_role_of(header.label)[0] for header in table.headers}
    found = set(roles.values())
    # VAR alone may be a ticker, and "Var. %" is the day's change.
    is_plain = any("VaR" in name for name, role in roles.items() if role == "var")
    is_backtest = "var" in found and (is_plain or not found.isdisjoint(("loss", "pnl", "return")))
    return [name for name, role in roles.items() if role and is_backtest]


def pointer_to_backtest(table: Table) -> str:
    """Suggest `backtest` if the file seems to hold forecasts."""
    if not forecast_columns(table):
        return ""
    return ". The file seems to hold VaR forecasts: to test those, use `tailwatch backtest`"


def without_midpoint_signs(table: Table, column: str, prices: Floats, notes: list[str]) -> Floats:
    """Drop the minus sign by which CRSP marks a bid-ask midpoint on a day with no trade."""
    if not (count := int(np.sum(prices < 0))):
        return prices
    is_named_by_crsp = column in table.find("prc", "dlyprc", "mthprc", "altprc")
    is_crsp = is_named_by_crsp or table.find("permno", "permco")
    is_price = is_named_by_crsp or _names_price(table, column)
    if not (is_price and (is_crsp or _only_the_sign_changes(prices[np.argsort(table.dates)]))):
        return prices
    notes.append(
        f"{quoted(column)} has a minus sign on {count} of its days, by which CRSP marks the middle "
        "of bid and ask on a day without a trade. The sign was dropped"
    )
    return np.abs(prices)


def _names_price(table: Table, column: str) -> bool:
    label = table.headers[table.names.index(column)].label
    return meaning(label).field in ("close", "last", "adj_close")


def _only_the_sign_changes(prices: Floats) -> bool:
    """Return whether the sign flips often while the size moves smoothly, as no price does."""
    prices = prices[np.isfinite(prices) & (prices != 0)]
    moves = np.abs(np.diff(np.log(np.abs(prices))))
    across = moves[np.sign(prices[1:]) != np.sign(prices[:-1])]
    is_smooth = len(across) >= _ENOUGH_ROWS and np.quantile(across, 0.9) < 0.15
    return bool(is_smooth and len(np.unique(np.abs(prices))) > 3)


def _are_flags(values: Floats, *, may_count_breaches: bool) -> bool:
    """Return whether the values are zeros and ones or, beside a VaR, a count of breaches."""
    if len(values) < _ENOUGH_ROWS or values.min() < 0 or (values != values.round()).any():
        return False
    if may_count_breaches:
        return bool(values.max() <= len(values) and len(np.unique(values)) <= len(values) / 2)
    return bool(values.min() == 0 and values.max() == 1)


def remarks_on_dates(table: Table, calendar: str | None) -> list[str]:
    if len(table.dates) < _ENOUGH_ROWS:
        return []
    remarks = []
    steps = np.sign(np.diff(table.dates).astype(np.int64))
    against = np.flatnonzero(steps == -np.sign(steps.sum()))
    if steps.sum() and 0 < len(against) <= len(steps) / _ENOUGH_ROWS:
        first, second = table.lines[against[0] : against[0] + 2]
        remarks.append(f"lines {first} and {second} are out of order: check their dates")
    weekdays = set(np.unique((table.dates.astype("datetime64[D]").view(np.int64) + 3) % 7).tolist())
    if calendar is None and weekdays == {6, 0, 1, 2, 3}:
        remarks.append(
            "the weeks run from Sunday to Thursday. Unless the exchange trades so, the dates are "
            "a day early, as after a conversion to UTC"
        )
    return remarks
