"""Each limit's state and use, for the report. An unknown use is never shown as within the limit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import pandas as pd

from tasks.lake.records import StoredLimit
from tasks.limits import official_use
from tasks.report import formats
from tasks.report.inputs import PageSpec, ShownRows

TREND_DAYS = 250
_TREND_POINTS = 50


@dataclass(frozen=True)
class LimitStanding:
    """A limit's state and use on one day.

    `state` is passed (exceeded), near, kept or unknown, and has lasted `days`. `note` says why it
    is in doubt. `figure` and `allowed` are money if `in_money`, else shares of net value. `trend`
    is the highest use in each stretch of the last 250 days, and None for one without any.
    """

    name: str
    terms: str
    in_money: bool = False
    currency: str | None = None
    warn_at: float | None = None
    state: str = "unknown"
    note: str | None = None
    as_of: date | None = None
    figure: float | None = None
    allowed: float | None = None
    used: float | None = None
    days: int = 0
    since: date | None = None
    trend: tuple[float | None, ...] = ()

    @property
    def kind(self) -> str:
        """The category under which "What needs attention" lists this limit, given its state."""
        return f"limit-{self.state}"

    @property
    def label(self) -> str:
        """The limit's state in the report's words, such as "exceeded"."""
        return "exceeded" if self.state == "passed" else self.state

    @property
    def urgency(self) -> tuple[int, float]:
        return ("kept", "near", "unknown", "passed").index(self.state), self.used or 0

    def spell(self, value: float | None) -> str:
        return formats.money(value, self.currency) if self.in_money else formats.percent(value)

    @property
    def use(self) -> str:
        """The limit's utilisation in percent, with enough digits that an excess is not 100%."""
        digits = 0
        while self.used and self.used > 1 and round(100 * self.used, digits) == 100 and digits < 4:
            digits += 1
        return formats.percent(self.used, digits)

    @property
    def comparison(self) -> str:
        return f"{self.spell(self.figure)} against {self.spell(self.allowed)}, a use of {self.use}"

    @property
    def text(self) -> str:
        """The state as a sentence, to follow the name of the book, portfolio or series."""
        if self.state == "unknown" and self.used is not None:
            return f"may be over its limit {self.name}: {self.comparison}, but {self.note}"
        if self.state == "unknown":
            return f"has no figure for its limit {self.name}: {self.note}"
        if self.state == "kept":
            return f"is within its limit {self.name}: {self.comparison}"
        where = "over" if self.state == "passed" else "near"
        doubt = f", though {self.note}" if self.note else ""
        lasted = formats.counted(self.days, "trading day")
        return f"has been {where} its limit {self.name} for {lasted}: {self.comparison}{doubt}"


def limit_standings(spec: PageSpec, shown: ShownRows | None) -> tuple[LimitStanding, ...]:
    """Return how a series' limits stand on its latest day. Without tables all are unknown."""
    if not spec.limits:
        return ()
    days = pd.DatetimeIndex(shown["returns"]["date"] if shown else [])
    last = days[-1].date() if len(days) else None
    state, message = spec.state.shown()
    standings = []
    for name, limit in spec.limits.items():
        own = _shown_use(spec, name, shown) if shown else pd.DataFrame()
        standing = standing_on(name, limit, spec.origin.currency, own.tail(TREND_DAYS))
        if standing.as_of and (earlier := days[days <= pd.Timestamp(standing.as_of)]).size:
            standing = replace(standing, since=earlier[-max(standing.days, 1) :][0].date())
        if standing.state == "kept" and state != "ok":
            standing = _as_unknown(
                standing, f"{spec.name} is {formats.state(state)}" if state != "gaps" else message
            )
        elif standing.state == "kept" and last and standing.as_of != last:
            standing = _as_unknown(standing, "the next run brings it up to date")
        standings.append(standing)
    return tuple(standings)


def rows_of(
    name: str, limit: StoredLimit, tables: Mapping[str, pd.DataFrame], *, is_open: bool = True
) -> pd.DataFrame:
    """Return a limit's official use by day, from `limits`, `published_limits` and `returns`."""
    rows, record = tables["limits"], tables["published_limits"]
    rows = rows[(rows["limit"] == name) & (rows["terms"] == limit.terms)]
    last = record[(record["limit"] == name) & (record["as_of"] == rows["as_of"].max())]
    is_open = is_open or bool((last["terms"] != limit.terms).any())
    return official_use(rows, record, pd.Index(tables["returns"]["date"]), is_open=is_open)


def _shown_use(spec: PageSpec, name: str, shown: ShownRows) -> pd.DataFrame:
    last = spec.state.last_date
    looks_back = bool(spec.as_of and last and spec.as_of < last)
    return rows_of(name, spec.limits[name], shown, is_open=not looks_back)


def standing_on(
    name: str, limit: StoredLimit, currency: str | None, rows: pd.DataFrame
) -> LimitStanding:
    """Return a limit's state and utilisation on the last day of its daily `rows`."""
    standing = LimitStanding(name, limit.terms, limit.in_money, currency, limit.warn_at)
    if rows.empty:
        return replace(standing, note="it has not been computed")
    (record,) = rows.tail(1).to_dict("records")
    last: dict[Any, Any] = {key: None if pd.isna(x) else x for key, x in record.items()}
    step = -(-len(rows) // _TREND_POINTS)
    peaks = rows["used"].groupby((pd.RangeIndex(len(rows)) - len(rows)).to_numpy() // step).max()
    return replace(
        standing,
        **{key: last[key] for key in ("terms", "state", "note", "figure", "allowed", "used")},
        as_of=last["as_of"].date(),
        days=int(last["days"]),
        trend=tuple(None if pd.isna(used) else round(used, 4) for used in peaks.tolist()),
    )


def limit_charts(spec: PageSpec, shown: ShownRows) -> list[dict[str, Any]]:
    """Return each limit's chart data: the days since 1970, and the use on each."""
    charts = []
    for name, limit in spec.limits.items():
        own = _shown_use(spec, name, shown)
        days = own["as_of"].to_numpy("datetime64[D]").astype(int).tolist() if len(own) else []
        used = [None if pd.isna(x) else round(x, 6) for x in own.get("used", ())]
        charts.append({"days": days, "used": used, "warn_at": limit.warn_at})
    return charts


def _as_unknown(standing: LimitStanding, why: str | None) -> LimitStanding:
    note = f"{why}. Its use was {standing.use} on {standing.as_of}"
    return replace(standing, state="unknown", note=note, figure=None, used=None, days=0)
