"""Get a curve's quotes from whichever source it has."""

import gzip
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd

from tasks.errors import SourceError
from tasks.sources.bars import Delivery, make_bars
from tasks.sources.curves.file import curve_in
from tasks.sources.curves.options import CurveSettings
from tasks.sources.downloading import fetch
from tasks.tables import read_table
from tasks.tables.options import ReadOptions

TREASURY = (
    "https://home.treasury.gov"
    "/resource-center/data-chart-center/interest-rates/daily-treasury-rates.csv"
)
ECB = "https://data-api.ecb.europa.eu/service/data/YC"

_EMBEDDED = Path(__file__).with_name("treasury-1999-2018.csv.gz")
_FIRST_TREASURY_YEAR = 1990
_ECB_TENORS = ("3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
_OVERLAP = timedelta(days=30)  # Stored days that are asked for again, to find corrections.
_YEARS_AT_ONCE = 4
_MEND = 'Try again later, or download the curve yourself and name it with file = "curve.csv"'


def read_curve(settings: CurveSettings, stored_until: date | None, until: date) -> Delivery:
    """Fetch a yield curve's quotes from its source, not yet validated, or raise SourceError.

    A publisher is asked only for the days from a month before `stored_until`.
    """
    if settings.file is not None:
        return curve_in(read_table(settings.file, settings), settings.unit)
    if settings.source == "embedded":
        return curve_in(read_table(_EMBEDDED, data=gzip.decompress(_EMBEDDED.read_bytes())))
    since = stored_until and min(stored_until, until) - _OVERLAP
    if settings.source == "ecb":
        return _from_ecb(_address(settings.url, ECB), since)
    return _from_treasury(_address(settings.url, TREASURY), since, until)


def _address(url: str | None, usual: str) -> str:
    """Return the URL to download a curve from: `url` if given, else the publisher's `usual` one.

    A `url` with only a host gets the usual path.
    """
    if url is None:
        return usual
    return url.rstrip("/") + ("" if urlsplit(url).path.strip("/") else urlsplit(usual).path)


def _from_treasury(address: str, since: date | None, until: date) -> Delivery:
    """Download the par yields, which come one year a request."""

    def of_year(year: int) -> list[Delivery]:
        query = f"type=daily_treasury_yield_curve&field_tdr_date_value={year}&page&_format=csv"
        return _download(f"{address}/{year}/all?{query}", "the US Treasury", b"Date")

    years = range(since.year if since else _FIRST_TREASURY_YEAR, until.year + 1)
    pool = ThreadPoolExecutor(_YEARS_AT_ONCE, "treasury")
    try:
        return _joined([part for parts in pool.map(of_year, years) for part in parts])
    finally:
        pool.shutdown(cancel_futures=True)


def _from_ecb(address: str, since: date | None) -> Delivery:
    """Download the spot rates of the euro area's AAA-rated governments."""
    key = "B.U2.EUR.4F.G_N_A.SV_C_YM." + "+".join(f"SR_{tenor}" for tenor in _ECB_TENORS)
    query = "format=csvdata&detail=dataonly" + (f"&startPeriod={since}" if since else "")
    return _joined(_download(f"{address}/{key}?{query}", "the European Central Bank", b"KEY,"))


def _download(url: str, publisher: str, header: bytes) -> list[Delivery]:
    """Download and parse a yield curve's quotes from the US Treasury or the ECB.

    For a period without quotes, both publishers send no rows.
    """
    content = fetch(url, publisher, "url", _MEND).removeprefix(b"\xef\xbb\xbf").strip()
    if content and not content.lstrip(b'"').startswith(header):
        raise SourceError(f"the reply of {publisher} is not its table of yields. {_MEND}")
    if b"\n" not in content:
        return []
    # Early in January, no date of the Treasury's tells the day from the month.
    options = ReadOptions(date_order="mdy", decimal=".", separator=",")
    return [curve_in(read_table(Path(f"the reply of {publisher}"), options, content + b"\n"))]


def _joined(parts: list[Delivery]) -> Delivery:
    quotes = [part.quotes for part in parts if part.quotes is not None]
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    return Delivery(make_bars(), notes, quotes=pd.concat(quotes) if quotes else None)
