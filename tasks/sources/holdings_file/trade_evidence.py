"""Tells a list of trades from holdings."""

import numpy as np
import pandas as pd

from tasks.sources.holdings_file import cell_words
from tasks.sources.holdings_file.days import DateColumn, are_lots, is_watchlist
from tasks.sources.holdings_file.headers import PLAIN_PRICE
from tasks.sources.holdings_file.rows import Body, Log
from tasks.sources.holdings_options import HoldingsOptions
from tasks.tables import quoted
from tasks.tables.headers import fold

ADVICE = (
    "To add them up into holdings, give --trades (in the configuration: trades = true). If each "
    "date's rows are the whole book, give --no-trades (trades = false)"
)


def why_trades(body: Body, dates: DateColumn | None, options: HoldingsOptions, log: Log) -> str:
    """Return what shows that a table lists trades, or "" if it lists positions."""
    columns = body.columns
    if fold(body.section.name) == "trades":
        return "its section is called Trades"
    if options.trades is False or body.section.name or is_watchlist(body):
        return ""
    is_live = "price" in columns and columns.rank("price") < PLAIN_PRICE
    is_statement = is_live or "of_position" in columns or bool(dates and dates.meaning == "held")
    kinds = set(map(cell_words.trade_kind, columns.text("action", "side").unique()))
    if "action" in columns and ("sell" in kinds or not is_statement):
        why = f"{quoted(columns.first('action') or '')} has buys or sells"
        is_one_day = dates is None or dates.count == 1
        # One day's purchases add up to the same book.
        is_same = columns.is_own_format and is_one_day and "sell" not in kinds
        return "" if is_same and not options.trades else why
    is_executed = "of_trade" in columns and "date_traded" in columns and not columns.is_own_format
    if is_executed and "date_held" in columns and not columns.first("of_position", "value"):
        return f"it has a column {quoted(columns.first('of_trade') or '')}"
    if dates is None or dates.meaning in ("held", "unknown"):
        return ""
    has_price = "price" in columns and not is_live
    sides = {fold(cell) for cell in columns.text("side").unique()}
    is_dealt = bool(kinds & {"buy", "sell"}) and not sides & {"long", "short", "l"}
    is_order = has_price or (dates.meaning == "traded" and "sell" in kinds and not is_statement)
    if is_dealt and ((is_order and not columns.is_own_format) or not dates.lists_whole_book):
        return f"{quoted(columns.first('side') or '')} has buys or sells"
    if has_price and "amount" in columns and _is_paid_for(body):
        return f"{quoted(columns.first('amount') or '')} has the money paid for each row"
    is_book = dates.lists_whole_book and dates.count > 1 and dates.rows_a_day >= 1.5
    has_fees = "of_trade" in columns and not (is_statement or is_book)
    if has_fees and (has_price or not dates.lists_whole_book):
        why = f"it has a column {quoted(columns.first('of_trade') or '')}"
        if not columns.is_own_format:
            return why
    elif not (why := _hint_in_rows(dates, has_price, is_dealt)):
        return ""
    if options.trades or _is_beyond_doubt(dates, has_price or has_fees or is_dealt, options):
        return why
    log.warnings.append(f"the rows may be trades, since {why}. {ADVICE}")
    return ""


def _is_paid_for(body: Body) -> bool:
    """Return whether most rows' amounts are their cost, with the sign of money that is paid."""
    costs = body.numbers("quantity") * body.numbers("price")
    return bool(((costs != 0) & np.isclose(-body.numbers("amount"), costs, rtol=0.02)).mean() > 0.8)


def _hint_in_rows(dates: DateColumn, has_price: bool, is_dealt: bool) -> str:
    """Return what makes dated rows look like trades, although it may be a rotation, or ""."""
    is_own = dates.body.columns.is_own_format
    if are_lots(dates) or dates.count == 1:
        return ""
    if dates.lists_whole_book:
        if (is_dealt or has_price) and not is_own and not dates.keeps_quantities:
            return "the quantity of a name jumps about from one date to the next"
        if not has_price or dates.rows_a_day >= 1.5:
            return ""
        quantities = dates.body.numbers("quantity")
        is_mixed = (quantities < 0).any() and (quantities > 0).any()
        if is_mixed:
            return "one series is bought and sold at a price"
        is_plan = not is_own and dates.keeps_value and (np.abs(np.diff(quantities)) > 0).all()
        return "each date has about the same sum, as in a savings plan" if is_plan else ""
    is_few = dates.rows_a_day <= (1.5 if is_own else 2.5)
    is_hinted = is_few and dates.count > 2 if is_own else is_few or (has_price and dates.count > 2)
    return f"each date under {quoted(dates.name)} has other names" if is_hinted else ""


def _is_beyond_doubt(dates: DateColumn, has_price: bool, options: HoldingsOptions) -> bool:
    """Return whether hinted rows are trades. A book that rotates keeps its value; trades do not."""
    body = dates.body
    quantities = pd.Series(body.numbers("quantity"))
    is_sold_again = (quantities < 0).any() and (
        quantities.groupby(body.names.codes).sum() > -1e-9
    ).all()
    if body.columns.is_own_format:
        return bool(has_price and is_sold_again and not dates.keeps_value)
    if is_sold_again:
        return has_price or not options.is_configured
    return has_price and not dates.keeps_value
