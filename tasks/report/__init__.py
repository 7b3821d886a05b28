"""The report stage: a page for each series, and then the overview and the dated exports."""

from tasks.report.figures import Figure
from tasks.report.inputs import REVISION_COLUMNS, PageSpec, SeriesTables
from tasks.report.page import Page, build_page
from tasks.report.publishing import Report, open_report, publish_summary
from tasks.report.reading import needed_folders, read_tables, summary
from tasks.report.summaries import SeriesSummary, Summary

Subject = PageSpec  # its released name

__all__ = [
    "REVISION_COLUMNS",
    "Figure",
    "Page",
    "PageSpec",
    "Report",
    "SeriesSummary",
    "SeriesTables",
    "Subject",
    "Summary",
    "build_page",
    "needed_folders",
    "open_report",
    "publish_summary",
    "read_tables",
    "summary",
]
