"""Making a book from frames."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from risk import checks
from risk.books import holdings as rows
from risk.books.currencies import currency_unit
from risk.books.holdings import Holdings
from risk.books.market import Columns, Days, Market, Quotes, as_days, nearest, quotes
from risk.books.valuation import Book, Day, as_day
from risk.errors import InputError


def book(
    holdings: "pd.DataFrame | Mapping[str, float]",
    prices: Columns,
    currency: str | None = None,
    *,
    quoted_in: Mapping[str, str] | None = None,
    rates: "Columns | None" = None,
    per: str | None = None,
    proxy: str | Mapping[str, str | tuple[str, ...]] | None = None,
    adjusted: "Columns | None" = None,
    splits: Mapping[str, "pd.Series[float]"] | None = None,
    days: Iterable[Any] | None = None,
    trading_days: Mapping[str, Iterable[Any]] | None = None,
    until: Day = None,
) -> Book:
    """A book: dated holdings, valued in one currency.

    Parameters
    ----------
    holdings : DataFrame or mapping
        `series` and `quantity`, and optionally `date` and `group`; or a quantity for each series.
        One date's rows are the whole book until the next date. Without dates they hold on every
        day. A currency's code as `series` is cash. `value`, in the quote currency, may replace
        `quantity`.
    prices : DataFrame or mapping of Series
        Closes by date, a column for each series. NaN is a day without a close.
    currency : str, optional
        The book's. Leave it out if all prices are in one currency and there is no cash.
    quoted_in : mapping, optional
        The currency of each series, such as "USD", or "GBX" for pence. It is needed with `rates`.
        Without both, all prices are in the book's currency.
    rates : DataFrame, optional
        By date, a column for each currency's code: so many units for one `per`.
    per : str, optional
        The base of the rates. The default is the book's currency.
    proxy : str or mapping, optional
        The series whose returns stand in where a member has none; or for each member, one or
        several to try in turn.
    adjusted : DataFrame, optional
        Prices to take returns from instead of the closes, such as closes adjusted for dividends.
    splits : mapping of Series, optional
        For prices that are adjusted for splits: new shares for each old one, by the first day of
        the new. A quantity dated before that day counts old shares.
    days : dates, optional
        The book's days. The default is Monday to Friday.
    trading_days : mapping of dates, optional
        The days on which a series should have a close. The default is the book's days.
    until : date, optional
        The book ends by this day. It also ends with the last close of what it holds.

    Examples
    --------
    >>> import pandas as pd, risk
    >>> days = pd.to_datetime(["2024-01-02", "2024-01-03"])
    >>> prices = pd.DataFrame({"BP": [470.0, 480.0]}, days)
    >>> rates = pd.DataFrame({"GBP": [0.86, 0.80]}, days)
    >>> held = {"BP": 1000, "EUR": 50}
    >>> fund = risk.book(held, prices, "EUR", quoted_in={"BP": "GBX"}, rates=rates)
    >>> fund.positions()["value"].round(2).tolist()
    [6000.0, 50.0]
    """
    held, closes = rows.read(holdings), _columns(prices, "prices")
    if quoted_in is None:
        quoted_in = dict.fromkeys(closes, currency or "") if rates is None else {}
    base = currency_unit(per or currency or "")[0]
    market = Market(
        days=np.empty(0, dtype="datetime64[D]"),
        currency=(currency or "")
        if currency_unit(currency or "")[1] > 1
        else (currency or "").upper(),
        closes=closes,
        adjusted=_columns(adjusted, "adjusted prices"),
        quoted_in={name: code for name, code in quoted_in.items() if isinstance(code, str)},
        rates={code.upper(): rate for code, rate in _columns(rates, "rates").items()},
        per=base,
        proxies=_proxies(proxy, closes),
        trading_days={name: _dates(own) for name, own in (trading_days or {}).items()},
    )
    if (own := market.rates.get(base)) is not None and (own.values != 1).any():
        raise InputError(
            f"The rates have a column {base}, so they are not for one {base}. "
            "Say with `per` which currency they are for."
        )
    for name in held.names:
        market.check_known(name, "The holdings name")
    market = replace(market, days=_days(market, held, days, until))
    for name in held.names:
        market.member(name)
    return Book(market, held, *rows.counted(held, market, splits or {}))


def _columns(frame: "Columns | None", what: str) -> dict[str, Quotes]:
    if frame is None:
        return {}
    if not isinstance(frame, pd.DataFrame | Mapping):
        raise InputError(f"{what} must be a DataFrame, with dates as its index and named columns.")
    if isinstance(frame, pd.DataFrame):
        if not frame.columns.is_unique:
            twice = frame.columns[frame.columns.duplicated()][0]
            raise InputError(f"{what} have two columns {twice}. Keep one.")
        frame = frame.set_axis(checks.as_dates(frame.index, what))
        if isinstance(frame.index, pd.DatetimeIndex):
            frame = frame.sort_index()
    return {str(name): quotes(column, f"The {what} of {name}") for name, column in frame.items()}


def _dates(days: Iterable[Any]) -> Days:
    given = days if isinstance(days, pd.Index | np.ndarray) else list(days)
    return np.unique(as_days(pd.DatetimeIndex(given).tz_localize(None)))


def _proxies(
    proxy: str | Mapping[str, str | tuple[str, ...]] | None, closes: Mapping[str, Quotes]
) -> dict[str, tuple[str, ...]]:
    given = dict.fromkeys(closes, proxy) if isinstance(proxy, str) else proxy or {}
    proxies = {}
    for name, chosen in given.items():
        names = (chosen,) if isinstance(chosen, str) else tuple(chosen)
        for each in names:
            if each not in closes:
                raise InputError(f"The proxy {each!r} has no prices.{nearest(each, closes)}")
        proxies[name] = tuple(each for each in names if each != name)
    return proxies


def _days(market: Market, held: Holdings, days: Iterable[Any] | None, until: Day) -> Days:
    """From the first quote, to the last close of what the newest holdings have."""

    def ends(all_quotes: Iterable[Quotes]) -> list[np.datetime64]:
        return [day for each in all_quotes for day in each.days[-1:]]

    def closes(names: Iterable[str]) -> list[Quotes]:
        series = [name for name in names if name in market.closes]
        proxies = [proxy for name in series for proxy in market.proxies.get(name, ())]
        return [market.closes[name] for name in {*series, *proxies}]

    everything = [*market.closes.values(), *market.rates.values()]
    if not ends(everything):
        raise InputError("There are no prices or rates, so the book has no days.")
    last = max(ends(closes(held.names)) or ends(everything))
    newest = held.rows(int(held.in_force(np.array([last]))[0]))
    open_rows = (held.quantity[newest] != 0) | (held.value[newest] != 0)
    if own := ends(closes(held.names[place] for place in held.name[newest][open_rows])):
        last = max([*own, *([] if held.dates is None else held.dates[held.date[newest][:1]])])
    if until is not None:
        last = min(last, np.datetime64(as_day(until, "until").date()))
    first = min(each.days[0] for each in everything if each.days.size)
    span = np.arange(first, last + 1)
    chosen = span[np.is_busday(span) if days is None else np.isin(span, _dates(days))]
    if not chosen.size:
        raise InputError(f"The book has no day by {last}: its prices begin on {first}.")
    return np.asarray(chosen)
