"""Reads what each row holds: its quantity or value, whether it is cash, and what identifies it."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import risk
from tasks.errors import SourceError
from tasks.sources.holdings_file import cell_words
from tasks.sources.holdings_file.columns import Texts, text_of
from tasks.sources.holdings_file.days import is_watchlist
from tasks.sources.holdings_file.headers import currency_in
from tasks.sources.holdings_file.rows import (
    Body,
    Log,
    each,
    quote_currencies,
    replaced,
    side_signs,
)
from tasks.sources.holdings_options import HoldingsOptions
from tasks.sources.terms import term_columns
from tasks.tables import option, quoted
from tasks.tables.cells import Mask
from tasks.tables.headers import fold, words
from tasks.tables.numbers import Floats, is_missing, looks_like_number

#: Stands for the book's currency, which the reader does not know.
BOOK = "book"

_MAJOR = ("USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD")


@dataclass(frozen=True)
class Security:
    """The details that a holdings file gives of one security, such as its currency."""

    description: str = ""
    #: Its other tickers and its codes, such as an ISIN.
    identifiers: tuple[str, ...] = ()
    #: The currency of its price; "" if the file does not say.
    currency: str = ""
    has_price: bool = False
    #: The currency of its `value` and of its `market_value`: a code, BOOK, or "" for the price's.
    value_in: str = ""
    market_value_in: str = ""
    #: The currency, or BOOK, if the file shows that it is cash or a money-market fund.
    cash_in: str = ""
    #: Why it is no cash although its name is a currency's code; else "".
    not_cash: str = ""
    #: The file's multiplier, and its column if that has not been applied.
    multiplier: float = 1.0
    multiplier_column: str = ""


def amounts_of(
    body: Body, options: HoldingsOptions, log: Log
) -> tuple[Body, dict[str, Floats], Mask]:
    """Read the quantities, prices and values of a holdings table, and mark its rows of cash.

    Rows without an amount are dropped from the table that is returned.
    """
    columns, count = body.columns, len(body.names)
    by_weight = not columns.first("quantity", "face", "value", "local_value")
    quantity = body.numbers("quantity", strict=True)
    if "face" in columns and np.isnan(quantity).any():
        quantity = np.where(np.isnan(quantity), body.numbers("face", strict=True), quantity)
    if "short" in columns and body.table.is_numeric(columns.first("short") or ""):
        quantity = _net_of_shorts(body, quantity)
    is_needed = bool(np.isnan(quantity).any())
    local = body.numbers("local_value")
    market_value = body.numbers("value", strict=is_needed and "local_value" not in columns)
    value = local if not np.isnan(local).all() else market_value
    market_value = market_value if "value" in columns else local
    price, weight = body.numbers("price"), body.numbers("weight", strict=by_weight)

    if re.search("(?i)%|perc|pct", columns.first("weight") or "") and 1.5 < np.nansum(weight) <= 5:
        weight = weight / (1 if "%" in "".join(columns.text("weight").categories) else 100)

    is_cash = _are_cash(body, quantity, price, value)
    for row in np.flatnonzero(is_cash & np.isnan(quantity) & np.isnan(value) & (not by_weight)):
        value[row] = market_value[row] = _only_number(body, int(row))
    if not columns.is_own_format:  # Some write 1 for the quantity of cash, and some 0.
        is_code = each(body.names, risk.is_currency) & (quantity != 1) & (quantity != 0)
        is_token = is_cash & ~is_code & np.isin(quantity, (0, 1)) & ~np.isnan(value)
        quantity = np.where(is_token, np.nan, quantity)
    amount = weight if by_weight else np.where(np.isnan(quantity), value, quantity)
    signs = np.where(amount < 0, 1.0, side_signs(body, "action" if is_watchlist(body) else "side"))
    if "maturity" not in term_columns(body.table) and not columns.is_own_format:
        # Some files mark a short position only by the sign of its value.
        is_worth = np.isclose(-value, quantity * price, rtol=0.02)
        is_worth |= np.isnan(price) & (columns.first("class", "multiplier") is None)
        signs = np.where((quantity > 0) & (value < 0) & is_worth, -1.0, signs)
    numbers = {
        "quantity": signs * quantity,
        "value": np.where(np.isnan(quantity), signs * value, np.nan),
        "price": price,
        "market_value": np.copysign(market_value, signs * amount),
        "weight": np.copysign(weight, signs * amount),
    }
    unnamed = each(body.names, lambda name: not name)
    if unnamed.all():
        raise body.table.error(f"{quoted(columns.first('series') or '')} names no series")
    # A date alone says that nothing is held from then on.
    nothing = unnamed & (np.nan_to_num(amount) == 0)
    numbers["quantity"][nothing], numbers["value"][nothing] = 0.0, np.nan
    if nothing.any():
        is_alone = nothing & (body.table.rows.filled <= 3) & body.table.rows.holding(r".*\d\d.*")
        first = int((~unnamed).argmax())
        body = replace(body, names=replaced(body.names, nothing, [body.names[first]] * count))
        is_cash = np.where(nothing, is_cash[first], is_cash)
        nothing, idle = is_alone, nothing & ~is_alone
    else:
        idle = nothing
    idle = idle | (np.isnan(amount) & ~nothing & (is_cash | is_watchlist(body)))
    log.leave_out(body.table, idle, "it has no amount")
    for row in np.flatnonzero((unnamed | ~np.isfinite(amount)) & ~nothing & ~idle)[:1]:
        name = body.names[row]
        fault = f"has no number for {quoted(name)}" if name else "names no series"
        raise body.table.error(
            f"line {body.table.lines[row]} {fault}. Write 0 for a position that is closed"
        )
    numbers["blank"] = nothing.astype(float)
    return body.select(~idle), {key: own[~idle] for key, own in numbers.items()}, is_cash[~idle]


def _net_of_shorts(body: Body, quantity: Floats) -> Floats:
    """Return the long quantity less the short one, where each has its own column."""
    shorts = body.numbers("short", strict=True)
    long, short = body.columns.first("quantity") or "", body.columns.first("short") or ""
    if "long" in words(long) or "long" in fold(long):
        is_blank = np.isnan(quantity) & np.isnan(shorts)
        return np.where(is_blank, np.nan, np.nan_to_num(quantity) - np.abs(np.nan_to_num(shorts)))
    is_flag = fold(short) in ("short", "isshort") and np.isin(np.nan_to_num(shorts), (0, 1)).all()
    if not is_flag and np.nan_to_num(shorts).any() and not (quantity[shorts > 0] < 0).all():
        raise body.table.error(
            f"it is not clear whether {quoted(long)} allows for {quoted(short)}. If it does, "
            "remove that column; if not, head the first one Long"
        )
    return quantity


def _only_number(body: Body, row: int) -> float:
    """Return the one amount in a row of cash, which some brokers put under any column."""
    table = body.table.select(np.arange(len(body.names)) == row)
    taken = body.columns.every("account", "code", "series", "weight")
    cells = {name: table.cells(name)[0] for name in table.names if name not in taken}
    found = [name for name, cell in cells.items() if looks_like_number(cell) and "%" not in cell]
    return float(table.numbers(found[0])[0]) if len(found) == 1 else np.nan


def _are_cash(body: Body, quantity: Floats, price: Floats, value: Floats) -> Mask:
    """Mark the rows that words call cash or a money-market fund, and whose figures agree."""
    names, descriptions = body.names, body.columns.text("description")
    is_code = each(names, risk.is_currency)
    if body.section.kind == "cash":
        return np.ones(len(names), bool)
    classed = each(body.headings, lambda h: cell_words.is_class_heading(h) and "cash" in words(h))
    for column in body.columns.every("class"):
        classed = classed | each(text_of(body.table, column), cell_words.is_cash_class)
    said = each(names, cell_words.is_cash) | each(descriptions, cell_words.is_cash)
    funds = each(names, cell_words.is_money_fund) | each(descriptions, cell_words.is_money_fund)
    if not (said | funds | classed).any():
        return np.zeros(len(names), bool)
    at_par = np.isclose(price, 1, atol=0.002) | np.isclose(quantity, value, rtol=0.002)
    is_bare = np.isnan(price) & (np.isnan(quantity) | np.isnan(value) | np.isin(quantity, (0, 1)))
    is_uncounted = np.isnan(price) & np.isnan(quantity) & ("quantity" in body.columns)
    is_symbol = each(names, lambda name: bool(re.fullmatch(r"[A-Z]{3}XX|\w+\*\*+", name)))
    no_ticker = each(body.columns.text("series"), lambda t: bool(cell_words.NO_NAME.fullmatch(t)))
    is_spelled = no_ticker & (each(descriptions, cell_words.currency_called) != "")
    # Funds price a balance per 100, where a fund of cash has a price per share.
    is_balance = said & np.isclose(quantity * price / 100, value, rtol=0.02)
    is_cash = (
        (is_code & (said | classed))
        | is_spelled
        | (said & (at_par | is_bare))
        | (funds & (at_par | is_uncounted | ((is_symbol | no_ticker) & is_bare)))
        | (classed & (is_balance | at_par | is_uncounted) & (not body.columns.is_own_format))
    )
    return np.asarray(is_cash & ~each(names, cell_words.is_currency_pair))


def securities_of(
    body: Body, numbers: dict[str, Floats], is_cash: Mask, options: HoldingsOptions
) -> tuple[Texts, dict[str, Security]]:
    """Return each row's name, and what the file says of each name."""
    columns, currencies = body.columns, quote_currencies(body)
    named = numbers.get("blank", np.zeros(len(body.names))) == 0
    names = _cash_apart(body.names, currencies, is_cash)
    for name, code in _clashes(names, currencies, named):
        raise body.table.error(
            f"{quoted(name)} is in both {quoted(code[0])} and {quoted(code[1])}"
            + _two_companies(body, names, name)
        )
    multipliers = body.numbers("multiplier", strict=options.multiplier_column is not None)
    other_columns = columns.every("ticker", "code")
    identifiers = [text_of(body.table, column) for column in other_columns]
    descriptions, classes = columns.text("description"), columns.text("class")
    value_currencies = columns.text("currency")
    header = columns.first("value") or ""
    has_local = bool(np.isfinite(body.numbers("local_value")).any())
    is_shares = "share" in fold(columns.first("quantity") or "")

    found = {}
    rows = np.flatnonzero(named)[::-1]  # The newest row of a name is the likeliest to be right.
    for row in rows[np.unique(names.codes[rows], return_index=True)[1]].tolist():
        name, code, text = names[row], currencies[row], descriptions[row]
        market_value_in = currency_in(header)
        if "quote_currency" in columns and header and not market_value_in:
            market_value_in = value_currencies[row] or BOOK
        codes = (one[row] for one in identifiers)
        multiplier = multipliers[row] if np.isfinite(multipliers[row]) else 1.0
        is_applied = options.multiplier_column is not None or multiplier in (0, 1)
        security = Security(
            description="" if is_missing(text) else text,
            identifiers=tuple(
                one for one in codes if one != name and not cell_words.NO_NAME.fullmatch(one)
            ),
            currency=code,
            has_price=any(role in columns for role in ("price", "value")),
            value_in="" if has_local else market_value_in,
            market_value_in=market_value_in,
            multiplier=float(multiplier or 1),
            multiplier_column="" if is_applied else columns.first("multiplier") or "",
        )
        if is_cash[row]:
            own = _currency_of_cash(body.names[row], text) or code or market_value_in or BOOK
            security = replace(security, cash_in=own, currency="" if own == BOOK else own)
        elif risk.is_currency(name):
            why = _why_not_cash(name, security, classes[row], numbers["price"][row], is_shares)
            security = replace(security, not_cash="" if columns.is_own_format and not code else why)
        found[name] = security
    return names, found


