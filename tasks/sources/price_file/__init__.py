"""Prices from people's own files."""

from tasks.sources.price_file.reading import read_price_file

__all__ = ["read_price_file"]
