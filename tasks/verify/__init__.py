"""`tailwatch verify`: recompute what the lake derives from its prices, and compare."""

from tasks.verify.verification import Verification

__all__ = ["Verification"]
