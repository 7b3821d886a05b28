"""The euro reference rates of the European Central Bank, from the archive that it publishes."""

import io
import zipfile
import zlib
from time import sleep

import httpx

from tasks.errors import SourceError
from tasks.tables.size import MAX_BYTES

ATTEMPTS = 3
FIRST_WAIT = 1.0  # seconds; doubled after each attempt
TIMEOUT = 30.0

_WHO = "the European Central Bank"


def download_rates(url: str) -> bytes:
    """Download the bank's `eurofxref-hist.zip` and return its CSV. Passing faults are retried."""
    for attempt in range(ATTEMPTS):
        if attempt:
            sleep(FIRST_WAIT * 2 ** (attempt - 1))
        try:
            with httpx.stream("GET", url, timeout=TIMEOUT, follow_redirects=True) as reply:
                if reply.status_code == 200:
                    return unpacked(_content(reply))
        except (httpx.InvalidURL, httpx.UnsupportedProtocol):
            raise SourceError("fx.url is no address to download from") from None
        except httpx.HTTPError as error:
            fault = f"could not be reached ({type(error).__name__})"
        else:
            fault = f"answered with status {reply.status_code}"
            if reply.status_code < 500 and reply.status_code not in (408, 429):
                break
    raise SourceError(
        f"{_WHO} {fault}. Try again later, or download its eurofxref-hist.zip yourself and name "
        'it in [fx] with file = "eurofxref-hist.zip"'
    )


def _content(reply: httpx.Response) -> bytes:
    content = bytearray()
    for chunk in reply.iter_bytes():
        content += chunk
        if len(content) > MAX_BYTES:
            raise SourceError(f"the reply of {_WHO} is far too large for its rates")
    if not content.startswith((b"PK", b"Date,")):
        raise SourceError(f"the reply of {_WHO} is not its table of rates. Try again later")
    return bytes(content)


def unpacked(content: bytes) -> bytes:
    """Return the CSV file in an archive like the bank's. Any other content stays as it is."""
    if not content.startswith(b"PK"):
        return content
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            first, *others = archive.namelist()
            if others or not first.lower().endswith(".csv"):
                return content
            with archive.open(first) as file:
                return file.read(MAX_BYTES + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError):
        raise SourceError("the archive of rates is damaged or incomplete: fetch it again") from None
