"""Validate daily bars. A rule that fails quarantines a row, puts the series on hold, or warns."""

from tasks.validation.checker import Checker, together, warm_up
from tasks.validation.verdict import Remark, Verdict, validate, warning_rows

__all__ = ["Checker", "Remark", "Verdict", "together", "validate", "warm_up", "warning_rows"]
