"""The euro reference rates of the European Central Bank, from the archive that it publishes."""

import io
import zipfile
import zlib

from tasks.errors import SourceError
from tasks.sources.downloading import fetch
from tasks.tables.size import MAX_BYTES

_WHO = "the European Central Bank"
_MEND = (
    "Try again later, or download its eurofxref-hist.zip yourself and name it in [fx] with "
    'file = "eurofxref-hist.zip"'
)


def download_rates(url: str) -> bytes:
    """Download the bank's `eurofxref-hist.zip` and return its CSV."""
    content = fetch(url, _WHO, "fx.url", _MEND)
    if not content.startswith((b"PK", b"Date,")):
        raise SourceError(f"the reply of {_WHO} is not its table of rates. Try again later")
    return unpacked(content)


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
