"""Download a publisher's file, retrying faults that may pass."""

from time import sleep

import httpx

from tasks.errors import SourceError
from tasks.tables.size import MAX_BYTES

ATTEMPTS = 3
FIRST_WAIT = 1.0  # seconds; doubled after each attempt
TIMEOUT = 60.0  # The Treasury has been seen to take 20 s.


def fetch(url: str, publisher: str, key: str, mend: str) -> bytes:
    """Download `url` and return its content, or raise SourceError with the advice in `mend`.

    `key` is the configuration's key for the address.
    """
    for attempt in range(ATTEMPTS):
        if attempt:
            sleep(FIRST_WAIT * 2 ** (attempt - 1))
        try:
            with httpx.stream("GET", url, timeout=TIMEOUT, follow_redirects=True) as reply:
                if reply.status_code == 200:
                    return _content(reply, publisher)
        except (httpx.InvalidURL, httpx.UnsupportedProtocol):
            raise SourceError(f"{key} is no address to download from") from None
        except httpx.HTTPError as error:
            fault = f"could not be reached ({type(error).__name__})"
        else:
            fault = f"answered with status {reply.status_code}"
            if reply.status_code < 500 and reply.status_code not in (408, 429):
                break
    raise SourceError(f"{publisher} {fault}. {mend}")


def _content(reply: httpx.Response, publisher: str) -> bytes:
    content = bytearray()
    for chunk in reply.iter_bytes():
        content += chunk
        if len(content) > MAX_BYTES:
            raise SourceError(f"the reply of {publisher} is far too large for its rates")
    return bytes(content)
