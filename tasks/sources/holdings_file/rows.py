"""Turns one table into rows of positions, without its headings, totals, lots and footers."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

import risk
from tasks.errors import SourceError
from tasks.sources.holdings_file import cell_words
from tasks.sources.holdings_file.columns import (
    Columns,
    Texts,
    find_columns,
    missing_columns,
    same_text,
    text_of,
)
from tasks.sources.holdings_file.headers import AMOUNTS, IDENTIFIERS, roles_of, scale_in
from tasks.sources.holdings_file.sections import Section
from tasks.sources.holdings_options import HoldingsOptions
from tasks.sources.terms import term_columns
from tasks.storage import Location
from tasks.tables import Table, quoted
from tasks.tables.cells import Mask
from tasks.tables.date_cells import looks_like_date
from tasks.tables.grid import cell_at
from tasks.tables.headers import fold, names_date
from tasks.tables.messages import about
from tasks.tables.numbers import Floats, looks_like_number
from tasks.tables.table import table_under
from tasks.tables.widths import check_widths

#: Lots and unlabelled totals are looked for row by row, in tables up to this long.
_SMALL = 20_000


@dataclass
class Log:
    """The warnings, remarks and left-out lines that are collected while a holdings file is read."""

    #: What may make the figures wrong.
    warnings: list[str] = field(default_factory=list)
    #: What was decided for the user.
    remarks: list[str] = field(default_factory=list)
    #: The line, its text and the reason, for each row that is not taken.
    left_out: list[tuple[int, str, str]] = field(default_factory=list)

    def copy(self) -> "Log":
        return Log(list(self.warnings), list(self.remarks), self.left_out)

    def leave_out(self, table: Table, rows: Mask, reason: str) -> None:
        dropped = table.rows.take(rows)
        for line, row in zip(dropped.lines.tolist(), dropped, strict=True):
            self.left_out.append((line, ", ".join(filter(None, row)), reason))


@dataclass(frozen=True)
class Body:
    """The data rows of one table in a holdings file, without its headings, totals and footers."""

    section: Section
    columns: Columns
    names: Texts
    #: For each row, the nearest heading above it within the table.
    headings: Texts
    #: The market value on the table's last line of totals.
    total: float = np.nan

    @property
    def table(self) -> Table:
        return self.columns.table

    def select(self, mask: Mask) -> "Body":
        return Body(
            self.section,
            self.columns.select(mask),
            self.names[mask],
            self.headings[mask],
            self.total,
        )

    def numbers(self, role: str, *, strict: bool = False) -> Floats:
        """Return the role's numbers, NaN where there is none. Only `strict` refuses a bad cell."""
        for column in self.columns.every(role):
            try:
                return self.table.numbers(column, lenient=not strict) * scale_in(column)
            except SourceError:
                if strict:
                    raise
        return np.full(len(self.names), np.nan)


def each(texts: Any, function: Callable[[str], Any]) -> npt.NDArray[Any]:
    """Apply a function to each row's text, calling it once for each different one."""
    texts = pd.Categorical(texts)
    return np.asarray(np.array([function(text) for text in [*texts.categories, ""]])[texts.codes])


def replaced(texts: Texts, rows: Mask, others: Any) -> Texts:
    """Return each row's text, taken from `others` in the chosen rows."""
    if not rows.any():
        return texts
    return pd.Categorical(
        pd.Series(texts).astype("str").mask(rows, pd.Series(others).astype("str"))
    )


