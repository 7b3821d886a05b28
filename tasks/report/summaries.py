"""The summary of a run: each series' state and latest figures, for every output to draw on."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any, Literal

import pandas as pd

from tasks.desk import pnl_standing
from tasks.lake import RunRecord, State
from tasks.record.official import OfficialDays
from tasks.report.book import between_books
from tasks.report.desk import DeskSummary, desk_summary, with_desk_zone
from tasks.report.figures import Figure, across_levels, latest_figures
from tasks.report.horizons import HorizonFigure
from tasks.report.inputs import PageSpec, ShownRows
from tasks.report.limits import LimitStanding, limit_standings

TREND_DAYS = 60

_NO_FORECASTS = "the lake has no forecasts of it, until `tailwatch run` makes them"


#: The kinds of notice that qualify every figure of a book, and so stand beside them.
#: The `SHARES` among them say how much of the book is affected, and are given in full.
SHARES = ("unpriced", "late_prices")
CAVEATS = (*SHARES, "holdings_check", "child")
_NOTED_DAYS = timedelta(days=400)


@dataclass(frozen=True)
class Note:
    """Someone's explanation of a day's breach or exceeded limit."""

    date: date
    text: str
    author: str | None = None

    def __str__(self) -> str:
        return f"{self.text} ({self.author})" if self.author else self.text


@dataclass(frozen=True)
class SeriesSummary:
    """The state and the latest figures of a series, a portfolio or a book.

    `last_date` is that of the last return, and `trend` the lead model's recent VaR. `notices` has
    a sentence for each kind of problem that the state does not give. `quarantined` and `warnings`
    count price rows, the latest of which is dated `last_finding`. A book has a `net_value`, and
    `holdings_date` is that of the holdings behind its figures, if they have one.
    """

    name: str
    state: State
    message: str | None = None
    is_portfolio: bool = False
    position: float | None = None
    currency: str | None = None
    is_readable: bool = True
    last_date: date | None = None
    figures: tuple[Figure, ...] = ()
    trend: tuple[float, ...] = ()
    is_forecast: bool = True
    understates_money: bool = False
    notices: dict[str, str] = field(default_factory=dict, hash=False)
    quarantined: int = 0
    warnings: int = 0
    last_finding: date | None = None
    limits: tuple[LimitStanding, ...] = ()
    horizons: tuple[HorizonFigure, ...] = ()
    net_value: float | None = None
    holdings_date: date | None = None
    notes: tuple[Note, ...] = ()
    desk: DeskSummary | None = None
    #: What a book of books risks less than its books on their own: VaR and ES, by level.
    diversification: dict[float, tuple[float, float]] = field(default_factory=dict, hash=False)

    @property
    def caveats(self) -> dict[str, str]:
        """The warnings that qualify all of this series' risk figures, by kind."""
        return {kind: self.notices[kind] for kind in CAVEATS if kind in self.notices}

    @property
    def is_book(self) -> bool:
        """Whether this is a book, whose figures are fractions of its exposure."""
        return any(figure.exposure is not None for figure in self.figures)

    @property
    def shares(self) -> list[str]:
        """The notices on what part of the book is unpriced, or has late prices."""
        return [self.notices[kind] for kind in SHARES if kind in self.notices]

    @property
    def doubts(self) -> list[str]:
        """The kinds of caveat other than those on unpriced holdings and late prices."""
        return [kind for kind in self.caveats if kind not in SHARES]

    @property
    def limit_rows(self) -> list[tuple["SeriesSummary", LimitStanding]]:
        """This series' limits, the most urgent first."""
        return _by_urgency([self])

    def figure(self, model: str, level: float) -> Figure | None:
        return next((f for f in self.figures if f.model == model and f.level == level), None)

    def ahead(self, model: str, level: float, horizon: int) -> HorizonFigure | None:
        wanted = (model, level, horizon)
        return next((f for f in self.horizons if (f.model, f.level, f.horizon) == wanted), None)

    def money(self, fraction: float, figure: Figure | HorizonFigure | None = None) -> float | None:
        """Convert a relative figure, such as VaR, into money; None if no size is known.

        It is multiplied by the position, or by a book's exposure on `figure`'s day.
        """
        position = self.position if figure is None or figure.exposure is None else figure.exposure
        return None if position is None else position * fraction

    def money_before(self, fraction: float | None, figure: Figure) -> float | None:
        """Convert a relative loss into money, at the position or exposure of the day before."""
        position = self.position if figure.exposure is None else figure.previous_exposure
        return None if position is None or fraction is None else position * fraction

    def money_change(self, figure: Figure, measure: Literal["var", "es"]) -> float | None:
        """Return the change of VaR or ES in money since the day before, including size changes."""
        value, change = getattr(figure, measure), getattr(figure, f"{measure}_change")
        before = self.money_before(None if change is None else value - change, figure)
        now = self.money(value, figure)
        return None if before is None or now is None else now - before

    def gain(self, figure: Figure) -> float | None:
        """Return what was gained in money on `figure`'s day."""
        return self.money_before(figure.loss and -figure.loss, figure)

    def notes_on(self, day: date) -> str:
        return "; ".join(str(note) for note in self.notes if note.date == day)

    def notes_on_limit(self, limit: LimitStanding) -> str:
        """Return the notes written since a limit was first exceeded, with their days."""
        notes = [note for note in self.notes if limit.since and note.date >= limit.since]
        return "; ".join(f"{one.date}: {one}" for one in notes) if limit.state == "passed" else ""


