"""From stored prices to the log returns of a series or a portfolio."""

from collections.abc import Mapping
from datetime import date

import pandas as pd

import risk
from tasks.errors import TailwatchError
from tasks.forecasts import Span, member_notes
from tasks.jobs.findings import Findings
from tasks.jobs.job import Issuer, Job
from tasks.jobs.progress import Series
from tasks.lake import Lake, StoredSeries, table_key
from tasks.pipeline.open_run import OpenRun, Stage
from tasks.returns import as_series, portfolio_returns, series_returns
from tasks.returns.gaps import member_gaps
from tasks.subjects.series import notes_as_tags

_BACKTESTED_DAYS = 250


def _jobs(current: OpenRun, series: Series) -> list[Job]:
    run, name = current.run, series.name
    if name not in run.names:
        return []
    origin, members = run.described.origin(name), run.described.members(name)
    arguments = {
        "origin": origin,
        "members": members,
        "is_ingested": series.findings.checks is not None,
        "window": run.settings.window,
        "span": run.span,
        "as_of": run.as_of,
    }
    return [Job(name, returns, [*price_keys(name, members), table_key("returns", name)], arguments)]


def returns(
    excerpt: Lake,
    issuer: Issuer,
    name: str,
    origin: StoredSeries,
    members: Mapping[str, StoredSeries],
    is_ingested: bool,
    window: int,
    span: Span,
    as_of: date | None,
) -> Findings:
    """After a failed download the stored prices still count, if they are of the same source."""
    if not (members or is_ingested or excerpt.tags("prices", name).get("source") == origin.source):
        return Findings()
    prices = stored_prices(excerpt, name, members)
    table = returns_of(prices, name, origin, members)
    notes = notes_of(table, prices, origin, members, window)
    excerpt.write("returns", table, name, tags=notes_as_tags(notes))
    last_date = table["date"].iloc[-1].date() if len(table) else None
    findings = Findings(has_returns=True, last_date=last_date)
    if members:
        days = {member: pd.DatetimeIndex(prices[member]["date"]) for member in members}
        calendars = {member: one.calendar for member, one in members.items()}
        found = member_gaps(days, calendars, window + _BACKTESTED_DAYS)
        holes = found.holes
        if as_of and last_date and as_of < last_date and not span.closed:
            # A look back reports that day's figures, whose window may have had other holes.
            then = {member: own[own <= pd.Timestamp(as_of)] for member, own in days.items()}
            holes = member_gaps(then, calendars, window + _BACKTESTED_DAYS).holes or holes
        findings += Findings(stale=found.lag, gaps=holes)
    else:
        for doubt in risk.doubts.about_prices(prices[name][origin.price or "close"]):
            findings += Findings(notices={"gross_returns": str(doubt)})
    if origin.forecast:
        findings += Findings(short=_why_no_forecast(as_series(table), window, span, as_of))
    return findings


def price_keys(name: str, members: Mapping[str, StoredSeries]) -> list[str]:
    return [table_key("prices", one) for one in members or [name]]


def stored_prices(
    lake: Lake, name: str, members: Mapping[str, StoredSeries]
) -> dict[str, pd.DataFrame]:
    """A series' own prices, or those of a portfolio's members."""
    prices = {}
    for one in members or [name]:
        prices[one], tags = lake.read_file("prices", one)
        if members and tags.get("source") != members[one].source:
            raise TailwatchError(
                f"its member {one} has no prices yet: that series needs a successful run first"
            )
    return prices


def returns_of(
    prices: Mapping[str, pd.DataFrame],
    name: str,
    origin: StoredSeries,
    members: Mapping[str, StoredSeries],
) -> pd.DataFrame:
    if members:
        return portfolio_returns(prices, members, origin)
    return series_returns(prices[name], origin)


def notes_of(
    table: pd.DataFrame,
    prices: Mapping[str, pd.DataFrame],
    origin: StoredSeries,
    members: Mapping[str, StoredSeries],
    window: int,
) -> pd.Series | None:
    """What a portfolio's forecasts inherit from members whose prices stood still."""
    if not members:
        return None
    held = [member for member, weight in (origin.weights or {}).items() if weight]
    own = {member: as_series(series_returns(prices[member], members[member])) for member in held}
    return member_notes(as_series(table), own, window)


def _why_no_forecast(returns: pd.Series, window: int, span: Span, as_of: date | None) -> str | None:
    count = len(returns)
    if count < window:
        until = f" up to {as_of}" if as_of else ""
        return (
            f"the window of {window:,} returns is longer than the {count:,} there are{until}: "
            "lower `window` in the configuration, or supply a longer history"
        )
    if span.of(returns)[window - 1 :].any():
        return None
    first, last = returns.index[window - 1], returns.index[-1]
    mend = "choose a range within them" if span.closed else "set an earlier `start`"
    return (
        f"none of the days asked for can be forecast, only those after {first:%Y-%m-%d} and up to "
        f"the one after {last:%Y-%m-%d}: {mend}"
    )


RETURNS = Stage("returns", "Log returns of a series or a portfolio.", _jobs)