def read_body(section: Section, path: Location, options: HoldingsOptions, log: Log) -> Body | None:
    """Return a table's positions or trades, or None if it has none."""
    labels = section.labels
    # A flex statement marks where its sections and accounts begin and end.
    no_row = "[BE]O[FAS]" if labels[:1] == ["HEADER"] else "(#|//) .*"
    rows = section.rows.take(~section.rows.column(0).matching(no_row))
    if any(labels):
        labels = labels[: 2 + max(place for place, label in enumerate(labels) if label)]
        if not labels[-1] and "local_value" not in roles_of(labels[-2]):
            labels = labels[:-1]
    lone = np.flatnonzero(rows.filled == 1)
    is_heading = np.zeros(len(rows), bool)
    is_heading[lone] = [_is_heading(rows[row], labels, row == len(rows) - 1) for row in lone]
    texts = ["", *("".join(row) for row in rows.take(is_heading))]
    for line, text in zip(rows.lines[is_heading].tolist(), texts[1:], strict=True):
        log.left_out.append((line, text, "a heading or a remark"))
    if is_heading.all():
        return None
    headings = pd.Categorical(texts).take(np.cumsum(is_heading)[~is_heading])
    table = table_under(labels, rows.take(~is_heading), path, options)
    columns = _cash_columns(table) if section.kind == "cash" else find_columns(table, options)
    is_bonds = {"maturity", "coupon"} <= term_columns(table).keys()
    if not (("series" in columns or is_bonds) and columns.first(*AMOUNTS)):
        raise table.error(missing_columns(table, columns))
    if table.find("pay date") and "of_trade" in columns and not columns.first("price", "value"):
        raise table.error("it lists dividends, not holdings. Export the open positions")
    body = Body(section, columns, _names(columns), headings)
    body = _without_lots(_without_totals(_without_footers(body, log), log), log)
    body = _without_deposits(_without_closed(body, log), log)
    offsets = each(body.columns.text("class"), lambda kind: fold(kind) == "syntheticcash")
    body = _dropped(body, offsets, "it only offsets a future's notional", log)
    if not len(body.names):
        return None
    _check_widths(body, labels)
    return body


def _is_heading(row: list[str], labels: list[str], is_last: bool) -> bool:
    """Return whether a row of one cell is text, and not a position that lacks its figures."""
    place, cell = next((place, cell) for place, cell in enumerate(row) if cell)
    label = cell_at(labels, place)
    if looks_like_date(cell):
        return not (names_date(label) or "date_held" in roles_of(label))
    if looks_like_number(cell):
        return False
    if cell_words.is_class_heading(cell) and not cell.isupper():
        return True
    if cell_words.is_total(cell) or cell_words.FOOTER.fullmatch(cell) or len(cell) > 40:
        return True
    if not roles_of(label).keys() & {*IDENTIFIERS}:
        return True
    if cell_words.TICKER.fullmatch(cell) and cell.isupper():
        return len(cell) > 5 and cell_words.is_class_heading(cell)
    return len(labels) > 3 or (" " in cell and (len(row) == 1 or is_last))


def _cash_columns(table: Table) -> Columns:
    """Return the columns of a table of cash. Description, if there is one, has the currency."""
    names = table.find("description") or table.find("currency")[-1:]
    return Columns(
        table,
        {
            "series": names,
            "quantity": table.find(
                "quantity", "total", "balance", "cash balance", "saldo", "amount"
            )[:1],
        },
    )


def _names(columns: Columns) -> Texts:
    """Return each row's name: its series, or else its first other identifier."""
    names = same_text("", len(columns.table.dates))
    for place, column in enumerate(columns.every("series", *IDENTIFIERS)):
        if not (lacking := each(names, lambda name: not name)).any():
            break
        texts = text_of(columns.table, column)
        is_name = ~each(texts, lambda text: bool(cell_words.NO_NAME.fullmatch(text)))
        names = texts if not place and is_name.all() else replaced(names, lacking & is_name, texts)
    return names


def _dropped(body: Body, rows: Mask, reason: str, log: Log) -> Body:
    if not rows.any():
        return body
    log.leave_out(body.table, rows, reason)
    return body.select(~rows)


def _without_footers(body: Body, log: Log) -> Body:
    """Drop the remarks below a table. A ticker without a figure stays, and is refused later."""
    rows, footers = body.table.rows, np.zeros(len(body.names), bool)
    amounts = [body.table.cells(column) for column in body.columns.every(*AMOUNTS)]
    for row in range(len(rows) - 1, -1, -1):
        cells = [cell for cell in rows[row] if cell]
        is_remark = len(cells) <= 3 and cell_words.FOOTER.fullmatch(cells[0])
        is_prose = len(cells[0]) > 40 or len(cells[0].split()) > 4
        if not (is_remark or (is_prose and not any(looks_like_number(a[row]) for a in amounts))):
            break
        footers[row] = True
    return _dropped(body, footers, "a footer", log)


