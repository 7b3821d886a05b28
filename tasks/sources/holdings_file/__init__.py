"""Reads holdings as brokers, funds and people's own sheets give them."""

from tasks.sources.holdings_file.contents import HoldingsFile
from tasks.sources.holdings_file.positions import BOOK, Security
from tasks.sources.holdings_file.reading import read_holdings

__all__ = ["BOOK", "HoldingsFile", "Security", "read_holdings"]
