"""The report stage: static pages and dated exports, built from the lake alone."""

from tasks.report.headlines import Figure, SeriesSummary, Summary, summary
from tasks.report.publishing import publish_summary

__all__ = ["Figure", "SeriesSummary", "Summary", "publish_summary", "summary"]
