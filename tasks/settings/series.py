"""A ``[series.NAME]`` table. Its keys are defined beside the readers that use them."""

from tasks.sources.options import SeriesSettings
from tasks.tables.options import ReadOptions, Text

__all__ = ["ReadOptions", "SeriesSettings", "Text"]
