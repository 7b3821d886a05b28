"""One instrument's bars from a file: which column is the price, and which are the rest."""

import re
from collections import defaultdict

import numpy as np
import numpy.typing as npt

from tasks.errors import SourceError
from tasks.settings.series import SeriesSettings
from tasks.sources.bars import VALUES, Delivery, make_bars
from tasks.sources.price_file.doubts import refuse_other_than_daily_prices, remarks_on_dates
from tasks.sources.price_file.instruments import holds_tickers, is_plain_price
from tasks.tables.columns import Header, counts_rows
from tasks.tables.headers import VOCABULARY, currencies_in, fold, meaning, names_date, words
from tasks.tables.messages import listed, option, quoted
from tasks.tables.numbers import is_missing
from tasks.tables.table import Table

_TICKER = re.compile(r"(?!LAST|CLOSE|PRICE|PRC|PX)[A-Z]{1,5}")


def bars_in(table: Table, settings: SeriesSettings) -> Delivery:
    fields = _fields(table)
    notes = list(table.notes)
    chosen = _price_column(table, fields, settings, notes)
    notes += table.check_dates_of(chosen)
    values: dict[str, npt.ArrayLike] = {settings.price: table.numbers(chosen)}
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
    refuse_other_than_daily_prices(table, chosen, bars[["date", settings.price]])
    return Delivery(bars, notes + remarks_on_dates(table, settings.calendar))


def _fields(table: Table) -> defaultdict[str | None, list[str]]:
    """The columns by what they hold. Under None are the numbers whose header says nothing."""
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
        elif table.is_numeric(name) and not _is_bookkeeping(table, header):
            fields[None].append(name)
    return fields


def _is_bookkeeping(table: Table, header: Header) -> bool:
    """Row numbers, codes, times and percentages are no prices."""
    cells, label = table.text(header.name), header.label
    if names_date(label) or holds_tickers(table, header) or any("%" in cell for cell in cells[:20]):
        return True
    unnamed = fold(label) in ("", "unnamed0", "index", "id", "no", "nr", "row", "x")
    return unnamed and len(table.headers) > 1 and len(cells) > 2 and counts_rows(cells)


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
        if len(fields[None]) > 1 and all(map(_TICKER.fullmatch, candidates + fields[None])):
            # NAV is a ticker too.
            candidates = candidates and list(dict.fromkeys(candidates + fields[None]))
    if not candidates:
        candidates = fields[None] + fields["adj_close"]
        if fields[None]:
            candidates += [name for name in fields["other"] if _may_be_a_fund(table, name)]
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
    raise table.error(f"{problem}. Choose one with {option('price_column', 'NAME')}")


def _last_and_its_rivals(fields: defaultdict[str | None, list[str]]) -> list[str]:
    """A mere "Price" does not outrank "Close Xetra", and "Kurs USD" may be an exchange rate."""
    last = fields["last"]
    may_be_a_rate = any(currencies_in(name.partition("(")[0]) for name in last)
    rivals = [name for name in fields[None] if may_be_a_rate or meaning(name).field == "close"]
    return last and last + rivals


def _may_be_a_fund(table: Table, name: str) -> bool:
    """For all its last word, "Global High Yield" may hold prices."""
    is_named = "%" not in name and not VOCABULARY.issuperset(words(name))
    values = [cell for cell in table.text(name) if not is_missing(cell)]
    return is_named and table.is_numeric(name) and not any("-" in v or "%" in v for v in values)


def _fits_the_bar(table: Table, fields: defaultdict[str | None, list[str]], name: str) -> bool:
    """Beside an open, a high or a low, an unknown column is the close only if it lies between."""
    if name in fields["adj_close"] or not (fields["open"] or fields["high"] or fields["low"]):
        return True
    if not (fields["high"] and fields["low"]):
        return False
    low, high = table.numbers(fields["low"][0]), table.numbers(fields["high"][0])
    price = table.numbers(name)
    return bool(np.mean((low <= price) & (price <= high)) > 0.9)