@dataclass(frozen=True)
class Summary:
    """A run's results for the report: a summary of every series, portfolio and book.

    They are in the configuration's order.
    """

    run: RunRecord
    series: tuple[SeriesSummary, ...]

    @property
    def as_of(self) -> date:
        """The latest close that any forecast uses."""
        return self._latest_close

    @cached_property
    def _latest_close(self) -> date:
        days = [figure.as_of for series in self.series for figure in series.figures]
        days = days or [series.last_date for series in self.series if series.last_date]
        return max(days, default=self.run.as_of or self.run.finished.date())

    @property
    def limits(self) -> list[tuple[SeriesSummary, LimitStanding]]:
        """Every limit with its series: exceeded first, then unknown, then the rest, by use."""
        return _by_urgency(self.series)

    @property
    def book_tree(self) -> list[tuple[int, SeriesSummary]]:
        """Every book with its depth, each book of books followed by the books in it."""
        books = self.run.settings.books
        found = {series.name: series for series in self.series if series.name in books}

        def branch(name: str, depth: int) -> Iterator[tuple[int, SeriesSummary]]:
            yield depth, found[name]
            for child in books[name].books:
                yield from branch(child, depth + 1)

        children = {child for book in books.values() for child in book.books}
        return [row for name in found if name not in children for row in branch(name, 0)]

    @property
    def has_horizons(self) -> bool:
        return any(series.horizons for series in self.series)

    @property
    def other_zones(self) -> list[str]:
        """The zones of all models but the lead, at the headline level."""
        level = self.var_level
        return [
            figure.zone
            for series in self.series
            for figure in series.figures
            if figure.zone and figure.level == level and figure.model != self.lead_model
        ]

    @property
    def lead_model(self) -> str:
        return self.run.settings.lead_model

    @property
    def models(self) -> list[str]:
        """The configured models, the lead first."""
        return sorted(self.run.settings.models, key=lambda model: model != self.lead_model)

    @property
    def var_level(self) -> float:
        return headline_levels(self.run.settings.levels)[0]

    @property
    def es_level(self) -> float:
        return headline_levels(self.run.settings.levels)[1]


def _by_urgency(every: Iterable[SeriesSummary]) -> list[tuple[SeriesSummary, LimitStanding]]:
    found = [(series, limit) for series in every for limit in series.limits]
    return sorted(found, key=lambda pair: pair[1].urgency, reverse=True)


