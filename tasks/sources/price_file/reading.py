"""Reads one instrument's bars from a table, choosing the price column and the others."""

from collections import defaultdict

import numpy as np
import numpy.typing as npt

from tasks.errors import SourceError
from tasks.sources.bars import VALUES, Delivery, make_bars
from tasks.sources.options import SeriesSettings
from tasks.sources.price_file.instruments import MAY_BE_TICKER, is_bookkeeping, is_plain_price
from tasks.sources.price_file.plausibility import (
    forecast_columns,
    pointer_to_backtest,
    refuse_other_than_daily_prices,
    remarks_on_dates,
    without_midpoint_signs,
)
from tasks.sources.price_file.stated import stated_by
from tasks.sources.units import numbers_in_unit
from tasks.tables.headers import VOCABULARY, currencies_in, meaning, words
from tasks.tables.messages import listed, option, quoted
from tasks.tables.numbers import is_missing
from tasks.tables.table import Table


def bars_in(table: Table, settings: SeriesSettings) -> Delivery:
    fields = _fields(table)
    notes = list(table.notes)
    if settings.kind != "price":
        return _factor_in(table, fields, settings, notes)
    chosen = _price_column(table, fields, settings, notes)
    notes += table.check_dates_of(chosen)
    prices = without_midpoint_signs(table, chosen, table.numbers(chosen), notes)
    refuse_other_than_daily_prices(table, chosen, prices)
    values: dict[str, npt.ArrayLike] = {settings.price: prices}
    closes = fields["close"] + fields["last"]
    if chosen in fields["adj_close"]:
        if settings.price == "close":  # The open, high and low are not adjusted.
            fields["open"] = fields["high"] = fields["low"] = []
    elif settings.price_column and chosen not in closes:
        fields.clear()  # The other columns describe another price.
    fields["close"] = fields["close"] or fields["last"]
    for field in VALUES:
        if field not in values and len(fields[field]) == 1:
            try:
                table.check_dates_of(fields[field][0])
                values[field] = table.numbers(fields[field][0])
            except SourceError as error:
                notes.append(f"the column {quoted(fields[field][0])} was left out: {error}")
    bars = make_bars(table.dates, **values)
    notes += remarks_on_dates(table, settings.calendar)
    return Delivery(bars, notes, stated=stated_by(table, prices))


def _factor_in(
    table: Table,
    fields: defaultdict[str | None, list[str]],
    settings: SeriesSettings,
    notes: list[str],
) -> Delivery:
    """Read a series of rates, levels or volatilities from a table.

    Unlike prices, the values may be negative, and have a header such as "Yield %".
    """
    numeric = [name for name in table.names if table.is_numeric(name)]
    is_alone = len(numeric) == 1 and settings.price_column is None
    chosen = numeric[0] if is_alone else _price_column(table, fields, settings, notes)
    notes += table.check_dates_of(chosen) + remarks_on_dates(table, settings.calendar)
    values = numbers_in_unit(table, chosen, settings.unit)
    given = ~np.isnan(values)  # Publishers leave a holiday's row blank.
    days = table.dates[given]
    if len(np.unique(days)) < len(set(zip(days, values[given], strict=True))) / 2:
        raise table.error(
            f"most dates have several values. Choose one series with {option('ticker', 'NAME')}"
        )
    return Delivery(make_bars(days, close=values[given]), notes)


def _fields(table: Table) -> defaultdict[str | None, list[str]]:
    """Group the columns by what they hold. Numbers under an unknown header go under None."""
    meanings = {header.name: meaning(header.label) for header in table.headers}
    qualifiers = [found.qualifier for found in meanings.values()]
    has_plain_price = any(is_plain_price(header.label) for header in table.headers)
    fields: defaultdict[str | None, list[str]] = defaultdict(list)
    for header in table.headers:
        name, found = header.name, meanings[header.name]
        # "SPY.Close" beside "SPY.Open" is the close; "Benchmark close" alone may be anything.
        trusted = not found.qualifier or (
            qualifiers.count(found.qualifier) > 1 and not has_plain_price
        )
        if found.field and (trusted or found.field not in ("close", "last")):
            if trusted or not has_plain_price:
                fields[found.field].append(name)
        elif table.is_numeric(name) and not is_bookkeeping(table, header):
            fields[None].append(name)
    return fields


