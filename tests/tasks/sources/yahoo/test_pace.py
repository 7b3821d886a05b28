"""Rate limits and caches, with the real yfinance client against a loopback server."""

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import numpy as np
import pytest
import yfinance
from curl_cffi.requests import Cookies
from yfinance.data import YfData

from tasks.errors import SourceUnavailableError
from tasks.sources.yahoo import client, pace
from tests.price_samples import closes_of
from tests.tasks.sources.yahoo.test_prices import CLOSES, fetch
from tests.yahoo_server import RATE_LIMITED, rate_limited

TICKERS = [f"P{number}" for number in range(12)]


@pytest.fixture
def waits(server, monkeypatch):
    """The waits between requests, on a clock that they alone put forward."""
    waits = []
    monkeypatch.setattr(client, "FIRST_WAIT", 1.0)
    monkeypatch.setattr(pace, "sleep", waits.append)
    monkeypatch.setattr(pace, "monotonic", lambda: time.monotonic() + sum(waits))
    monkeypatch.setattr(client, "sleep", lambda _: None)
    for ticker in TICKERS:
        server.add(ticker, CLOSES)
    return waits


def outcome(ticker):
    try:
        return closes_of(fetch(ticker))
    except SourceUnavailableError as error:
        return error


def charts(server):
    return [when for when, path in server.arrivals if "chart" in path]


def test_all_tickers_back_off_together_and_give_up_together(server, waits):
    server.refusal = RATE_LIMITED
    with ThreadPoolExecutor(len(TICKERS)) as pool:
        errors = list(pool.map(outcome, TICKERS))
    assert all("429" in str(error) for error in errors)
    assert max(error.retry_after for error in errors) > 100
    assert len(charts(server)) < pace.REFUSALS + client.CONCURRENT_REQUESTS
    assert len(server.arrivals) <= len(charts(server)) + 2
    assert 10 < sum(waits) < 45

    server.refusal = None
    waits.append(120)
    assert outcome("P0") == CLOSES.to_dict()


def test_the_waits_of_one_ticker_double(server, waits):
    server.refusal = RATE_LIMITED
    assert "429" in str(outcome("P0"))
    assert len(charts(server)) == client.ATTEMPTS
    assert (np.array(waits) <= [3, 6, 12]).all() and waits[-1] > 3


def test_one_ticker_that_is_refused_stops_no_other(server, waits):
    server.faults["P0"] = [RATE_LIMITED] * 100
    assert "429" in str(outcome("P0"))
    assert outcome("P1") == CLOSES.to_dict()


def test_retry_after_holds_back_every_ticker(server):
    for ticker in TICKERS[:2]:
        server.add(ticker, CLOSES)
    server.faults["P0"] = [rate_limited(1)]
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(outcome, "P0")
        while not (first.done() or charts(server)[1:] or client._session(server.url).pace.wait):
            time.sleep(0.005)
        assert outcome("P1") == first.result() == CLOSES.to_dict()
    refused, *later = charts(server)
    assert min(later) >= refused + 1


@pytest.mark.parametrize("as_date", [False, True])
def test_a_long_retry_after_is_passed_on_and_nothing_more_is_sent(server, waits, as_date):
    date = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    server.refusal = rate_limited(date if as_date else 3600)
    for ticker in TICKERS[:2]:
        assert outcome(ticker).retry_after == pytest.approx(3600, abs=60)
    assert len(charts(server)) == 1 and not waits


@pytest.mark.parametrize("header", ["soon", "-5", "nan", ""])
def test_a_retry_after_that_means_nothing_is_passed_over(server, waits, header):
    server.faults["P0"] = [rate_limited(header)]
    assert outcome("P0") == CLOSES.to_dict()


def test_a_cached_cookie_without_a3_fails_no_request(server):
    server.add("ACME", CLOSES)
    fetch()  # From here on, the caches lie in a temporary folder.
    cookies, cache = Cookies(), yfinance.cache.get_cookie_cache()
    cookies.set("A1", "x", domain=".yahoo.com")
    cache.dummy = False
    cache.store("curlCffi", cookies.jar._cookies)
    assert "A1" in cache.lookup("curlCffi")["cookie"][".yahoo.com"]["/"]
    # As in a new process.
    client._session.cache_clear()
    YfData()._cookie = YfData()._crumb = None
    assert closes_of(fetch()) == CLOSES.to_dict()
