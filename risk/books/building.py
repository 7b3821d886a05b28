"""Making a book from frames of holdings, prices and rates."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from risk import checks
from risk.books import holdings as rows
from risk.books.histories import Quotes, quotes
from risk.books.holdings import Holdings
from risk.books.market import Market
from risk.books.quantities import in_todays_shares
from risk.books.valuation import Book
from risk.currencies import currency_unit
from risk.curves import Curve
from risk.dates import Day, Days, as_day, as_days
from risk.errors import InputError
from risk.instruments import Contract
from risk.instruments.factors import KINDS, Listing, nearest

Columns: TypeAlias = "pd.DataFrame | Mapping[str, pd.Series[float]]"


def book(
    holdings: "pd.DataFrame | Mapping[str, float]",
    prices: "Columns | None" = None,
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
    instruments: Mapping[str, Contract] | None = None,
    curves: Mapping[str, Curve] | None = None,
    kinds: Mapping[str, str] | None = None,
    volatility: Mapping[str, str | float] | None = None,
    dividend_yield: Mapping[str, float] | None = None,
    volatility_beta: Mapping[str, float] | None = None,
) -> Book:
    """Make a book: dated holdings of shares, cash, bonds and derivatives, in one currency.

    Parameters
    ----------
    holdings : DataFrame or mapping
        `series` and `quantity`, and optionally `date` and `group`; or a quantity for each series.
        One date's rows are the whole book until the next date. Without dates they hold on every
        day. A currency's code as `series` is cash. `value`, in the quote currency, may replace
        `quantity`. A bond's clean `price` sets its spread, and an option's its volatility. A price
        is matched on the day in `priced_on`, or else on its row's date, or else on the last day.
        `sub_book` names the part of a firm that a row belongs to.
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
        The book's days. The default is Monday to Friday. For bonds and derivatives, let them
        reach past the last close: a scenario values those on the next day.
    trading_days : mapping of dates, optional
        The days on which a series should have a close. The default is the book's days.
    until : date, optional
        The book ends by this day. It also ends with the last close of what it holds.
    instruments : mapping, optional
        A `Bond`, `Swap`, `Future`, `Forward` or `Option` for each name. Holdings use these names
        like a series. A name that has prices stays a series.
    curves : mapping of Curve, optional
        By name. A currency's first curve is its default.
    kinds : mapping, optional
        For columns of `prices` that are no prices: "rate" in percent, "volatility" in points, or
        "level" for a price that may pass through zero. Rates and levels move by their changes.
    volatility, dividend_yield, volatility_beta : mapping, optional
        For the options on a series: a volatility series or a number of points; a continuous yield
        as a fraction; and the power to which the volatility series' relative moves are raised.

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
    kinds = {name: checks.one_of(kind, "kind", KINDS) for name, kind in (kinds or {}).items()}
    closes = _columns(prices, "prices", kinds)
    kinds = {name: kinds.get(name, "price") for name in closes}
    terms = checked_instruments(instruments, closes)
    held, terms = in_todays_shares(rows.read(holdings, terms), terms, closes, splits or {})
    currency = currency or ""
    if quoted_in is None:
        quoted_in = dict.fromkeys(closes, currency) if rates is None else {}
    for name, curve in (curves or {}).items():
        if not isinstance(curve, Curve):
            raise InputError(f"The curve {name} must be a risk.Curve.")
    listing = Listing(
        kinds,
        {name: curve.currency for name, curve in (curves or {}).items()},
        {name: currency for name, kind in kinds.items() if kind in ("rate", "volatility")}
        | {name: code for name, code in quoted_in.items() if isinstance(code, str)},
        terms,
        dict(volatility or {}),
        _numbers(dividend_yield, "dividend_yield", "a fraction, such as 0.02", -0.5, 0.5),
        _numbers(volatility_beta, "volatility_beta", "a power from 0 to 5", 0, 5),
    )
    base, no_days = currency_unit(per or currency)[0], np.empty(0, dtype="datetime64[D]")
    market = Market(
        days=no_days,
        later_days=no_days,
        currency=currency if currency_unit(currency)[1] > 1 else currency.upper(),
        listing=listing,
        closes=closes,
        adjusted=_columns(adjusted, "adjusted prices", kinds),
        rates={code.upper(): rate for code, rate in _columns(rates, "rates", {}).items()},
        per=base,
        curves=dict(curves or {}),
        proxies=_proxies(proxy, kinds),
        trading_days=_dates_by_name(dict(trading_days or {})),
    )
    if (own := market.rates.get(base)) is not None and (own.values != 1).any():
        raise InputError(
            f"The rates have a column {base}, so they are not for one {base}. "
            "Say with `per` which currency they are for."
        )
    for name in held.names:
        market.check_known(name, "The holdings name")
    given = no_days if days is None else _dates(days)
    own_days = _days(market, held, None if days is None else given, until)
    return Book(replace(market, days=own_days, later_days=given[given > own_days[-1]]), held)


