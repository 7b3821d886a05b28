"""Describe where a series' prices come from, in words that the lake keeps."""

from tasks.sources.curves.options import CurveSeries
from tasks.sources.options import SeriesSettings
from tasks.sources.rate_options import RateSettings

# The options that choose a file's prices, or the days that they belong to.
_WHICH_PRICES = {"sheet", "ticker", "price_column", "date_column", "date_order", "timezone"}
_CURVES = {
    "treasury": "US Treasury par yields",
    "embedded": "embedded US Treasury par yields",
    "ecb": "European Central Bank, AAA spot rates",
}


def source_name(settings: SeriesSettings) -> str:
    """Name the source, as in "file us.csv, ticker WMT". Another name may be another instrument."""
    name = _source(settings)
    if isinstance(settings, CurveSeries) and settings.file:
        name += f", {settings.curve.quotes} rates"
    return name + (f", unit {settings.unit}" if settings.unit in ("fraction", "bp") else "")


def _source(settings: SeriesSettings) -> str:
    if isinstance(settings, CurveSeries) and settings.curve.source:
        return _CURVES[settings.curve.source]
    if isinstance(settings, RateSettings) and settings.file is None:
        return f"{'embedded ' if settings.embedded else ''}European Central Bank, {settings.ticker}"
    if settings.file is None:
        symbol = settings.yahoo
        return f"Yahoo {symbol.upper()}" if symbol else f"embedded {settings.embedded}"
    parts = settings.model_dump(include=_WHICH_PRICES, exclude_none=True)
    return ", ".join(
        [f"file {settings.file.name}", *(f"{key} {parts[key]}" for key in sorted(parts))]
    )