def _cash_apart(names: Texts, currencies: Texts, cash: Mask) -> Texts:
    """Rename cash rows whose name is also a share's, or is used for cash in several currencies."""
    if not cash.any():
        return names
    shared = np.isin(names.codes, names.codes[~cash]) & cash
    mixed = {name for name, _ in _clashes(names, currencies, cash)}
    if not (renamed := shared | (cash & each(names, mixed.__contains__))).any():
        return names
    tails = pd.Series(currencies).astype("str").mask(shared, "cash")
    return replaced(names, renamed, pd.Series(names).astype("str") + " " + tails)


def _clashes(names: Texts, texts: Texts, rows: Mask) -> list[tuple[str, list[str]]]:
    """Find the names whose rows disagree in `texts`, such as a ticker with two currencies."""
    if len(texts.categories) < 2:
        return []
    size = len(texts.categories)
    rows = rows & each(texts, lambda text: not cell_words.NO_NAME.fullmatch(text))
    pairs = pd.unique(names.codes[rows].astype(np.int64) * size + texts.codes[rows])
    found: dict[str, list[str]] = {}
    for name, text in zip(*np.divmod(pairs, size), strict=True):
        found.setdefault(names.categories[name], []).append(texts.categories[text])
    return [(name, own) for name, own in found.items() if len(own) > 1]


