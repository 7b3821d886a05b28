"""Reads anyone's VaR forecasts from a file."""

from tasks.sources.forecast_file.columns import Reading, Sign
from tasks.sources.forecast_file.reading import ForecastFile, read_forecasts

__all__ = ["ForecastFile", "Reading", "Sign", "read_forecasts"]
