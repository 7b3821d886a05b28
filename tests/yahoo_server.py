"""A loopback server that speaks enough of Yahoo's protocol for the real yfinance client.

with YahooServer() as server:
    server.add("^GDAXI", closes, timezone="Europe/Berlin")
    subprocess.run([...], env=os.environ | server.environment)
"""

import json
import threading
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

import pandas as pd
import pytest

RATE_LIMITED = (429, "Too Many Requests")
HTML_ERROR = (500, "<html><body><h1>Internal Server Error</h1></body></html>")
MAINTENANCE = (200, "<html><body>Will be right back...</body></html>")
HANG = (0, "")


# By the end of a ticker: its kind and time zone. Their trading hours are 00:00 to 23:59.
ROUND_THE_CLOCK = {
    "=F": ("FUTURE", "America/New_York"),
    "=X": ("CURRENCY", "Europe/London"),
    "-USD": ("CRYPTOCURRENCY", "UTC"),
}


def rate_limited(retry_after):
    return *RATE_LIMITED, {"Retry-After": str(retry_after)}


def chart_error(status, description):
    error = {"code": "Error", "description": description}
    return status, json.dumps({"chart": {"result": None, "error": error}})


@dataclass
class Listing:
    """`bars` has a row for each local date, with open, high, low, close, adj_close and volume."""

    bars: pd.DataFrame
    timezone: str = "America/New_York"
    name: str = ""
    opens: str = "09:00"
    session_end: pd.Timestamp | None = None
    splits: dict = field(default_factory=dict)
    dividends: dict = field(default_factory=dict)
    kind: str = "EQUITY"
    last_quote: pd.Timestamp | None = None


def bars_of(closes):
    columns = dict.fromkeys(("open", "high", "low", "close", "adj_close"), closes)
    return pd.DataFrame({**columns, "volume": closes * 0 + 1000})


