"""Yield curves: their quotes, their zero rates, and discounting on them."""

from risk.curves.curve import Curve, tenor_years

__all__ = ["Curve", "tenor_years"]
