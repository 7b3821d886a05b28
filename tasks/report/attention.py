"""The notices under "What needs attention", worst first, by the lead model's figures."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from tasks.report import formats
from tasks.report.figures import Figure
from tasks.report.summaries import SeriesSummary, Summary

# The heading and the tone of each kind of notice, in the order in which they are shown.
KINDS = {
    "limit-passed": ("Limit exceeded", "red"),
    "failed": ("Failed", "red"),
    "held": ("On hold", "red"),
    "limit-unknown": ("Limit unknown", "red"),
    "breach": ("New breach", "red"),
    "pnl-breach": ("Breach by the desk's P&L", "red"),
    "red": ("Red zone", "red"),
    "attribution-red": ("Red P&L attribution", "red"),
    "holdings_check": ("Check the holdings", "red"),
    "unpriced": ("Unpriced holdings", "yellow"),
    "limit-near": ("Near its limit", "yellow"),
    "stale": ("Stale", "yellow"),
    "left-out": ("Risk left out", "yellow"),
    "terms": ("Doubtful terms", "yellow"),
    "matured": ("Matured", "yellow"),
    "late_prices": ("Late prices", "yellow"),
    "child": ("A book within it", "yellow"),
    "pnl": ("Check the desk's P&L", "yellow"),
    "pnl-missing": ("P&L missing", "yellow"),
    "net-value": ("Net value differs", "yellow"),
    "gaps": ("Gaps in a member", "yellow"),
    "split": ("Possible split", "yellow"),
    "suspension": ("Stale prices", "yellow"),
    "collapse": ("Collapsed volatility", "yellow"),
    "outdated": ("Outdated", "yellow"),
    "behind": ("Not up to date", "yellow"),
    "yellow": ("Yellow zone", "yellow"),
    "attribution-amber": ("Amber P&L attribution", "yellow"),
    "recent": ("Recent breach", "yellow"),
    "fallback": ("Fallback fit", "yellow"),
    "proxy": ("Proxy", "yellow"),
    "leverage": ("Leveraged", "yellow"),
    "note": ("Note", "yellow"),
    "short": ("Too little history", "plain"),
}
# How a status names what it says of the data. All else in it is about the fit.
_ON_THE_DATA = {
    "stale prices": "suspension",
    "collapsed volatility": "collapse",
    "proxy:": "proxy",
    "late prices:": "late_prices",
    "risk left out:": "left-out",
    "doubtful terms:": "terms",
}
_OF_INSTRUMENTS = {
    f"instruments_{kind}": "left-out"
    for kind in ("volatility", "spread", "no_curve", "not_modelled")
} | {"instruments_doubtful": "terms", "instruments_matured": "matured"}
# The last breach of a series that stopped longer ago than this is no longer news.
_NEWS = timedelta(days=7)


@dataclass(frozen=True)
class Notice:
    """One warning about a series, portfolio or book, listed under "What needs attention".

    Its link opens the series' page at `level`. Within a kind, the largest `weight` comes first.
    """

    kind: str
    series: SeriesSummary
    text: str
    level: float | None = None
    weight: float = 0

    @property
    def after_heading(self) -> str:
        """Return the notice's text without its leading heading, for where that is already shown."""
        return self.text.removeprefix(f"{KINDS[self.kind][0]}: ")

    @property
    def after_name(self) -> str:
        """The text without the series' name in front, for where the name is already shown."""
        name = self.series.name
        text = self.after_heading
        return text.removeprefix(name) if text.startswith(f"{name} is ") else text


def notices(summary: Summary) -> dict[str, list[Notice]]:
    """Return every notice of a run, grouped by kind in the order of `KINDS`."""
    found = [notice for series in summary.series for notice in _notices(summary, series)]
    found.sort(key=lambda notice: -notice.weight)
    groups = {kind: [notice for notice in found if notice.kind == kind] for kind in KINDS}
    return {kind: group for kind, group in groups.items() if group}


def state_notice(series: SeriesSummary, model: str) -> Notice | None:
    """Return the notice that says why a model's figures are old or absent, if they are."""
    if series.state != "ok":
        return Notice(series.state, series, formats.sentence(series.message, series.name))
    if not series.is_forecast:
        return None
    as_of = min((figure.as_of for figure in series.figures if figure.model == model), default=None)
    if as_of is None:
        return Notice("behind", series, f"There is no forecast from {model} yet.")
    if series.last_date and as_of < series.last_date:
        text = f"Forecasts end on {as_of}, prices on {series.last_date}. The next run catches up."
        return Notice("behind", series, text)
    return None


