"""One instrument's part of a file: a table of its own, its rows, or its columns."""

import unicodedata
from dataclasses import replace

from tasks.errors import SourceError
from tasks.settings.series import SeriesSettings
from tasks.tables.columns import Header
from tasks.tables.headers import fold, meaning, names_date, names_ticker
from tasks.tables.messages import listed, option, quoted
from tasks.tables.table import Table
from tasks.tables.text import filled_forward

_CLOSES = ("close", "last", "adj_close")


def instruments_in(table: Table) -> list[str]:
    if column := _ticker_column(table, None):
        return [cell for cell in dict.fromkeys(table.text(column)) if cell]
    if groups := [header.group for header in table.headers if header.group]:
        return list(dict.fromkeys(groups))
    if any(is_plain_price(header.label) for header in table.headers):
        return []
    return [name for name in table.names if table.is_numeric(name)]


def own_part(table: Table, settings: SeriesSettings) -> Table:
    table = _rows_of_price(table, settings.price)
    try:
        column = _ticker_column(table, settings.ticker)
        return _rows_of(table, column, settings.ticker) if column else _columns_of(table, settings)
    except SourceError as error:
        raise table.error(str(error)) from None


def is_plain_price(label: str) -> bool:
    found = meaning(label)
    return found.field in _CLOSES and not found.qualifier


def holds_tickers(table: Table, header: Header) -> bool:
    """By its name, unless it has prices: those may stand under "Fund" or "Stock" too."""
    if not names_ticker(header.label):
        return False
    cells = set(table.text(header.name)) - {""}
    are_codes = all(map(str.isalnum, cells)) and len(cells) <= max(1, len(table.dates) / 2)
    return are_codes or not table.is_numeric(header.name)


def _rows_of_price(table: Table, price: str) -> Table:
    """Where a column says of each row whether it is the open, the close and so on."""
    if len(set(table.dates.tolist())) > 0.75 * len(table.dates):
        return table
    for name in table.find("field", "variable", "attribute", "price", "type", "item", "measure"):
        if table.is_numeric(name):
            continue
        for field in ("close", "last") if price == "close" else (price,):
            names = {c for c in set(table.text(name)) if meaning(c).field == field}
            if len(names) == 1:
                table = table.select([cell in names for cell in table.text(name)])
                values = [n for n in table.names if table.is_numeric(n) and not meaning(n).field]
                headers = [
                    replace(header, label=price) if header.name in values else header
                    for header in table.headers
                    if header.name != name
                ]
                return replace(table, headers=headers)
    return table


def _rows_of(table: Table, column: str, wanted: str | None) -> Table:
    # A ticker may be named only at the top of its rows, and not always in the same letter case.
    cells = filled_forward(table.text(column))
    first_spelling = {_key(cell): cell for cell in reversed(dict.fromkeys(cells))}
    tickers = [cell for cell in dict.fromkeys(cells) if first_spelling[_key(cell)] == cell]
    if wanted is None and len(set(table.dates.tolist())) == len(cells):
        raise SourceError(
            f"it holds several tickers: {listed(tickers)}. Choose one with "
            f"{option('ticker', tickers[0])}; if one instrument was renamed, give all its names, "
            "with commas between"
        )
    names = wanted.split(",") if wanted and _key(wanted) not in first_spelling else [wanted]
    chosen = {_key(pick(tickers, name and name.strip())) for name in names}
    table = table.select([_key(cell) in chosen for cell in cells])
    return replace(table, headers=[h for h in table.headers if h.name != column])


def _columns_of(table: Table, settings: SeriesSettings) -> Table:
    wanted = settings.ticker
    groups = {header.name: header.group for header in table.headers if header.group}
    if not groups and not any(is_plain_price(header.label) for header in table.headers):
        meanings = {header.name: meaning(header.label) for header in table.headers}
        priced = {m.qualifier for m in meanings.values() if m.field in _CLOSES}
        groups = {name: m.qualifier for name, m in meanings.items() if m.qualifier in priced - {""}}
    tickers = list(dict.fromkeys(groups.values()))
    if wanted and fold(wanted) not in map(fold, tickers) and table.find(wanted):
        tickers = []
    if tickers and (wanted or (len(tickers) > 1 and not settings.price_column)):
        ticker = pick(tickers, wanted)
        return replace(table, headers=[h for h in table.headers if groups.get(h.name) == ticker])
    if wanted:
        ticker = pick([name for name in table.names if table.is_numeric(name)], wanted)
        # A column named after its ticker holds prices, even if that is LOW or OPEN.
        only = next(header for header in table.headers if header.name == ticker)
        return replace(table, headers=[replace(only, label=settings.price)])
    return table


def _ticker_column(table: Table, wanted: str | None) -> str | None:
    """The column that says whose price each row is, where that matters."""
    named = [header.name for header in table.headers if holds_tickers(table, header)]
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
    several = [name for name in named if len(set(map(_key, set(table.text(name)))) - {""}) > 1]
    if wanted:
        spellings = {fold(wanted), fold(wanted.split(",")[0])}
        holding = [n for n in named if spellings.intersection(map(fold, set(table.text(n))))]
        return next(iter(holding + several + named), None)
    return next(iter(several), None)


def _key(ticker: str) -> str:
    return unicodedata.normalize("NFKC", ticker).casefold()


def pick(tickers: list[str], wanted: str | None) -> str:
    if wanted is None:
        raise SourceError(
            f"it holds several tickers: {listed(tickers)}. Choose one with "
            f"{option('ticker', tickers[0])}"
        )
    for spelling in (str, _key, fold):
        found = [ticker for ticker in tickers if spelling(ticker) == spelling(wanted)]
        if len(found) == 1:
            return found[0]
    raise SourceError(
        f"it has no ticker {quoted(wanted)}. Choose among {listed(tickers)} with "
        f"{option('ticker', 'NAME')}"
    )
