"""Parse a file of many series once, although the configuration and the run both need it."""

import hashlib
from collections.abc import Hashable

from tasks.sources.options import SeriesSettings
from tasks.sources.price_file import PriceFile, parse_key, parse_price_file
from tasks.tables import read_bytes

_parsed: dict[Hashable, tuple[bytes, PriceFile]] = {}


def parsed_once(settings: SeriesSettings) -> PriceFile:
    """Read a series' file, and parse it only if its content has changed."""
    assert settings.file is not None
    key, content = parse_key(settings), read_bytes(settings.file)
    digest = hashlib.blake2b(content).digest()
    known = _parsed.get(key)
    if known is None or known[0] != digest:
        known = _parsed[key] = digest, parse_price_file(settings.file, settings, content)
    return known[1]


def forget(settings: SeriesSettings) -> None:
    """Drop a parsed file from memory, after its last series has been read."""
    _parsed.pop(parse_key(settings), None)
