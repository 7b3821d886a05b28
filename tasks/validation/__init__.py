"""Judges daily bars: quarantine a row, hold the series, keep and warn, or keep."""

from tasks.validation.checker import Checker, warm_up
from tasks.validation.verdict import Remark, Verdict, validate, warning_rows

__all__ = ["Checker", "Remark", "Verdict", "validate", "warm_up", "warning_rows"]
