"""Which series an artifact shows, so that it stays readable with hundreds of them."""

from tasks.report import SeriesSummary, Summary
from tasks.report.attention import notices

LISTED_SERIES = 40


def most_urgent_first(summary: Summary) -> list[SeriesSummary]:
    """Sort the series: first those that need attention, then this run's, then the rest."""
    by_name = {one.name: one for one in summary.series}
    urgent = [notice.series.name for group in notices(summary).values() for notice in group]
    names = dict.fromkeys([*urgent, *summary.run.covered, *by_name])
    return [by_name[name] for name in names if name in by_name]


def listed_series(summary: Summary, *, forecast_only: bool) -> tuple[list[SeriesSummary], str]:
    """Return the series that an artifact's table lists, and a sentence on any left out."""
    every = [one for one in summary.series if one.is_forecast or not forecast_only]
    if len(every) <= LISTED_SERIES:
        return every, ""
    ranked = [one for one in most_urgent_first(summary) if one.is_forecast or not forecast_only]
    return ranked[:LISTED_SERIES], (
        f"These are {LISTED_SERIES} of {len(every):,} series, with those that need attention "
        "first. The report has them all."
    )
