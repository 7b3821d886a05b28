"""The slowly moving scale of returns, and the local polynomial smoother behind it."""

from risk.scale.bandwidth import Bandwidth, select_bandwidth
from risk.scale.smoother import local_polynomial

__all__ = ["Bandwidth", "local_polynomial", "select_bandwidth"]
