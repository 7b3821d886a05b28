"""Limits: from forecasts, stress losses and net values to the table `limits`."""

from tasks.limits.measuring import Figures, measure_limit

__all__ = ["Figures", "measure_limit"]