def lasting_notices(series: SeriesSummary) -> Iterator[Notice]:
    """Yield a series' stored warnings, except the one that repeats its state's message."""
    for kind, text in series.notices.items():
        if kind != series.state:
            kind = kind if kind in KINDS else _OF_INSTRUMENTS.get(kind, "note")
            yield Notice(kind, series, formats.sentence(text, series.name))


def status_notices(series: SeriesSummary, figure: Figure) -> list[Notice]:
    """Return a notice for each kind of remark in a forecast's status."""
    return [
        Notice(kind, series, formats.sentence("; ".join(remarks)))
        for kind, remarks in status_kinds(figure.status).items()
    ]


def status_kinds(status: str) -> dict[str, list[str]]:
    """Group the warnings in a forecast's `status` text by the report heading they go under."""
    found: dict[str, list[str]] = {}
    for part in status.split("; ") if status != "ok" else ():
        kind = next((kind for words, kind in _ON_THE_DATA.items() if words in part), "fallback")
        found.setdefault(kind, []).append(part)
    return found


def _notices(summary: Summary, series: SeriesSummary) -> Iterator[Notice]:
    if notice := state_notice(series, summary.lead_model):
        yield notice
    yield from lasting_notices(series)
    for limit in series.limits:
        if limit.kind in KINDS:
            yield Notice(limit.kind, series, f"{limit.text}.", weight=limit.used or 0)
    figures = [figure for figure in series.figures if figure.model == summary.lead_model]
    figures.sort(key=lambda figure: (figure.level != summary.var_level, -figure.level))
    if figures and min(summary.as_of, summary.run.finished.date()) - figures[0].as_of <= _NEWS:
        yield from _breaches(summary, series, figures)
    yield from _zones(summary, series, figures)
    yield from _of_the_desk(summary, series)
    if figures:
        found = status_notices(series, figures[0])
        yield from (notice for notice in found if notice.kind not in series.notices)


def _breaches(summary: Summary, series: SeriesSummary, figures: list[Figure]) -> Iterator[Notice]:
    """Yield notices of today's breach at any level, and of recent ones at the headline level."""
    for figure in figures:
        if figure.breach:
            breach = next(b for b in figure.recent_breaches if b.date == figure.as_of)
            when = "" if breach.date == summary.as_of else f" on {breach.date}"
            text = (
                f"lost {formats.percent(breach.loss)}{when}; "
                f"{formats.level(figure.level)} VaR was {formats.percent(breach.var)}"
            )
            text += f". Note: {note}" if (note := series.notes_on(breach.date)) else ""
            yield Notice("breach", series, text, figure.level, figure.level + breach.loss / 1e3)
            break
    for figure in figures[:1]:
        if days := [str(b.date) for b in figure.recent_breaches if b.date != figure.as_of]:
            text = f"exceeded {formats.level(figure.level)} VaR on {', '.join(days)}"
            yield Notice("recent", series, text, figure.level, len(days))


def _of_the_desk(summary: Summary, series: SeriesSummary) -> Iterator[Notice]:
    if series.desk is None:
        return
    for kind, day in series.desk.recent_breaches:
        text = f"lost more than its {formats.level(summary.var_level)} VaR on {day}, by {kind} P&L"
        text += f". Note: {note}" if (note := series.notes_on(day)) else ""
        yield Notice("pnl-breach", series, text)
    if (kind := f"attribution-{series.desk.attribution}") in KINDS:
        yield Notice(kind, series, "has a hypothetical P&L that our pricing does not explain well.")


def _zones(summary: Summary, series: SeriesSummary, figures: list[Figure]) -> Iterator[Notice]:
    """Yield a notice for the red zones and one for the yellow, of VaR and of the headline ES."""
    for colour in ("red", "yellow"):
        by_var = [figure for figure in figures if figure.zone == colour]
        by_es = [f for f in figures if f.es_zone == colour and f.level == summary.es_level]
        parts = [
            f"{formats.counted(f.zone_breaches or 0, 'breach')} at {formats.level(f.level)}"
            + (f" by {f.zone_pnl} P&L" if f.zone_pnl else "")
            + (
                f" ({f.model_zone} by {'our own' if f.zone_pnl else 'the present model'})"
                if f.zones_differ
                else ""
            )
            for f in by_var
        ]
        parts += [f"ES test at {formats.level(figure.level)}" for figure in by_es]
        parts += [
            f"{formats.counted(f.zone_breaches or 0, 'breach')} of the {f.horizon}-day VaR"
            for f in series.horizons
            if f.zone == colour and (f.model, f.level) == (summary.lead_model, summary.var_level)
        ]
        if parts:
            level = next((figure.level for figure in by_var + by_es), None)
            weight = (by_var[0].zone_breaches or 0) / (1 - by_var[0].level) if by_var else 0
            yield Notice(colour, series, "; ".join(parts), level, weight)