def checked_instruments(
    instruments: Mapping[str, Contract] | None, series: Mapping[str, object]
) -> dict[str, Contract]:
    """Check the types of a user's instruments, and drop any named like a price series."""
    for name, terms in (instruments or {}).items():
        if not isinstance(terms, Contract):
            raise InputError(f"The instrument {name} must be a risk.Bond, risk.Option or the like.")
    return {name: terms for name, terms in (instruments or {}).items() if name not in series}


def _numbers(
    given: Mapping[str, float] | None, what: str, meaning: str, least: float, most: float
) -> dict[str, float]:
    for name, number in (given or {}).items():
        if not isinstance(number, Real) or not least <= number <= most:
            raise InputError(f"The {what} of {name} must be {meaning}; got {number!r}.")
    return {name: float(number) for name, number in (given or {}).items()}


def _columns(frame: "Columns | None", what: str, kinds: Mapping[str, str]) -> dict[str, Quotes]:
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
    return {
        str(name): quotes(column, f"The {what} of {name}", KINDS[kinds.get(str(name), "price")])
        for name, column in frame.items()
    }


def _dates(days: Iterable[Any]) -> Days:
    given = days if isinstance(days, pd.Index | np.ndarray) else list(days)
    return np.unique(as_days(pd.DatetimeIndex(given).tz_localize(None)))


def _dates_by_name(calendars: dict[str, Iterable[Any]]) -> dict[str, Days]:
    """Convert each series' trading days to a date array. A shared calendar is done once."""
    distinct = {id(days): days for days in calendars.values()}
    converted = {key: _dates(days) for key, days in distinct.items()}
    return {name: converted[id(days)] for name, days in calendars.items()}


def _proxies(
    proxy: str | Mapping[str, str | tuple[str, ...]] | None, kinds: Mapping[str, str]
) -> dict[str, tuple[str, ...]]:
    """Return, by series, the proxy series whose returns fill its gaps.

    A proxy of another kind, such as a rate for a price, is dropped.
    """
    given = dict.fromkeys(kinds, proxy) if isinstance(proxy, str) else proxy or {}
    proxies = {}
    for name, chosen in given.items():
        names = (chosen,) if isinstance(chosen, str) else tuple(chosen)
        for each in names:
            if each not in kinds:
                raise InputError(f"The proxy {each!r} has no prices.{nearest(each, kinds)}")
        proxies[name] = tuple(e for e in names if e != name and kinds[e] == kinds.get(name))
    return proxies


def _days(market: Market, held: Holdings, days: Days | None, until: Day) -> Days:
    """Return the book's dates, from the first quote to the last quote of its newest holdings."""

    def ends(quoted: Iterable[Days]) -> list[np.datetime64]:
        return [day for each in quoted for day in each[-1:]]

    def quoted_days(names: Iterable[str]) -> list[Days]:
        factors = {factor for name in names for factor in market.member(name).factors}
        series = [name for source, name in factors if source == "series"]
        proxies = [proxy for name in series for proxy in market.proxies.get(name, ())]
        curves = [market.curves[name].days for source, name in factors if source == "curve"]
        return [market.closes[name].days for name in {*series, *proxies}] + curves

    sources: list[Quotes | Curve] = [*market.closes.values(), *market.rates.values()]
    everything = [each.days for each in [*sources, *market.curves.values()]]
    if not ends(everything):
        raise InputError("There are no prices or rates, so the book has no days.")
    last = max(ends(quoted_days(held.names)) or ends(everything))
    newest = held.rows(int(held.in_force(np.array([last]))[0]))
    open_rows = (held.quantity[newest] != 0) | (held.value[newest] != 0)
    if own := ends(quoted_days(held.names[place] for place in held.name[newest][open_rows])):
        last = max([*own, *([] if held.dates is None else held.dates[held.date[newest][:1]])])
    if until is not None:
        last = min(last, np.datetime64(as_day(until, "until").date()))
    first = min(each[0] for each in everything if each.size)
    span = np.arange(first, last + 1)
    chosen = span[np.is_busday(span) if days is None else np.isin(span, days)]
    if not chosen.size:
        raise InputError(f"The book has no day by {last}: its prices begin on {first}.")
    return np.asarray(chosen)
