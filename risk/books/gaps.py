"""Messages about gaps in a risk factor's history: where they are, and how to mend them."""

import numpy as np

from risk.books.histories import SILENT_DAYS
from risk.books.market import Market
from risk.books.missing import Missing
from risk.dates import Days
from risk.instruments.factors import Factor


def member_gap(
    market: Market, name: str, factors: tuple[Factor, ...], first: int, last: int
) -> Missing | None:
    """Say which price, rate or curve the holding `name` lacks, or return None if none.

    It needs a value on the day with index `last`, and a move on every day from `first` to `last`.
    """
    if (own := Factor("series", name)) in factors and np.isnan(market.history(own).level[last]):
        begin = market.closes[name].days[:1]
        since = f"its prices begin on {begin[0]}" if begin.size else "it has no prices"
        mend = "Add earlier prices, or mend the holdings."
        return Missing("price", f"{name} is held on {market.days[last]}, but {since}. {mend}")
    span = slice(max(first, 0), last + 1)
    for factor in sorted(factors, key=lambda factor: factor.source != "currency"):
        if market.history(factor).unknown[span].any():
            return factor_gap(market, name, factor, span)
    return None


def factor_gap(market: Market, name: str, factor: Factor, span: slice) -> Missing:
    """Say which price, rate or curve the position `name` lacks, on the last such day of `span`."""
    day = market.days[span][market.history(factor).unknown[span]][-1]
    if factor.source == "currency":
        return _rate_gap(market, name, factor.name, day)
    series = factor.name
    if factor.source == "curve":
        cause = _cause(market.curves[series].days, day, "quote")
        return Missing("curve", f"{name} needs the curve {series}, which {cause}. Add those days.")
    is_price = market.listing.kinds[series] == "price"
    quoted = market.adjusted.get(series, market.closes[series]).days
    cause = _cause(quoted, day, "price" if is_price else "value")
    said = f"{name} {cause}" if name == series else f"{name} needs {series}, which {cause}"
    if proxies := market.proxies.get(series):
        return Missing(
            "price", f"{said}, and its proxy {proxies[0]} has no return on {day} either."
        )
    had_begun = quoted.size and quoted[0] < day
    holidays = had_begun and series not in market.trading_days
    calendar = ", or its calendar if those were holidays" if holidays else ""
    mend = "Give it a proxy" if is_price else "Add those days, or give it a proxy"
    return Missing("price", f"{said}. {mend}{calendar}.")


def _rate_gap(market: Market, name: str, currency: str, day: np.datetime64) -> Missing:
    needs = f"{name} needs the rate between {currency} and {market.home.name}"
    legs = [code for code in (currency, market.home.name) if code != market.per]
    for code in legs:
        if code not in market.rates:
            lack = f"there is no exchange rate for {code}"
            return Missing("no_rates", f"{needs}, but {lack}. Add it to the rates.")
    place = int(np.searchsorted(market.days, day))
    for code in legs:
        level, silent = market.base_rate(code)
        if silent[place] or np.isnan(level[max(place - 1, 0)]):
            break
    cause = _cause(market.rates[code].days, day, "rate")
    return Missing("rate", f"{needs}, but {code} {cause}. Add the missing rates.")


def _cause(quoted: Days, day: np.datetime64, what: str) -> str:
    if not quoted.size:
        return f"has no {what}s"
    if day <= quoted[0] or day in quoted:
        return f"has no {what} before {quoted[0]}, which is too short a history"
    last = quoted[quoted <= day][-1]
    return f"has no {what} for more than {SILENT_DAYS} trading days after {last}"
