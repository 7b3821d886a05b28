"""The markets that Yahoo shows as open from 00:00 to 23:59, and when their days really end."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from tasks.calendars import SETTLING, Exchange


@dataclass(frozen=True)
class RoundTheClockMarket(Exchange):
    """A market that trades round the clock. A `close` at midnight is the end of the day."""

    ticker: str
    """A pattern for the end of its tickers."""
    trades_on_weekends: bool = False
    reopens: time | None = None
    """From then until midnight, Yahoo puts the next session's quotes into today's bar."""

    def first_unfinished_day(self, now: datetime, last_quote: datetime | None = None) -> date:
        """The earliest day whose bar is not final at `now`, given Yahoo's last quote."""
        zone = ZoneInfo(self.timezone)
        settled = (now - SETTLING).astimezone(zone)
        today = settled.date()
        is_final = time() < self.close <= settled.time()
        if last_quote is not None and self.reopens is not None:
            is_final &= last_quote < datetime.combine(today, self.reopens, zone)
        return today + timedelta(days=is_final)


MARKETS = {
    "FUTURE": RoundTheClockMarket("America/New_York", time(17), r"=F", reopens=time(18)),
    "CURRENCY": RoundTheClockMarket("Europe/London", time(), r"=X"),
    "CRYPTOCURRENCY": RoundTheClockMarket("UTC", time(), r"-[A-Z]{3,4}", trades_on_weekends=True),
}
"""By Yahoo's `instrumentType`."""


def market_of(ticker: str | None) -> RoundTheClockMarket | None:
    """Return the market of a ticker such as GC=F or BTC-USD; None for an exchange's ticker."""
    endings = (one for one in MARKETS.values() if re.search(f"{one.ticker}$", ticker or "", re.I))
    return next(endings, None)