def _two_companies(body: Body, names: Texts, name: str) -> str:
    """Say which companies share a ticker, and how to keep them apart."""
    column = body.columns.first("code", "description")
    if column is None or column == body.columns.first("series"):
        return ". Give a series one currency, and write cash with its currency's code as the series"
    shown = text_of(body.table, body.columns.first("description", "code"))[names == name]
    return (
        f", for {' and '.join(map(quoted, shown.unique()[:3]))}. Take the names from another "
        f"column, as with {option('series_column', column)}, and give each an alias"
    )


def check_one_company(body: Body, names: Texts, rows: pd.DataFrame, cash: Mask) -> None:
    """Raise SourceError if one ticker stands for two companies on the same day."""
    columns = body.columns
    telling = [*columns.every("code")[:1], *columns.every("description")[:1]]
    telling = [column for column in telling if column != columns.first("series")]
    if not telling:
        return
    for column in telling:
        texts = text_of(body.table, column)
        for name, _ in _clashes(names, texts, ~cash):
            own = rows[np.asarray(names == name)].assign(text=texts[names == name].astype(str))
            own = own[~own["text"].map(is_missing)]
            for _, day in own.groupby("date", dropna=False):
                if _are_different(day, column, body):
                    raise body.table.error(
                        f"the ticker {quoted(name)} stands for two securities"
                        + _two_companies(body, names, name)
                    )


