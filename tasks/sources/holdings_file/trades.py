"""Tells a list of trades from holdings, and adds trades up into dated holdings."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tasks.sources.holdings_file import cell_words
from tasks.sources.holdings_file.days import DateColumn, are_lots, is_watchlist
from tasks.sources.holdings_file.headers import PLAIN_PRICE
from tasks.sources.holdings_file.rows import Body, Log, each
from tasks.sources.holdings_options import HoldingsOptions
from tasks.tables import listed, quoted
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
        return f"{quoted(columns.first('action') or '')} has buys or sells"
    if dates is None or dates.meaning in ("held", "unknown"):
        return ""
    is_book = dates.lists_whole_book and dates.count > 1
    has_price = "price" in columns and not is_live
    sides = {fold(cell) for cell in columns.text("side").unique()}
    is_dealt = kinds & {"buy", "sell"} and not sides & {"long", "short", "l"}
    if is_dealt and ((has_price and not columns.is_own_format) or not dates.lists_whole_book):
        return f"{quoted(columns.first('side') or '')} has buys or sells"
    has_fees = "of_trade" in columns and not is_statement
    if (
        has_fees
        and (has_price or not dates.lists_whole_book)
        and not (is_book and dates.rows_a_day >= 1.5)
    ):
        return f"it has a column {quoted(columns.first('of_trade') or '')}"
    if are_lots(dates):
        return ""
    if dates.lists_whole_book:
        is_suspect = is_book and (is_dealt or has_price) and not columns.is_own_format
        if is_suspect and not dates.keeps_quantities:
            return "the quantity of a name jumps about from one date to the next"
        quantities = body.numbers("quantity") if has_price and dates.rows_a_day < 1.5 else None
        is_mixed = quantities is not None and np.nanmin(quantities) < 0 < np.nanmax(quantities)
        return "one series is bought and sold at a price" if is_mixed and is_book else ""
    why = f"each date under {quoted(dates.name)} has other names"
    is_few = dates.rows_a_day <= (1.5 if columns.is_own_format else 2.5)
    if is_few and has_price and (dates.count > 2 or not columns.is_own_format):
        return why
    if dates.count > 2 and (is_few or (has_price and not columns.is_own_format)):
        if not (options.is_configured or columns.is_own_format):
            return why
    elif not is_few or columns.is_own_format:
        return ""
    log.warnings.append(f"the rows may be trades, since {why}. {ADVICE}")
    return ""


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
    # A dividend's row may give the shares on which it is paid.
    held = pd.Series(np.where(kinds == "sell", -1, kinds == "buy") * np.abs(quantities)).fillna(0)
    by_name = held.groupby(body.names.codes)
    for so_far in (by_name.cumsum(), by_name.transform("sum") - by_name.cumsum()):
        moves_cash |= (kinds == "cash") & np.isclose(so_far, quantities)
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
