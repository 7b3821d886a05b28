"""One instrument's bars from a file: which of its rows, and which column is the price."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import numpy.typing as npt
import pandas as pd

from tasks.settings.series import SeriesSettings
from tasks.sources.bars import VALUES, Delivery, make_bars
from tasks.sources.errors import SourceError, listed, option, quoted
from tasks.sources.headers import fold, meaning, names_date, names_ticker
from tasks.sources.layout import filled_forward
from tasks.sources.table import Table, read_table


def read_price_file(path: Path, settings: SeriesSettings) -> Delivery:
    table = _one_ticker(read_table(path, settings), settings)
    fields = _fields(table)
    notes = list(table.notes)
    chosen = _price_column(table, fields, settings, notes)
    values: dict[str, npt.ArrayLike] = {settings.price: table.numbers(chosen)}
    if (
        settings.price_column
        and chosen not in fields["close"] + fields["last"] + fields["adj_close"]
    ):
        fields.clear()  # The other columns describe another price.
    fields["close"] = fields["close"] or fields["last"]
    for field in VALUES:
        if field not in values and len(fields[field]) == 1:
            try:
                values[field] = table.numbers(fields[field][0])
            except SourceError as error:
                notes.append(f"the column {quoted(fields[field][0])} was left out: {error}")
    bars = make_bars(table.dates, **values)
    _refuse_many_a_day(table, bars, settings.price)
    return Delivery(bars, notes)


def _one_ticker(table: Table, settings: SeriesSettings) -> Table:
    """The rows or the columns of one instrument."""
    wanted = settings.ticker
    if column := _ticker_column(table, wanted):
        cells = filled_forward(table.text(column))  # It may be named only at the top of its rows.
        ticker = _pick(table, list(dict.fromkeys(cells)), wanted)
        table = table.select([cell == ticker for cell in cells])
        return replace(table, headers=[h for h in table.headers if h.name != column])

    groups = {header.name: header.group for header in table.headers if header.group}
    if not groups and not any(_is_plain_price(header.label) for header in table.headers):
        meanings = {header.name: meaning(header.label) for header in table.headers}
        priced = {
            m.qualifier for m in meanings.values() if m.field in ("close", "last", "adj_close")
        }
        groups = {name: m.qualifier for name, m in meanings.items() if m.qualifier in priced - {""}}
    tickers = list(dict.fromkeys(groups.values()))
    if tickers and (wanted or (len(tickers) > 1 and not settings.price_column)):
        ticker = _pick(table, tickers, wanted)
        return replace(table, headers=[h for h in table.headers if groups.get(h.name) == ticker])
    if wanted:
        ticker = _pick(table, [name for name in table.names if table.is_numeric(name)], wanted)
        # A column named after its ticker holds prices, even if that is LOW or OPEN.
        only = next(header for header in table.headers if header.name == ticker)
        return replace(table, headers=[replace(only, label=settings.price)])
    return table


def _is_plain_price(label: str) -> bool:
    found = meaning(label)
    return found.field in ("close", "last", "adj_close") and not found.qualifier


def _ticker_column(table: Table, wanted: str | None) -> str | None:
    """The column that says whose price each row is, where that matters."""
    named = [header.name for header in table.headers if names_ticker(header.label)]
    days = table.dates.tolist()
    repeats = len(days) - len(set(days))
    if repeats > len(days) / 10:
        # Under any header, a few words that make the dates unique are tickers.
        named += [
            name
            for name in table.names
            if not table.is_numeric(name)
            and not names_date(name)
            and len(set(table.text(name))) <= len(days) / 2
            and len(days) - len(set(zip(days, table.text(name), strict=True))) < repeats / 10
        ]
    if wanted:
        holding = [name for name in named if fold(wanted) in map(fold, set(table.text(name)))]
        return next(iter(holding + named), None)
    return next((name for name in named if len(set(table.text(name)) - {""}) > 1), None)


def _pick(table: Table, tickers: list[str], wanted: str | None) -> str:
    if wanted is None:
        raise table.error(
            f"it holds several tickers: {listed(tickers)}. Choose one with "
            f"{option('ticker', tickers[0])}"
        )
    for spelling in (str, str.casefold, fold):
        found = [ticker for ticker in tickers if spelling(ticker) == spelling(wanted)]
        if len(found) == 1:
            return found[0]
    raise table.error(
        f"it has no ticker {quoted(wanted)}. Choose among {listed(tickers)} with "
        f"{option('ticker', 'NAME')}"
    )


def _fields(table: Table) -> defaultdict[str | None, list[str]]:
    """The columns by what they hold. Under None are the numbers whose header says nothing."""
    meanings = {header.name: meaning(header.label) for header in table.headers}
    qualifiers = [found.qualifier for found in meanings.values()]
    has_plain_price = any(_is_plain_price(header.label) for header in table.headers)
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
        elif table.is_numeric(name) and not _is_bookkeeping(table, name, header.label):
            fields[None].append(name)
    return fields


def _is_bookkeeping(table: Table, name: str, label: str) -> bool:
    """Row numbers, codes, times and percentages are no prices."""
    cells = table.text(name)
    if names_date(label) or names_ticker(label) or any("%" in cell for cell in cells[:20]):
        return True
    unnamed = fold(label) in ("", "unnamed0", "index", "id", "no", "nr", "row", "x")
    if unnamed and len(table.headers) > 1 and all(cell.isdecimal() for cell in cells):
        return bool((np.abs(np.diff([float(cell) for cell in cells])) == 1).all())
    return False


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
        candidates = fields["close"] or fields["last"]
    if not candidates:
        candidates = fields[None] + fields["adj_close"]
        if len(candidates) == 1 and not _fits_the_bar(table, fields, candidates[0]):
            candidates = []
        if len(candidates) == 1 and len(table.names) > 1:
            notes.append(
                f"no column is called close: {quoted(candidates[0])} was read as the price"
            )
    if len({tuple(table.text(name)) for name in candidates}) == 1:
        return candidates[0]
    if not table.names:
        raise table.error("it has dates but no prices")
    problem = (
        f"the price column is ambiguous: it may be any of {listed(candidates)}"
        if candidates
        else f"no column is a closing price: it has {listed(table.names)}"
    )
    example = candidates[0] if candidates else "NAME"
    raise table.error(f"{problem}. Choose one with {option('price_column', example)}")


def _fits_the_bar(table: Table, fields: defaultdict[str | None, list[str]], name: str) -> bool:
    """Beside an open, a high or a low, an unknown column is the close only if it lies between."""
    if name in fields["adj_close"] or not (fields["open"] or fields["high"] or fields["low"]):
        return True
    if not (fields["high"] and fields["low"]):
        return False
    low, high = table.numbers(fields["low"][0]), table.numbers(fields["high"][0])
    price = table.numbers(name)
    return bool(np.mean((low <= price) & (price <= high)) > 0.9)


def _refuse_many_a_day(table: Table, bars: pd.DataFrame, price: str) -> None:
    distinct = bars.dropna(subset=price).drop_duplicates(["date", price])["date"]
    contested = distinct[distinct.duplicated()].nunique()
    if contested > max(2, distinct.nunique() / 2):
        raise table.error(
            "most dates have several prices. It needs one close a day; for several instruments, "
            f"add a column called ticker and choose with {option('ticker', 'NAME')}"
        )
