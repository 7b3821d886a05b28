"""What a book is made of: which series, curves and exchange rates."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, Self

import pandas as pd

import risk
from tasks import calendars
from tasks.errors import TailwatchError
from tasks.lake import RunSettings, StoredSeries
from tasks.settings.names import suggest
from tasks.sources.rate_options import rate_name

#: Instruments are valued on the days to come, up to the longest horizon.
_DAYS_AHEAD = timedelta(days=400)


@dataclass(frozen=True)
class BookSpec:
    """The settings needed to build one book: its own, and those of its series, curves and rates."""

    book: StoredSeries
    #: Its members, their proxies, what its instruments rest on, and what is shocked.
    series: Mapping[str, StoredSeries]
    base: str | None = None
    currencies: tuple[str, ...] = ()
    #: For a book of books: each book with holdings below it, and the child that it belongs to.
    leaves: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, settings: RunSettings, also: Iterable[str] = ()) -> Self:
        """Collect a configured book's settings. `also` names further holdings, such as trades."""
        book = settings.books[name]
        leaves = {leaf: child for child in book.books for leaf in settings.leaves(child)}
        if leaves and book.proxy is None:
            settings = _with_proxies_of(leaves, settings)
        shocked = [
            one
            for keys in settings.scenarios.values()
            for one in (*keys.get("shocks", ()), *keys.get("shifts", ()))
        ]
        names = [*book.holds, *shocked, *also]
        wanted = {one for one in (*names, book.proxy) if one in settings.series}
        wanted |= {settings.series[one].proxy for one in wanted if one} - {None}
        series = {one: settings.series[one] for one in sorted(filter(None, wanted))}
        # The order of curves says which is a currency's default.
        for curve in [
            one for one in settings.series if one in series and series[one].kind == "curve"
        ]:
            series[curve] = series.pop(curve)
        quoted_in = {
            one: settings.series[one].currency for one in (*book.holds, *also) if one in series
        }
        cash = [one for one in names if one not in settings.series]
        needed = needed_rates(str(book.currency), [*quoted_in.values(), *cash], settings.fx_base)
        return cls(book, series, settings.fx_base, needed, leaves)

    @property
    def rates(self) -> dict[str, str]:
        """The name of the stored exchange-rate series for each of the book's currencies."""
        return {code: rate_name(str(self.base), code) for code in self.currencies}

    @property
    def curves(self) -> list[str]:
        return [name for name, one in self.series.items() if one.kind == "curve"]

    @property
    def stored(self) -> tuple[str, ...]:
        """The names of all series and curves that the book reads from the lake."""
        return (*self.series, *self.rates.values())

    def build(
        self,
        holdings: pd.DataFrame,
        prices: Mapping[str, pd.DataFrame],
        until: date | None = None,
        instruments: Mapping[str, risk.Contract] | None = None,
    ) -> risk.Book:
        """Build the book from rows as `risk.book` takes them, and each series' stored prices."""
        dates = {name: pd.DatetimeIndex(bars["date"].to_numpy()) for name, bars in prices.items()}

        def column(name: str, price: str) -> "pd.Series[float]":
            return pd.Series(prices[name][price].to_numpy(), dates[name], copy=False)

        closes, adjusted = {}, {}
        series = {name: one for name, one in self.series.items() if one.kind != "curve"}
        for name, one in series.items():
            closes[name] = column(name, "close")
            if one.price == "adj_close":
                adjusted[name] = column(name, "adj_close")
                if closes[name].isna().all():  # The source has no other price.
                    closes[name] = adjusted[name]
                closes[name] = closes[name].where(closes[name] > 0)
        ends = [own[place] for own in dates.values() if len(own) for place in (0, -1)]
        codes = {one.calendar for one in (self.book, *self.series.values())} if ends else set()
        for name, terms in (instruments or {}).items() if not ends else ():
            raise TailwatchError(
                f"The {terms.type} {name} has no market data: add a curve in {terms.currency}"
            )
        ahead = _DAYS_AHEAD if instruments else timedelta(0)
        days = {
            code: calendars.trading_days(code, min(ends).date(), max(ends).date() + ahead)
            for code in codes
            if code
        }
        # A curve that only a stress test shifts must not stop the forecasts.
        curves = [name for name in self.curves if len(prices[name]) or name in self.book.holds]

        def given(key: str) -> dict[str, Any]:
            values = {name: getattr(one, key) for name, one in series.items()}
            return {name: value for name, value in values.items() if value is not None}

        return risk.book(
            holdings,
            closes,
            self.book.currency,
            quoted_in=given("currency"),
            rates={
                code: column(name, "close")
                for code, name in self.rates.items()
                if name in prices and len(prices[name])
            },
            per=self.base,
            proxy={
                name: tuple(filter(None, [one.proxy, self.book.proxy]))
                for name, one in series.items()
                if one.proxy is None or one.proxy in self.series
            },
            adjusted=adjusted,
            days=days.get(self.book.calendar or ""),
            trading_days={
                name: days[one.calendar]
                for name, one in self.series.items()
                if one.calendar in days
            },
            until=until,
            instruments=instruments,
            curves={name: self._curve(name, prices[name]) for name in curves},
            kinds=given("kind"),
            volatility=given("volatility"),
            dividend_yield=given("dividend_yield"),
            volatility_beta=given("volatility_beta"),
        )

    def _curve(self, name: str, quotes: pd.DataFrame) -> risk.Curve:
        if quotes.empty:
            raise TailwatchError(f"its curve {name} has no quotes yet: it needs a successful run")
        table = quotes.pivot(index="date", columns="tenor", values="quote")
        return risk.Curve(table, str(self.series[name].currency), str(self.series[name].quotes))


def _with_proxies_of(books: Iterable[str], settings: RunSettings) -> RunSettings:
    """Give each held series its book's proxy (a stand-in series), unless it has its own."""
    series = dict(settings.series)
    for book in (settings.books[name] for name in books if settings.books[name].proxy):
        for name in {*book.holds} & series.keys() - {book.proxy}:
            series[name] = series[name].model_copy(
                update={"proxy": series[name].proxy or book.proxy}
            )
    return settings.model_copy(update={"series": series})


def needed_rates(currency: str, others: Iterable[str | None], base: str | None) -> tuple[str, ...]:
    """List the currencies whose rates against the base convert `others` into `currency`."""
    codes = {risk.currency_unit(code)[0] for code in others if code and risk.is_currency(code)}
    if base is None or codes <= {currency}:
        return ()
    return tuple(sorted((codes | {currency}) - {base}))


def check_members(names: Iterable[str], series: Mapping[str, StoredSeries], where: str) -> None:
    """Refuse a holding that is neither a series nor cash, or a series without a currency."""
    for name in names:
        if name not in series:
            if not risk.is_currency(name):
                raise TailwatchError(
                    f"{where} names {name[:60]!r}, which is neither a series nor a currency's "
                    f"code: {suggest(name, series)}"
                )
        elif not risk.is_currency(code := series[name].currency or ""):
            given = f"the currency {code!r}, which is no code" if code else "no currency"
            raise TailwatchError(
                f"{where} names {name}, which has {given}: say what its prices are in, as with "
                'currency = "USD", or "GBX" for pence'
            )
