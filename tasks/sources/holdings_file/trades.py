"""Tells a list of trades from holdings, and adds trades up into dated holdings."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tasks.sources.holdings_file import cell_words
from tasks.sources.holdings_file.days import DateColumn, are_lots, is_watchlist
from tasks.sources.holdings_file.headers import PLAIN_PRICE
from tasks.sources.holdings_file.rows import Body, Log, each
from tasks.sources.holdings_options import HoldingsOptions
from tasks.tables import listed, option, quoted
from tasks.tables.headers import fold
from tasks.tables.numbers import Floats

ADVICE = (
    "To add them up into holdings, give --trades (in the configuration: trades = true). If each "
    "date's rows are the whole book, give --no-trades (trades = false)"
)
#: What is left of trades that cancel is rounding, below this share of their sizes.
_ROUNDING = 1e-12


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
        return "one series is bought and sold at a price" if is_mixed else ""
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


def signed_trades(body: Body, log: Log) -> tuple[Body, Floats]:
    """Return the rows that change a quantity, and the change. Refuse a kind that is not known."""
    skipped = each(body.columns.text("status"), cell_words.is_not_filled)
    log.leave_out(body.table, skipped, "an order that was not filled")
    quantities = body.numbers("quantity" if "quantity" in body.columns else "face", strict=True)
    actions = body.columns.text("action", "side")
    kinds = each(actions, _kind)
    is_trade = np.isin(kinds, ("buy", "sell"))
    moves_cash = each(body.names, lambda name: not name or cell_words.is_cash(name))
    moves_cash |= each(body.columns.text("class"), lambda name: fold(name) == "forex")
    moves_cash |= (np.nan_to_num(quantities) == 0) & ~is_trade & (kinds != "corporate")
    moves_cash |= (np.nan_to_num(quantities) == 0) & each(actions, cell_words.is_payment)
    # A dividend's row may give the shares on which it is paid, which were held on some day.
    held = pd.Series(np.where(kinds == "sell", -1, kinds == "buy") * np.abs(quantities)).fillna(0)
    by_name = held.groupby(body.names.codes)
    for so_far in (by_name.cumsum(), by_name.transform("sum") - by_name.cumsum()):
        once_held = pd.MultiIndex.from_arrays([body.names.codes, so_far.round(6)])
        paid_on = pd.MultiIndex.from_arrays([body.names.codes, quantities.round(6)])
        moves_cash |= (kinds == "cash") & paid_on.isin(once_held)
    log.leave_out(body.table, moves_cash & ~skipped, "it moves only cash")
    kept = ~(skipped | moves_cash)
    is_signed = (kinds == "signed") | ((kinds == "transfer") & (quantities < 0))
    if (unknown := kept & ~is_trade & ~is_signed).any():
        raise body.table.error(
            f"it is not clear what {listed(dict.fromkeys(actions[unknown]))} does to a quantity, "
            f"as on line {body.table.lines[unknown.argmax()]}. Write buy or sell for such rows, "
            "or remove them. A split is taken from the prices, and needs no row"
        )
    for row in np.flatnonzero(kept & ~np.isfinite(quantities))[:1]:
        raise body.table.error(
            f"line {body.table.lines[row]} has no quantity of {quoted(body.names[row])}"
        )
    amounts = body.numbers("amount")[kept & (kinds == "signed")]
    if (amounts < 0).any() and (amounts > 0).any() and not (quantities < 0).any():
        raise body.table.error(
            "money is both paid and received, but nothing says which rows are sales. Name the "
            f"column of buys and sells with {option('side_column', 'NAME')}"
        )
    signed = np.where(is_trade, np.where(kinds == "buy", 1, -1) * np.abs(quantities), quantities)
    if (kept & (kinds == "buy") & (quantities < 0)).any():
        row = int((kept & (kinds == "buy") & (quantities < 0)).argmax())
        raise body.table.error(
            f"line {body.table.lines[row]} buys a negative quantity. If it cancels a purchase, "
            "write it as a sale"
        )
    return body.select(kept), signed[kept]


def _kind(action: str) -> str:
    if fold(action) in ("long", "l"):
        return "buy"
    return cell_words.trade_kind(action) if action else "signed"


def added_up(trades: pd.DataFrame, splits: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Return what is held after each day's trades, in the shares of that day.

    `splits` has the `date` and `ratio` of each series' splits.
    """
    days, dates = pd.factorize(trades["date"], sort=True, use_na_sentinel=False)
    places, lines = pd.factorize(pd.MultiIndex.from_frame(trades[["series", "group"]]))
    changes = np.zeros((len(dates), len(lines)))
    np.add.at(changes, (days, places), trades["quantity"].to_numpy())
    # Each trade is added in today's shares, and each sum is turned back into those of its day.
    factors = np.ones_like(changes)
    for line, (name, _) in enumerate(lines):
        for since, ratio in splits[name][["date", "ratio"]].to_numpy() if name in splits else ():
            factors[dates < since, line] *= ratio
    held = np.cumsum(changes * factors, axis=0)
    held[np.abs(held) <= _ROUNDING * np.cumsum(np.abs(changes * factors), axis=0)] = 0.0
    keep = held != 0
    keep[~keep.any(axis=1), 0] = True
    day, place = np.nonzero(keep)
    rows = pd.DataFrame(
        {
            "date": dates[day],
            "series": lines.get_level_values(0)[place],
            "group": lines.get_level_values(1)[place],
            "quantity": (held / factors)[keep],
        }
    )
    rows = rows.astype({"series": "str", "group": "str"}).assign(named=rows["series"])
    return rows.reindex(columns=trades.columns)
