"""Judges daily bars: quarantine a row, hold the series, keep and warn, or keep."""

from tasks.validation.verdict import Verdict, validate, warm_up, warning_rows

__all__ = ["Verdict", "validate", "warm_up", "warning_rows"]
