"""The page stage: from one series' tables to its page, and to what the other pages need of it."""

from dataclasses import dataclass, replace

from tasks.official import official_days
from tasks.report.headlines import SeriesSummary, summarise, without_figures
from tasks.report.horizons import by_horizon
from tasks.report.inputs import SeriesTables, Subject, shown_rows
from tasks.report.quality import Quality, assess
from tasks.report.series_page import empty_page, series_page


@dataclass(frozen=True)
class Page:
    """`summary` and `quality` are all that the overview, the exports and the quality page use."""

    subject: Subject
    html: bytes
    summary: SeriesSummary
    quality: Quality


def build_page(subject: Subject, tables: SeriesTables) -> Page:
    """Make the page of a series, a portfolio or a book. It needs no lake, so any worker will do.

    Parameters
    ----------
    subject
        Its name, its state and the settings.
    tables
        Its rows. Those after the subject's `as_of`, or of other models and levels, are left out.

    Examples
    --------
    >>> from tasks.lake import SeriesState, StoredSeries
    >>> origin, state = StoredSeries(source="fund.csv"), SeriesState(state="short")
    >>> subject = Subject("FUND", origin, state, ("hs",), "hs", (0.99,), 250, None, "1.0")
    >>> page = build_page(subject, SeriesTables())
    >>> page.summary.state, b"<h1>FUND</h1>" in page.html
    ('short', True)
    """
    shown = shown_rows(subject, tables)
    official = official_days(shown["forecasts"], shown["published"], subject.lead)
    ahead = list(by_horizon(subject, shown))
    horizons = tuple(figure for one in ahead for figure in one.figures)
    summary = replace(summarise(subject, shown, official), horizons=horizons)
    html = series_page(subject, summary, shown, official, ahead)
    return Page(subject, html.encode(), summary, assess(subject, shown))


def unreadable_page(subject: Subject, message: str) -> Page:
    """One damaged file must not take the other series' figures with it."""
    summary = replace(without_figures(subject), state="failed", message=message, is_readable=False)
    return Page(subject, empty_page(subject, summary).encode(), summary, Quality())