def headline_levels(levels: Iterable[float]) -> tuple[float, float]:
    """Return the levels of VaR and ES to lead with: 99% and 97.5%, or the nearest configured."""
    highest_first = sorted(levels, reverse=True)
    var, es = (
        min(highest_first, key=lambda level: round(abs(level - usual), 9))
        for usual in (0.99, 0.975)
    )
    return var, es


def summarise(
    spec: PageSpec, shown: ShownRows, official: Mapping[tuple[str, float], OfficialDays]
) -> SeriesSummary:
    figures = latest_figures(spec, shown, official)
    forecasts, level = shown["forecasts"], headline_levels(spec.levels)[0]
    if desk := pnl_standing(pnl := shown["pnl_backtests"]):
        figures = across_levels(
            [with_desk_zone(one, desk, pnl) if one.model == spec.lead else one for one in figures]
        )
    is_lead = (forecasts["model"] == spec.lead) & (forecasts["level"] == level)
    standing = without_figures(spec)
    if standing.state == "ok" and standing.is_forecast and not figures:
        standing = replace(standing, state="outdated", message=_NO_FORECASTS)
    lead_first = sorted(figures, key=lambda figure: figure.model != spec.lead)
    return replace(
        standing,
        position=next((one.exposure for one in lead_first if one.exposure), standing.position),
        last_date=shown["returns"]["date"].iloc[-1].date() if len(shown["returns"]) else None,
        figures=figures,
        limits=limit_standings(spec, shown),
        trend=tuple(forecasts["var"].to_numpy()[is_lead.to_numpy()][-TREND_DAYS:].tolist()),
        **_findings(shown),
        net_value=float(shown["valuations"]["value"].iloc[-1])
        if len(shown["valuations"])
        else None,
        holdings_date=_holdings_date(shown),
        notes=_recent_notes(shown["notes"]),
        desk=desk_summary(desk, pnl, level) if desk else None,
        diversification=between_books(shown["book_contributions"]),
    )


def summarise_market_data(spec: PageSpec, shown: ShownRows) -> SeriesSummary:
    """Summarise a series without forecasts."""
    rows = shown["curves" if spec.origin.kind == "curve" else "prices"]
    last_date = rows["date"].max().date() if len(rows) else None
    return replace(without_figures(spec), last_date=last_date, **_findings(shown))


def _findings(shown: ShownRows) -> dict[str, Any]:
    found = [rows["date"].max() for rows in (shown["quarantine"], shown["warnings"]) if len(rows)]
    return {
        "quarantined": len(shown["quarantine"]),
        "warnings": len(shown["warnings"]),
        "last_finding": max((day.date() for day in found if not pd.isna(day)), default=None),
    }


def _holdings_date(shown: ShownRows) -> date | None:
    if shown["valuations"].empty:
        return None
    days = shown["holdings"]["date"]
    days = days[days <= shown["valuations"]["date"].iloc[-1]]
    return days.max().date() if len(days) else None


def _recent_notes(rows: pd.DataFrame) -> tuple[Note, ...]:
    if rows.empty:
        return ()
    rows = rows[rows["date"] > rows["date"].max() - _NOTED_DAYS].sort_values("date", kind="stable")
    return tuple(
        Note(day.date(), text, author if isinstance(author, str) else None)
        for day, text, author in zip(rows["date"], rows["text"], rows["author"], strict=True)
    )


def without_figures(spec: PageSpec) -> SeriesSummary:
    state, origin = spec.state, spec.origin
    weights, notices = (origin.weights or {}).values(), dict(state.notices)
    if (gross := sum(map(abs, weights))) > 1 + 1e-9:
        notices.setdefault(
            "leverage",
            f"its weights add up to {gross:g} without their signs, so it is leveraged "
            "(write 40% as 0.4)",
        )
    return SeriesSummary(
        spec.name,
        *state.shown(),
        is_portfolio=state.is_portfolio or origin.weights is not None,
        position=origin.position,
        currency=origin.currency,
        is_forecast=bool(spec.models),
        understates_money=not origin.exact and any(weight < 0 for weight in weights),
        notices=notices,
        limits=limit_standings(spec, None),
    )