def _price_column(
    table: Table,
    fields: defaultdict[str | None, list[str]],
    settings: SeriesSettings,
    notes: list[str],
) -> str:
    if settings.price_column is not None:
        try:
            return table.column(settings.price_column)
        except SourceError as error:
            raise SourceError(f"{error}. Check {option('price_column', 'NAME')}") from None
    if settings.price == "adj_close":
        candidates = fields["adj_close"]
        if not candidates:
            raise table.error(
                f"no column is an adjusted close: it has {listed(table.names)}. Use "
                f"{option('price', 'close')}, or name it with {option('price_column', 'NAME')}"
            )
    else:
        candidates = fields["close"] or _last_and_its_rivals(fields)
        if len(fields[None]) > 1 and all(map(MAY_BE_TICKER.fullmatch, candidates + fields[None])):
            # NAV is a ticker too.
            candidates = candidates and list(dict.fromkeys(candidates + fields[None]))
    if not candidates:
        forecasts = forecast_columns(table)
        candidates = [name for name in fields[None] if name not in forecasts]
        if candidates and all(map(MAY_BE_TICKER.fullmatch, table.names)):
            candidates, forecasts = list(fields[None]), []  # VAR, ES and PL are tickers too.
        if candidates:
            candidates += [name for name in fields["other"] if _may_be_a_fund(table, name)]
            candidates = [name for name in candidates if name not in forecasts]
        candidates += fields["adj_close"]
        if len(candidates) == 1 and not _fits_the_bar(table, fields, candidates[0]):
            candidates = []
        if len(candidates) == 1 and len(table.names) > 1:
            notes.append(
                f"no column is called close: {quoted(candidates[0])} was read as the price"
            )
    if candidates and all(table.text(name) == table.text(candidates[0]) for name in candidates[1:]):
        return candidates[0]
    if not table.names:
        raise table.error("it has dates but no prices")
    problem = (
        f"the price column is ambiguous: it may be any of {listed(candidates)}"
        if candidates
        else f"no column is a closing price: it has {listed(table.names)}"
    )
    mend = f"Choose one with {option('price_column', 'NAME')}"
    raise table.error(f"{problem}. {mend}{pointer_to_backtest(table)}")


def _last_and_its_rivals(fields: defaultdict[str | None, list[str]]) -> list[str]:
    """Return the columns headed "last" or "price", and any others that may be the closing price."""
    last = fields["last"]
    may_be_a_rate = any(currencies_in(name.partition("(")[0]) for name in last)
    rivals = [name for name in fields[None] if may_be_a_rate or meaning(name).field == "close"]
    return last and last + rivals


def _may_be_a_fund(table: Table, name: str) -> bool:
    """Return whether a column such as "Global High Yield" may hold a fund's prices."""
    is_named = "%" not in name and not VOCABULARY.issuperset(words(name))
    values = [cell for cell in table.cells(name).distinct if not is_missing(cell)]
    return is_named and table.is_numeric(name) and not any("-" in v or "%" in v for v in values)


def _fits_the_bar(table: Table, fields: defaultdict[str | None, list[str]], name: str) -> bool:
    """Return whether an unknown column may be the close: it must lie between the low and high."""
    if name in fields["adj_close"] or not (fields["open"] or fields["high"] or fields["low"]):
        return True
    if not (fields["high"] and fields["low"]):
        return False
    low, high = table.numbers(fields["low"][0]), table.numbers(fields["high"][0])
    price = table.numbers(name)
    return bool(np.mean((low <= price) & (price <= high)) > 0.9)