class YahooServer:
    def __init__(self):
        self.listings = {}
        self.faults = defaultdict(list)
        """By ticker or search: (status, body) replies to give first. None is a good reply."""
        self.requests = []
        """(ticker, query) of each chart request; those with "range" only ask for the time zone."""
        self.refusal = None
        """The reply to every request of any kind, as when Yahoo limits an address."""
        self.arrivals = []
        """(time.monotonic(), path) of every request, those for cookies too."""
        self.delay = 0.0
        self.most_at_once = 0
        self._at_once = 0
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._http.yahoo = self
        self.url = f"http://127.0.0.1:{self._http.server_port}"
        self.environment = {"TAILWATCH_YAHOO_URL": self.url, "no_proxy": "127.0.0.1"}

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._http.shutdown()
        self._http.server_close()

    def add(self, ticker, prices, **details):
        """List a ticker, from bars or from a series of closes."""
        bars = bars_of(prices) if isinstance(prices, pd.Series) else prices.copy()
        self.listings[ticker] = Listing(bars, **details)
        return self.listings[ticker]

    def add_round_the_clock(self, ticker, closes, now, quote=None):
        """List a future, a currency or a coin as it looks at `now`.

        A live `quote` is the close of the local day's bar, on a weekend too.
        """
        kind, zone = next(one for end, one in ROUND_THE_CLOCK.items() if ticker.endswith(end))
        now = pd.Timestamp(now).tz_convert(zone)
        closes, end = closes.copy(), now.replace(hour=23, minute=59)
        last_quote = (closes.index[-1] + pd.Timedelta("16:59:00")).tz_localize(zone)
        if quote is not None:
            closes[now.tz_localize(None).normalize()], last_quote = quote, now
        hours = {"opens": "00:00", "session_end": end, "last_quote": last_quote}
        return self.add(ticker, closes, timezone=zone, kind=kind, **hours)

    def starts(self, ticker):
        """The first day asked for by each request for this ticker's bars."""
        asked = [query for name, query in self.requests if name == ticker and "period1" in query]
        zone = self.listings[ticker].timezone
        return [pd.Timestamp(int(query["period1"]), unit="s", tz=zone).date() for query in asked]

    def reply(self, path, query):
        self.arrivals.append((time.monotonic(), path))
        if self.refusal:
            return self.refusal
        if path == "/v1/test/getcrumb":
            return 200, "crumb"
        if path == "/v7/finance/quote":
            return 200, json.dumps({"quoteResponse": {"result": [], "error": None}})
        if path == "/v1/finance/search":
            return self._fault(query["q"]) or self._search(query["q"])
        if not path.startswith("/v8/finance/chart/"):
            return 404, ""
        ticker = unquote(path.rsplit("/", 1)[1])
        with self._lock:
            self.requests.append((ticker, query))
            self._at_once += 1
            self.most_at_once = max(self.most_at_once, self._at_once)
        time.sleep(self.delay)
        with self._lock:
            self._at_once -= 1
        return self._fault(ticker) or self._chart(ticker, query)

    def _fault(self, key):
        fault = self.faults[key].pop(0) if self.faults[key] else None
        if fault == HANG:
            self._closing.wait(60)
            return HTML_ERROR
        return fault

    def _search(self, words):
        quotes = [
            {"symbol": ticker, "shortname": listing.name, "exchDisp": "TEST", "typeDisp": "Index"}
            for ticker, listing in self.listings.items()
            if words.lower() in listing.name.lower()
        ]
        return 200, json.dumps({"quotes": quotes, "news": []})

    def _chart(self, ticker, query):
        if ticker not in self.listings:
            return chart_error(404, "No data found, symbol may be delisted")
        listing = self.listings[ticker]

        def seconds(days):
            opening = pd.DatetimeIndex(days) + pd.Timedelta(f"{listing.opens}:00")
            return opening.tz_localize(listing.timezone).as_unit("s").asi8

        first, last = int(query.get("period1", 2**40)), int(query.get("period2", 2**40))
        stamps = seconds(listing.bars.index)
        wanted = (stamps >= first) & (stamps < last)
        bars = listing.bars[wanted]
        values = bars.astype(object).where(bars.notna(), None).to_dict("list")
        meta = {
            "currency": "USD",
            "symbol": ticker,
            "instrumentType": listing.kind,
            "exchangeTimezoneName": listing.timezone,
            "validRanges": ["1d", "5d", "1mo", "max"],
        }
        if listing.last_quote is not None:
            meta["regularMarketTime"] = int(listing.last_quote.timestamp())
        if listing.session_end is not None:
            end = int(listing.session_end.timestamp())
            length = 6 * 3600 if listing.kind == "EQUITY" else 24 * 3600 - 60
            period = {"start": end - length, "end": end, "gmtoffset": 0, "timezone": "UTC"}
            meta["currentTradingPeriod"] = dict.fromkeys(("pre", "regular", "post"), period)
        result = {"meta": meta, "indicators": {"quote": [{}], "adjclose": [{}]}}
        if len(bars):
            adjusted = {"adjclose": values.pop("adj_close")}
            result["timestamp"] = stamps[wanted].tolist()
            result["indicators"] = {"quote": [values], "adjclose": [adjusted]}
        events = defaultdict(dict)
        for kind in ("splits", "dividends"):
            for day, size in getattr(listing, kind).items():
                if first <= (at := int(seconds([day])[0])) < last:
                    split = {"numerator": size, "denominator": 1, "splitRatio": f"{size}:1"}
                    about = split if kind == "splits" else {"amount": size}
                    events[kind][str(at)] = {"date": at, **about}
        if events:
            result["events"] = events
        return 200, json.dumps({"chart": {"result": [result], "error": None}})


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        status, text, *headers = self.server.yahoo.reply(
            address.path, dict(parse_qsl(address.query))
        )
        body = text.encode()
        with suppress(ConnectionError):  # The client may have timed out.
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            for name, value in dict(*headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    """A server to which this process sends what is meant for Yahoo, with no wait before a retry."""
    from tasks.sources.yahoo import client as yahoo_client

    monkeypatch.setattr(yahoo_client, "FIRST_WAIT", 0.0)
    with YahooServer() as running:
        for name, value in running.environment.items():
            monkeypatch.setenv(name, value)
        yield running
