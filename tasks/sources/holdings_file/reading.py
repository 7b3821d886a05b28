"""Reads a holdings file: finds its tables, takes those of positions, and joins their rows."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from tasks.errors import SourceError
from tasks.sources.holdings_file import (
    accounts,
    days,
    instruments,
    positions,
    trade_evidence,
    trades,
)
from tasks.sources.holdings_file.cell_words import is_closed
from tasks.sources.holdings_file.columns import Texts
from tasks.sources.holdings_file.contents import COLUMNS, HoldingsFile, tidy
from tasks.sources.holdings_file.headers import ACCOUNT_NUMBER, AMOUNTS, header_score
from tasks.sources.holdings_file.positions import BOOK
from tasks.sources.holdings_file.rows import Body, Log, read_body
from tasks.sources.holdings_file.sections import Section, find_sections
from tasks.sources.holdings_file.wide import read_wide
from tasks.sources.holdings_options import HoldingsOptions
from tasks.storage import Location, locate
from tasks.tables import listed, option, quoted
from tasks.tables.formats import read_grid
from tasks.tables.headers import fold
from tasks.tables.messages import about
from tasks.tables.options import ReadOptions

_CASH_IN_TITLE = re.compile(r"(?i)total cash\b\D*[\d,.]*[1-9][\d,.]*")


@dataclass(frozen=True)
class _Table:
    body: Body
    dates: days.DateColumn | None
    #: What shows that it lists trades; "" if it lists positions.
    why_trades: str
    title: list[str]
    account: str


def read_holdings(
    path: Location | str,
    options: ReadOptions | None = None,
    data: bytes | None = None,
    *,
    proposed: bool = False,
) -> HoldingsFile:
    """Read a file of holdings, or raise SourceError with the cause and the mend.

    `data` is the file's bytes, if they have been read already. `proposed` trades are read as
    they stand, whether they are laid out like holdings or like trades.

    >>> file = read_holdings("fund.csv", data=b"Ticker;Anzahl\\nSAP;1.200,5\\nEUR;(300)")
    >>> file.rows[["series", "quantity"]].values.tolist()
    [['SAP', 1200.5], ['EUR', -300.0]]
    """
    path, log = locate(path), Log()
    if not isinstance(options, HoldingsOptions):
        options = HoldingsOptions(**(options.model_dump() if options else {}))
    chosen = options.columns()
    named = frozenset(fold(chosen[role]) for role in ("series", *AMOUNTS) if role in chosen)
    grid = read_grid(path, options, data, partial(header_score, named=named))
    with about(path):
        if not grid:
            raise SourceError("it is empty")
    tables = _tables(find_sections(grid, named), path, options, log)
    if not tables:
        return replace(read_wide(grid, path, options), name=path.name)
    with about(path):
        tables = _wanted(tables, options, log, proposed)
    are_trades = bool(options.trades or (proposed and tables[0].why_trades))
    parts = [_read(table, options, log, are_trades) for table in tables]
    with about(path):
        file = _joined(_without_repeats(parts, tables, log), tables, options, log, are_trades)
    file = replace(file, name=path.name)
    if grid.guessed_encoding:
        _warn_of_encoding(file, grid.guessed_encoding)
    log.remarks[:] = dict.fromkeys(log.remarks)
    if proposed:
        return replace(file, are_trades=False)
    return replace(file, rows=file.rows.assign(price=np.nan)) if are_trades else file


def _tables(
    sections: list[Section], path: Location, options: HoldingsOptions, log: Log
) -> list[_Table]:
    """Return the tables of positions or trades. A title holds until the next one."""
    tables: list[_Table] = []
    title: list[str] = []
    account, faults = "", []
    for section in sections:
        title = [*title, *section.title]
        account = accounts.account_in(section.title) or account
        for line in filter(_CASH_IN_TITLE.fullmatch, section.title):
            log.warnings.append(
                f"{quoted(line)} stands above the table, and is not counted. To count it, add a "
                "row with the currency's code as its name"
            )
        body = None
        try:
            body = None if section.kind == "other" else read_body(section, path, options, log)
        except SourceError as error:
            # A fault in a table of trades or dividends does not matter beside one of positions.
            if options.trades or header_score(section.labels) != 1:
                raise
            faults.append(error)
        if body is None:
            _leave_out(section, "it has no positions", log)
            is_known = section.name or any(map(is_closed, section.title[-1:]))
            if not is_known and not any(map(_names_payments, section.labels)):
                log.warnings.append(
                    f"the table on {section.place} was left out, since it does not look like "
                    f"positions: it has {listed(filter(None, section.labels), 4)}"
                )
        elif section.kind == "cash":
            tables.append(_Table(body, None, "", title, account))
        else:
            dates = days.find_date_column(body, options)
            why = trade_evidence.why_trades(body, dates, options, log)
            tables.append(_Table(body, dates, why, title, account))
    if faults and all(table.why_trades for table in tables):
        raise faults[0]
    return tables


def _names_payments(label: str) -> bool:
    return bool(re.search(r"(?i)pay date|dividend|transaction|trade date", label))


def _leave_out(section: Section, why: str, log: Log) -> None:
    what = section.name or ", ".join(filter(None, section.labels))
    log.left_out.append((int(section.rows.lines[0]), what, f"the table on {section.place}: {why}"))


def _wanted(
    tables: list[_Table], options: HoldingsOptions, log: Log, proposed: bool
) -> list[_Table]:
    """Return the tables of positions, or those of trades if the user wants them."""
    listing = [table for table in tables if table.why_trades]
    holding = [table for table in tables if not table.why_trades]
    has_positions = any(table.body.section.kind == "holdings" for table in holding)
    if listing and (options.trades or (proposed and not has_positions)):
        wanted, others, why = listing, holding, "it lists positions, and trades were asked for"
    elif listing and not has_positions:
        raise SourceError(
            f"it is a list of trades, not of holdings: {listing[0].why_trades}. "
            + trade_evidence.ADVICE
        )
    else:
        wanted, others, why = holding, listing, "it lists trades"
    for table in others:
        _leave_out(table.body.section, why, log)
        log.remarks.append(f"The table on {table.body.section.place} is left out: {why}")
    return wanted


def _warn_of_unread_prices(rows: pd.DataFrame, cells: Texts, terms: pd.DataFrame, log: Log) -> None:
    """Warn of bonds and options whose price is no number, as they are then valued without one."""
    priced = terms["name"][terms["type"].isin(["bond", "option"])]
    unread = rows["series"].isin(priced) & ~np.isfinite(rows["price"]) & np.asarray(cells != "")
    if unread.any():
        log.warnings.append(
            f"there is no number for the price of {listed(list(rows['series'][unread].unique()))} "
            f"(line {rows['line'][unread].iloc[0]}), so the value rests on market data alone: "
            "mend the price, or leave its cell empty"
        )


def _read(table: _Table, options: HoldingsOptions, log: Log, are_trades: bool) -> HoldingsFile:
    """Parse one table of a holdings file into positions or trades, each with its `account`."""
    tickers, body = table.body.names, instruments.named_apart(table.body)
    lines = body.table.rows.lines
    if are_trades:
        body, quantities = trades.signed_trades(body, log)
        if not quantities.size:
            raise body.table.error("it has no buys or sells")
        numbers = {"quantity": quantities, "price": body.numbers("price")}
        is_cash = np.zeros(quantities.size, bool)
    else:
        body, numbers, is_cash = positions.amounts_of(body, options, log)
    tickers = (
        tickers[np.isin(lines, body.table.rows.lines)] if len(lines) > len(body.names) else tickers
    )
    dates = table.dates and replace(table.dates, body=body)
    if dates and len(lines) == len(body.names):
        dates = table.dates
    if are_trades:
        held = dates.days(options) if dates else np.full(len(body.names), "NaT", "datetime64[us]")
    else:
        dates = days.column_held(dates, options, log)
        if dates is None and options.date_column is None:
            days.check_periods(body)
        held = (
            days.days_in(dates, options, log)
            if dates
            else days.day_in(table.title, body, options, log)
        )
    names, securities = positions.securities_of(body, numbers, is_cash, options)
    groups = body.columns.text("group")
    rows = pd.DataFrame(
        {"date": held, "series": names, "group": groups, "line": body.table.rows.lines}
        | {key: numbers.get(key, np.nan) for key in COLUMNS[3:-1]}
        | {"account": accounts.accounts_of(body, table.account, options)}
    )
    if not are_trades:
        positions.check_one_company(body, names, rows, is_cash)
    if abs(np.nansum(rows["market_value"]) / (body.total or np.nan) - 1) > 0.01:
        log.warnings.append(
            f"the rows on {body.section.place} are worth {np.nansum(rows['market_value']):,.2f}, "
            f"but their total is given as {body.total:,.2f}: some may be missing"
        )
    terms = instruments.terms_of(body, names, tickers, rows, options)
    terms = terms[~terms["name"].isin(names[is_cash])]
    if len(terms) and not are_trades:
        _warn_of_unread_prices(rows, body.columns.text("price"), terms, log)
    if len(terms):
        instruments.check_sizes(rows, terms, securities, log)
    roles = ("series", *AMOUNTS, "price", "quote_currency", "currency", "group", "side", "action")
    shown = {role: body.columns.first(role) for role in (*roles, "account", "multiplier")}
    shown["date"] = dates.name if dates else None
    if options.multiplier_column:
        # An instrument's multiplier is among its terms.
        is_plain = ~rows["series"].isin(terms["name"][terms["maturity"].notna()])
        sizes = pd.Series(body.numbers("multiplier", strict=True)).where(is_plain).replace(0, 1)
        rows["quantity"] *= sizes.fillna(1)
    return HoldingsFile(rows, securities, terms, columns={k: v for k, v in shown.items() if v})


def _without_repeats(
    parts: list[HoldingsFile], tables: list[_Table], log: Log
) -> list[HoldingsFile]:
    """Leave out a table that lists an earlier one again: by lot, or looking through its funds."""

    def keys(rows: pd.DataFrame) -> set[tuple[str, ...]]:
        return set(
            map(tuple, rows[["account", "date", "series"]].astype(str).to_numpy(na_value=""))
        )

    def is_whole(rows: pd.DataFrame) -> bool:
        return bool(np.isclose(rows["weight"].sum(), [1, 100], rtol=0.03).any())

    kept = parts[:1]
    for part, table in zip(parts[1:], tables[1:], strict=True):
        first, section = parts[0].rows, table.body.section
        own, known = keys(part.rows), keys(first)
        same_place = {key[:2] for key in own} == {key[:2] for key in known}
        is_other_view = own <= known and section.labels != tables[0].body.section.labels
        if (
            not section.name
            and same_place
            and (is_other_view or (is_whole(first) and is_whole(part.rows)))
        ):
            _leave_out(section, "it lists the holdings again", log)
            log.warnings.append(
                f"the table on {section.place} was left out, since it seems to list the same "
                "holdings again"
            )
        else:
            kept.append(part)
    return kept


def _joined(
    parts: list[HoldingsFile],
    tables: list[_Table],
    options: HoldingsOptions,
    log: Log,
    are_trades: bool,
) -> HoldingsFile:
    rows = (
        parts[0].rows if len(parts) == 1 else pd.concat([p.rows for p in parts], ignore_index=True)
    )
    if rows["date"].isna().any() and rows["date"].notna().any():
        if rows["date"].nunique() > 1:
            raise SourceError("some of its tables have dates and others none: give all a date")
        rows = rows.assign(date=rows["date"].max())
    columns = tables[0].body.columns
    was_added = "account" in columns and columns.rank("account") < ACCOUNT_NUMBER
    rows = accounts.choose_accounts(rows, options, options.is_configured or was_added, log)
    securities = {name: one for part in parts for name, one in part.securities.items()}
    by_weight = rows["quantity"].isna() & rows["value"].isna()
    if options.value is not None or by_weight.any():
        if are_trades:
            raise SourceError("trades have their own size: give no value")
        rows = positions.weights_as_values(rows, options, log)
        in_book = {"value_in": BOOK, "market_value_in": BOOK}
        securities = {name: replace(one, **in_book) for name, one in securities.items()}  # type: ignore[arg-type]
    if options.account is not None and not are_trades:
        rows = accounts.carried_forward(rows, log)
    rows = tidy(rows)
    names = set(rows["series"].unique())
    terms = pd.concat([part.terms for part in parts], ignore_index=True)
    file = HoldingsFile(
        rows,
        {name: one for name, one in securities.items() if name in names},
        terms[terms["name"].isin(names)].reset_index(drop=True),
        log,
        are_trades,
        is_snapshot=not (are_trades or columns.is_own_format) and rows["date"].nunique() == 1,
        columns=parts[0].columns,
    )
    if are_trades:
        log.remarks.append(f"{len(rows):,} trades are added up. Cash is not counted")
        net = rows.groupby("series")["quantity"].sum()
        is_short = (net < -1e-9) & ~net.index.isin(file.terms["name"])
        if is_short.any() and options.trades:
            log.warnings.append(
                f"the trades sell more of {listed(net.index[is_short])} than they buy. That is a "
                "short position, unless the list begins after the purchase"
            )
    return file


def _warn_of_encoding(file: HoldingsFile, encoding: str) -> None:
    texts = [*file.securities, *file.rows["group"].unique()]
    texts += [one.description for one in file.securities.values()]
    names = [text for text in dict.fromkeys(texts) if not text.isascii()]
    if spoilt := [name for name in names if "\ufffd" in name]:
        problem = f"some of its bytes are not {encoding}, so {listed(spoilt, 3)} is garbled"
    elif names:
        problem = f"its encoding is a guess, {encoding}, which gives names like {listed(names, 3)}"
    else:
        return
    # A Western code page is seldom a wrong guess.
    log = file.log.remarks if encoding == "cp1252" and not spoilt else file.log.warnings
    log.append(f"{problem}. If that is wrong, give {option('encoding', 'NAME')}")
