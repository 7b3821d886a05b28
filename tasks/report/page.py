"""Build one series' page from its tables, with the summary that the other pages need."""

from dataclasses import dataclass, field, replace

from tasks.record.official import official_days
from tasks.report.horizons import by_horizon
from tasks.report.inputs import PageSpec, SeriesTables, shown_rows
from tasks.report.market_page import market_page
from tasks.report.quality import Quality, assess
from tasks.report.series_page import empty_page, series_page
from tasks.report.sheets import SheetRows, sheet_rows
from tasks.report.summaries import SeriesSummary, summarise, summarise_market_data, without_figures


@dataclass(frozen=True)
class Page:
    """A series' rendered HTML page, with its data for the overview, quality page and workbook."""

    subject: PageSpec
    html: bytes
    summary: SeriesSummary
    quality: Quality
    sheets: SheetRows = field(default_factory=dict)


def build_page(subject: PageSpec, tables: SeriesTables) -> Page:
    """Make the page of a series, a portfolio or a book. It needs no lake, so any worker will do.

    Rows after `subject.as_of`, or of other models and levels, are left out.
    """
    shown = shown_rows(subject, tables)
    if not subject.origin.forecast:
        summary = summarise_market_data(subject, shown)
        html = market_page(subject, summary, shown)
        return Page(subject, html.encode(), summary, assess(subject, shown))
    official = official_days(shown["forecasts"], shown["published"], subject.lead)
    ahead = list(by_horizon(subject, shown))
    horizons = tuple(figure for one in ahead for figure in one.figures)
    summary = replace(summarise(subject, shown, official), horizons=horizons)
    html = series_page(subject, summary, shown, official, ahead)
    sheets = sheet_rows(subject, summary, shown, official)
    return Page(subject, html.encode(), summary, assess(subject, shown), sheets)


def unreadable_page(subject: PageSpec, message: str) -> Page:
    """Make the page of a series whose files are damaged, so that the others still get theirs."""
    summary = replace(without_figures(subject), state="failed", message=message, is_readable=False)
    html, sheets = empty_page(subject, summary), sheet_rows(subject, summary, None, {})
    return Page(subject, html.encode(), summary, Quality(), sheets)
