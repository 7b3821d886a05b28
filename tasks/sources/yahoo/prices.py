"""Daily bars from Yahoo Finance: only the recent ones, unless the past has changed."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

import pandas as pd
import yfinance

from tasks.calendars import SETTLING, missing_days
from tasks.sources.bars import VALUES, Delivery, make_bars
from tasks.sources.comparing import FEED_TOLERANCE, allowing_for_accruals, restates
from tasks.sources.trading_hours import MARKETS, RoundTheClockMarket, market_of
from tasks.sources.yahoo import client

OVERLAP = timedelta(days=30)
GAPS_RETRIED_FOR = timedelta(days=366)

_OPENING_RATE = (
    "Yahoo's close of a currency is the rate at that day's opening, so each move shows a day "
    "late. The reference rates of the European Central Bank (ECB) are dated rightly: read its "
    "eurofxref-hist.csv as a file"
)


def read_yahoo(
    symbol: str,
    calendar: str | None,
    stored: pd.DataFrame,
    now: datetime,
    since: date | None,
    *,
    whole: bool = False,
    price: str = "close",
) -> Delivery:
    """Fetch a ticker's daily prices from Yahoo, normally only the days after those `stored`.

    With nothing stored, the prices begin just before `since`.

    All history is fetched if the recent days were restated, or if `whole` is set. Trading days of
    `calendar` that are missing are asked for again.
    """
    if stored.empty:
        return _fetch(symbol, since and since - OVERLAP, calendar, now)
    recent = _fetch(symbol, _first_day_wanted(stored, calendar), calendar, now)
    if recent.bars["close"].isna().all():
        return recent
    final = recent.bars[recent.bars["date"] < (recent.unfinished_from or pd.Timestamp.max)]
    tolerance = allowing_for_accruals(FEED_TOLERANCE, stored, final, price)
    is_unchanged = _overlaps(recent, stored) and not restates(stored, final, tolerance)
    if is_unchanged and not whole:
        return recent
    for delivery in (_fetch(symbol, None, calendar, now), recent):
        if _overlaps(delivery, stored):
            return delivery
    # Without a day in common, a split would pass for a return.
    note = "Yahoo's reply has no day in common with the stored prices, and was not used"
    return replace(recent, bars=make_bars(), notes=[note])


def search(name: str) -> pd.DataFrame:
    """Return the tickers that Yahoo offers for the name of a company, fund or index, best first."""

    def request(session: Any) -> Any:
        timeout = client.TIMEOUT
        found = yfinance.Search(name, 10, news_count=0, session=session, timeout=timeout)
        return found.quotes

    rows = [
        (
            quote["symbol"],
            quote.get("longname") or quote.get("shortname") or "",
            quote.get("exchDisp") or quote.get("exchange") or "",
            quote.get("typeDisp") or quote.get("quoteType") or "",
        )
        for quote in client.ask(repr(name), request)
    ]
    return pd.DataFrame(rows, columns=["ticker", "name", "exchange", "type"])


def _first_day_wanted(stored: pd.DataFrame, calendar: str | None) -> date:
    last: date = stored["date"].iloc[-1].date()
    gaps: list[date] = missing_days(stored["date"], calendar).tolist()
    return min([last, *(day for day in gaps if day >= last - GAPS_RETRIED_FOR)]) - OVERLAP


def _overlaps(delivery: Delivery, stored: pd.DataFrame) -> bool:
    bars = delivery.bars
    return bool(bars["date"][bars["close"] > 0].isin(stored["date"]).any())


def _fetch(symbol: str, start: date | None, calendar: str | None, now: datetime) -> Delivery:
    def request(session: Any) -> tuple[pd.DataFrame, Any]:
        ticker = yfinance.Ticker(symbol, session=session)
        # No `end`: yfinance would remember the reply, and serve it to every later call.
        span = {"start": start.isoformat()} if start else {"period": "max"}
        frame = ticker.history(**span, auto_adjust=False, keepna=True, timeout=client.TIMEOUT)
        return frame, ticker.get_history_metadata()

    try:
        frame, about = client.ask(symbol, request)
    except client.NothingFound:
        return Delivery(make_bars())
    if frame.empty:
        return Delivery(make_bars())
    # The index is the exchange's midnight: by way of UTC, Tokyo would fall on the day before.
    index = pd.DatetimeIndex(frame.index)
    days = index.tz_localize(None).normalize()
    frame = frame.rename(columns=lambda name: name.lower().replace(" ", "_"))
    # yfinance writes a volume of 0 into a bar that has nothing.
    frame["volume"] = frame["volume"].where(frame["close"].notna() | (frame["volume"] > 0))
    split = frame["stock_splits"] > 0
    delivery = Delivery(
        make_bars(days, **{column: frame[column] for column in VALUES}),
        splits=dict(zip(days[split], frame["stock_splits"][split], strict=True)),
        unfinished_from=_first_unfinished_day(about, now.astimezone(index.tz), calendar),
    )
    market = MARKETS.get(about.get("instrumentType")) or market_of(symbol)
    return delivery if market is None else _round_the_clock(delivery, market, about, now)


def _round_the_clock(
    delivery: Delivery, market: RoundTheClockMarket, about: Mapping[str, Any], now: datetime
) -> Delivery:
    """Apply the market's own close in place of Yahoo's hours, and drop weekend quotes."""
    bars, quoted = delivery.bars, about.get("regularMarketTime")
    unfinished = market.first_unfinished_day(now, quoted if isinstance(quoted, datetime) else None)
    return replace(
        delivery,
        bars=bars if market.trades_on_weekends else bars[bars["date"].dt.day_of_week < 5],
        unfinished_from=pd.Timestamp(unfinished),
        has_own_hours=True,
        notices={"opening_rate": _OPENING_RATE} if market is MARKETS["CURRENCY"] else {},
    )


def _first_unfinished_day(
    about: Mapping[str, Any], now: datetime, calendar: str | None
) -> pd.Timestamp | None:
    """Find the first day not yet closed by Yahoo's hours; None where the calendar must decide."""
    settled = now - SETTLING
    today = pd.Timestamp(settled.date())
    end = about.get("currentTradingPeriod", {}).get("regular", {}).get("end")
    if isinstance(end, datetime) and end.astimezone(now.tzinfo).date() == settled.date():
        return today + timedelta(days=int(settled >= end))
    return None if calendar else today
