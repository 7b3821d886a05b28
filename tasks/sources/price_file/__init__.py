"""Reads prices from people's own files."""

from tasks.sources.price_file.parsed import PriceFile, parse_key, parse_price_file, read_price_file

__all__ = ["PriceFile", "parse_key", "parse_price_file", "read_price_file"]
