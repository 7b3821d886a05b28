"""Adds a list of trades up into dated holdings."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tasks.sources.holdings_file import cell_words
from tasks.sources.holdings_file.rows import Body, Log, each
from tasks.tables import listed, option, quoted
from tasks.tables.headers import fold
from tasks.tables.numbers import Floats

#: What is left of trades that cancel is rounding, below this share of their sizes.
_ROUNDING = 1e-12


def signed_trades(body: Body, log: Log) -> tuple[Body, Floats]:
    """Return the trades that change a position, and their signed quantities (sales negative).

    Refuse a kind of trade that is not known.
    """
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
