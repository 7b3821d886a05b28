"""Measure how much of each risk limit a book, a portfolio or a series uses, day by day."""

from tasks.limits.measuring import Figures, measure_limit
from tasks.limits.official import official_use

__all__ = ["Figures", "measure_limit", "official_use"]
