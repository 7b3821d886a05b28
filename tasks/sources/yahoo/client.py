"""Send requests to Yahoo through yfinance, a few at once, and retry temporary failures."""

import atexit
import logging
import os
import random
import shutil
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from json import JSONDecodeError
from math import ceil
from time import sleep
from typing import Any, TypeVar
from urllib.parse import urlsplit

import yfinance
from curl_cffi import requests
from yfinance import exceptions
from yfinance.data import YfData

from tasks.errors import SourceError, SourceUnavailableError
from tasks.sources.yahoo.pace import RATE_LIMITED, Pace

URL_VARIABLE = "TAILWATCH_YAHOO_URL"
CONCURRENT_REQUESTS = 4
ATTEMPTS = 4
FIRST_WAIT = 1.0  # seconds; doubled after each attempt, and jittered by half either way
TIMEOUT = 20.0

Result = TypeVar("Result")

_slots = threading.BoundedSemaphore(CONCURRENT_REQUESTS)
_setting_up = threading.Lock()
_thread = threading.local()


class NothingFound(SourceError):
    """Raised when Yahoo knows the ticker but has no bars for the days asked."""


class _Session(requests.Session):  # type: ignore[type-arg]
    """Sends requests to the configured address, and notes the status that yfinance hides."""

    def __init__(self) -> None:
        super().__init__(impersonate="chrome")
        self.pace = Pace()
        self._cookie_page: Any = None

    def request(self, method: Any, url: str, *arguments: Any, **options: Any) -> Any:
        parts = urlsplit(url)
        if base := _base_url():
            url = base + parts._replace(scheme="", netloc="").geturl()
        if parts.hostname == "fc.yahoo.com":
            # Without a cached cookie, yfinance would fetch this page before every request.
            if (page := self._cookie_page) is None:
                page = self._cookie_page = super().request(method, url, *arguments, **options)
            return page
        if not parts.path.startswith(("/v8/finance/chart", "/v1/finance/search")):
            return super().request(method, url, *arguments, **options)
        with self.pace.turn() as is_alone:
            response = super().request(method, url, *arguments, **options)
            _thread.status = status = response.status_code
            retry_after = response.headers.get("Retry-After")
            if status == 429 or (status == 503 and retry_after):
                self.pace.refused(is_alone, retry_after, 2 * FIRST_WAIT)
                # Given the reply, yfinance would fetch a new cookie and ask again at once.
                raise exceptions.YFRateLimitError
            self.pace.answered(is_alone)
        if status >= 400:
            self._cookie_page = None  # The cookie may have expired.
        return response


def ask(subject: str, request: Callable[[Any], Result]) -> Result:
    """Send a request to Yahoo by calling `request(session)`, and retry temporary failures."""
    with _setting_up:
        session = _session(_base_url())
    for attempt in range(ATTEMPTS):
        if attempt and not session.pace.wait:
            sleep(FIRST_WAIT * 2 ** (attempt - 1) * random.uniform(0.5, 1.5))
        _thread.status = None
        try:
            with _slots:
                result = request(session)
            if _thread.status in (None, 200):
                return result
            raise exceptions.YFException("an error in place of data")
        except SourceUnavailableError:
            fault = RATE_LIMITED
            break
        except Exception as error:  # yfinance lets through whatever a strange reply causes.
            # It also remembers bad replies, and would answer the retry from memory.
            YfData.cache_get.cache_clear()
            if not (fault := _passing_fault(error, _thread.status) or ""):
                raise _lasting_fault(subject, error, _thread.status) from error
    wait = session.pace.wait
    when = f"in {ceil(wait / 60)} minutes or later" if wait > 60 else "later"
    raise SourceUnavailableError(
        f"Yahoo gave no answer for {subject}: {fault}. Try again {when}", wait
    )


def _passing_fault(error: Exception, status: int | None) -> str | None:
    if isinstance(error, requests.exceptions.Timeout):
        return f"it timed out after {TIMEOUT:g} seconds"
    if isinstance(error, exceptions.YFRateLimitError) and status != 503:
        return RATE_LIMITED
    if isinstance(error, exceptions.YFDataException):
        return "it is down for maintenance"
    # 401 is how Yahoo says that its cookie has expired.
    if status is not None and (status >= 500 or status in (401, 408)):
        return f"it replied with HTTP {status}"
    if isinstance(error, JSONDecodeError):
        return "its reply was not JSON" if status == 200 else None
    if isinstance(error, OSError):
        return "it cannot be reached; check the network and any proxy"
    return None


def _lasting_fault(subject: str, error: Exception, status: int | None) -> SourceError:
    unknown = isinstance(error, exceptions.YFTzMissingError) or "Invalid ISIN" in str(error)
    if status == 404 or (unknown and status in (200, None)):
        return SourceError(
            f"Yahoo does not know the ticker {subject}: it is misspelled or delisted. "
            "`tailwatch prices NAME --search` finds a ticker by name"
        )
    if isinstance(error, exceptions.YFPricesMissingError) and status in (200, 400):
        return NothingFound(f"Yahoo has no prices for {subject}")
    if status not in (200, None):
        return SourceError(f"Yahoo refused the request for {subject} (HTTP {status})")
    return SourceError(
        f"Yahoo's reply for {subject} was not understood ({type(error).__name__}: {error}). "
        "If this lasts, upgrade yfinance"
    )


def _base_url() -> str:
    base = os.environ.get(URL_VARIABLE, "").strip().rstrip("/")
    if base and not base.startswith(("http://", "https://")):
        raise SourceError(f"{URL_VARIABLE} must start with http:// or https://")
    return base


@cache
def _session(base: str) -> _Session:
    yfinance.config.debug.hide_exceptions = False
    for talker in ("yfinance", "bs4.dammit"):  # The cause is in the error that we raise.
        logging.getLogger(talker).setLevel(logging.CRITICAL)
    if base:
        # Another server must not leave its time zones in the cache.
        folder = tempfile.mkdtemp(prefix="tailwatch-yahoo-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        yfinance.set_tz_cache_location(folder)
    # One bad cookie in the cache fails every request until it is deleted. A new one costs little.
    yfinance.cache.get_cookie_cache().dummy = True
    try:  # yfinance opens its cache at first use, which is not safe from several threads at once.
        yfinance.cache.get_tz_cache().lookup("")
    except Exception:  # a damaged database, without which each ticker takes one more request
        yfinance.cache.get_tz_cache().dummy = True
    return _Session()