def _without_totals(body: Body, log: Log) -> Body:
    """Drop a holdings table's total rows, recognised by their label and their figures.

    The label is not enough, since a share may be called Total.
    """
    rows, names = body.table.rows, body.names
    unnamed = each(names, lambda name: not name)
    labels = names
    if unnamed.any():
        labels = replaced(names, unnamed, rows.column(0).text.to_pandas())
    labelled = each(labels, cell_words.is_total)
    if len(names) > 2 and not cell_words.is_cash(str(names[-1])):
        # A total may bear the portfolio's name, in place of a ticker.
        unnamed[-1] |= not body.columns.text("series")[-1]
    if not (candidates := np.flatnonzero(labelled | (unnamed & (len(names) < _SMALL)))).size:
        return body
    roles = [role for role in AMOUNTS if role in body.columns]
    amounts = {role: body.numbers(role) for role in roles}
    is_total, start = np.zeros(len(names), bool), 0
    for row in candidates.tolist()[:_SMALL]:
        given = {role: own for role, own in amounts.items() if not np.isnan(own[row])}
        spans = (slice(start, row), slice(row), slice(row + 1, None))
        adds_up = bool(given) and any(
            (~is_total[span]).sum() > (0 if labelled[row] or "quantity" not in given else 1)
            and all(
                np.isclose(own[row], np.nansum(own[span][~is_total[span]]), rtol=2e-4)
                for own in given.values()
            )
            for span in spans
        )
        is_uncounted = (
            "quantity" in amounts and not given.keys() & {"quantity", "face"}
        ) and not body.columns.is_own_format
        label = str(labels[row])
        if adds_up or (
            labelled[row]
            and (cell_words.is_sure_total(label) or not given or is_uncounted)
            and not (given and cell_words.is_cash(label))
        ):
            is_total[row], start = True, row + 1
    total = amounts["value"][-1] if "value" in amounts and is_total[-1:].sum() == 1 else np.nan
    # Below the grand total stand figures such as the year's gain, which have no ticker.
    is_below = np.arange(len(names)) >= (start or len(names))
    is_below &= each(body.columns.text("series"), lambda name: not name)
    is_below &= ~each(names, cell_words.is_cash) & np.isnan(amounts.get("quantity", 0))
    log.leave_out(body.table, is_below, "a footer")
    log.leave_out(body.table, is_total, "a total")
    body = body.select(~(is_total | is_below))
    is_whole = is_total.sum() == 1 and "currency" not in body.columns
    return Body(
        body.section, body.columns, body.names, body.headings, total if is_whole else np.nan
    )


def _without_lots(body: Body, log: Log) -> Body:
    """Drop the lots that are listed under their position."""
    details = each(body.columns.text("detail"), fold)
    whole = next((one for one in ("summary", "order", "trade") if one in details), None)
    lots = (details != whole) & (details != "") if whole else np.zeros(details.size, bool)
    if lots.any() or details.size > _SMALL or "quantity" not in body.columns:
        return _dropped(body, lots, "a lot of the position above", log)
    names, filled = list(body.names), body.table.rows.filled
    marked = each(body.names, lambda name: bool(re.fullmatch(r"(?i)|(tax )?lot\b.*", name)))
    marked |= each(body.names, lambda name: looks_like_date(name) and not name.isdigit())
    if not marked.any() and not (body.names[1:] == body.names[:-1]).any():
        return body
    quantities, top = body.numbers("quantity"), 0
    dated = np.array([sum(map(looks_like_date, row)) for row in body.table.rows])
    while top < len(names):
        end = top + 1
        # A lot under the position's own name has a day of purchase, which the position lacks.
        while end < len(names) and (
            marked[end]
            or (names[end] == names[top] and dated[end] > dated[top] and filled[end] > 2)
        ):
            end += 1
        if not marked[top] and np.isclose(quantities[top], quantities[top + 1 : end].sum()):
            lots[top + 1 : end] = True
        top = end
    return _dropped(body, lots, "a lot of the position above", log)