def _are_different(rows: pd.DataFrame, column: str, body: Body) -> bool:
    """Return whether rows of one ticker are different companies, by code, price or name."""
    if rows["text"].nunique() < 2:
        return False
    if column in body.columns.every("code"):
        return fold(column) in ("isin", "cusip", "sedol", "wkn", "isincode", "securityidentifier")
    prices = rows["price"].dropna()
    if len(prices) > 1:
        return bool(prices.max() > 1.02 * prices.min())
    beginnings = {"".join(words(text)[:1]) for text in rows["text"]}
    is_name = "description" not in fold(column) and not body.columns.is_own_format
    return is_name and len(beginnings) > 1


def _currency_of_cash(name: str, description: str) -> str:
    if risk.is_currency(name):
        return name
    codes = re.findall(r"(?<![A-Z])[A-Z]{3}(?![A-Z])|(?<=CASH)[A-Z]{3}$", f"{description} {name}")
    known = map(cell_words.currency_called, (name, description))
    codes = [code for code in codes if risk.is_currency(code) and code not in ("ALL", "TOP")]
    return next(filter(None, [*codes, *known]), "")


def _why_not_cash(name: str, security: Security, kind: str, price: float, in_shares: bool) -> str:
    """Return the evidence that a name like NOK is a share and not a currency, or "" if none."""
    if (
        security.currency
        and risk.currency_unit(security.currency)[0] != risk.currency_unit(name)[0]
    ):
        return f"it is quoted in {security.currency}"
    if cell_words.is_share_class(kind):
        return f"it is listed as {quoted(kind)}"
    if security.currency or name.upper() in _MAJOR:
        return ""
    text = security.description
    if text and not re.search(
        rf"(?i)\b{name}\b$|cash|dollar|kron|peso|franc|rupee|yuan|won\b|real\b|rand\b|zloty", text
    ):
        return f"it is described as {quoted(text)}"
    if price > 1.5:
        return f"it has a price of {price:g}"
    return "it is counted in shares" if in_shares else ""


def weights_as_values(rows: pd.DataFrame, options: HoldingsOptions, log: Log) -> pd.DataFrame:
    """Turn each date's weights into parts of the total `value`."""
    if options.value is None:
        raise SourceError(
            "it has weights, but no quantities or values. Say what they are parts of, as with "
            "--value 1000000 (in the configuration: value = 1_000_000)"
        )
    by_day = rows["date"].fillna(pd.Timestamp(0))
    weights = rows["weight"]
    if weights.isna().all():
        weights = rows["market_value"] / rows["market_value"].groupby(by_day).transform("sum")
    elif weights.abs().groupby(by_day).sum().median() > 5:
        weights = weights / 100
    if (lacking := weights.isna() & (rows["quantity"] != 0)).any():
        raise SourceError(
            f"line {rows['line'][lacking].iloc[0]} has no weight, so it cannot be a part of the "
            f"value. Name the weights with {option('weight_column', 'NAME')}, or give no value"
        )
    total = float(weights[by_day == by_day.max()].sum())
    if abs(total - 1) > 0.02:
        log.warnings.append(
            f"the weights add up to {total:.1%}, so the book is worth "
            f"{total * options.value:,.0f} and not {options.value:,.0f}"
        )
    values = weights.fillna(0) * options.value
    return rows.assign(quantity=np.nan, value=values, market_value=values, weight=weights)