def _without_closed(body: Body, log: Log) -> Body:
    """Drop the rows that a status, a day of sale or a heading shows to be held no longer."""
    if "action" in body.columns or "date_held" in body.columns or body.columns.is_own_format:
        return body
    closed = each(body.columns.text("status"), cell_words.is_closed)
    closed |= each(body.columns.text("closed"), looks_like_date)
    titled = any(map(cell_words.is_closed, body.section.title[-1:]))
    closed |= each(body.headings, lambda text: cell_words.is_closed(text) if text else titled)
    if closed.any():
        log.remarks.append(f"{closed.sum():,} closed position(s) are left out")
    return _dropped(body, closed, "a position that is closed", log)


def _without_deposits(body: Body, log: Log) -> Body:
    """Drop a Yahoo portfolio's deposits and withdrawals, which are no balance of cash."""
    deposits = each(body.names, lambda name: name == "$$CASH_TX")
    if deposits.any():
        log.warnings.append("it lists deposits, but no balance of cash, so cash is not counted")
    return _dropped(body, deposits, "a deposit or a withdrawal", log)


def _check_widths(body: Body, labels: list[str]) -> None:
    """Refuse holdings rows whose values may be in the wrong columns. Cash rows may be short."""
    rows = body.table.rows
    if rows.separator is None:
        return
    is_balance = each(body.headings, cell_words.is_cash) & each(body.names, risk.is_currency)
    is_cut = (rows.widths < len(labels)) & (each(body.names, cell_words.is_cash) | is_balance)
    rows = rows.take(~is_cut)
    with about(body.table.path):
        if rows and check_widths(rows, labels, len(body.section.labels)):
            raise SourceError(f"line {rows.lines[-1]} is cut short: complete or remove it")


def side_signs(body: Body, role: str) -> Floats:
    """Return -1 for each row that a column or a heading marks as short, and else 1."""
    titles = [body.section.name, *body.section.title[-1:]]
    is_short = any(map(cell_words.is_short_heading, titles))
    shorts = each(
        body.headings, lambda text: cell_words.is_short_heading(text) if text else is_short
    )
    column, counted = body.columns.first("short"), body.columns.first("quantity") or ""
    if fold(column or "") in ("short", "isshort") and "long" not in fold(counted):
        shorts = shorts | each(text_of(body.table, column), lambda c: fold(c) in cell_words.YES)
    for name in body.table.find("type", "position type", "holding type", "security type"):
        shorts = shorts | each(text_of(body.table, name), cell_words.is_short_heading)
    cells = body.columns.text(role, "side")
    signs = each(cells, _side)
    for row in np.flatnonzero(np.isnan(signs))[:1]:
        raise body.table.error(
            f"line {body.table.lines[row]} has {quoted(cells[row])} under "
            f"{quoted(body.columns.first(role, 'side') or '')}: write long or short, or buy or sell"
        )
    return np.where(shorts, -1.0, signs)


def _side(cell: str) -> float:
    if (sign := cell_words.SIDES.get(fold(cell))) is not None:
        return sign
    if fold(cell) in ("flat", "net", "na"):
        return 1.0
    return {"buy": 1.0, "sell": -1.0}.get(cell_words.trade_kind(cell), np.nan)


def quote_currencies(body: Body) -> Texts:
    """Return the currency of each row's price, or "" where the file gives none."""
    if body.columns.first("quote_currency", "currency"):
        texts = body.columns.text("quote_currency", "currency")
        is_blank = each(texts, lambda text: bool(cell_words.NO_NAME.fullmatch(text)))
        return replaced(texts, is_blank, same_text("", is_blank.size))

    def code_in(cell: str) -> str:
        return next(filter(risk.is_currency, re.findall(r"\b[A-Z]{2}[A-Zp]\b", cell)), "")

    return pd.Categorical(each(body.columns.text("local_value"), code_in))
