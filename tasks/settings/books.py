"""The tables ``[books.NAME]`` and ``[scenarios.NAME]`` of the configuration."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from tasks.settings.horizons import Horizons
from tasks.settings.names import suggest
from tasks.settings.series import ReadOptions, SeriesSettings, Text
from tasks.sources.holdings_options import HoldingsSettings
from tasks.sources.options import known_calendar
from tasks.sources.rate_options import FxSettings, currency_code
from tasks.storage.places import Place

if TYPE_CHECKING:
    import risk


class BookSettings(HoldingsSettings):
    """The settings of one book: its holdings file or its sub-books, and its currency."""

    holdings: Place | None = None
    books: tuple[str, ...] = ()
    #: The terms of its bonds and derivatives, beside those of the whole configuration.
    instruments: Place | None = None
    #: A file with the desk's own P&L.
    pnl: Place | None = None
    currency: str
    calendar: Text | None = None
    proxy: Text | None = None
    #: Beside those of the whole configuration.
    horizons: Horizons = (1,)
    #: The first and the last day for stressed VaR and ES, in place of the worst year.
    stressed_period: tuple[date, date] | None = None

    _code = field_validator("currency")(currency_code)
    _calendar = field_validator("calendar")(known_calendar)

    @field_validator("stressed_period", mode="before")
    @classmethod
    def _two_dates(cls, period: Any) -> Any:
        import risk

        if period is None:
            return None
        if not isinstance(period, list | tuple) or len(period) != 2:
            raise ValueError("write its first and its last day, as in [2008-04-01, 2009-03-31]")
        days = risk.Replay(*period)
        return days.start, days.end

    @model_validator(mode="after")
    def _holdings_or_books(self) -> Self:
        if self.holdings is None and not self.books:
            raise ValueError('holdings is missing: add holdings = "FILE", or books = ["A", "B"]')
        if self.holdings is not None and self.books:
            raise ValueError(
                "give holdings or books, not both: make the holdings a book of its own"
            )
        return self


class NotesSettings(ReadOptions):
    """The settings for the file of users' notes on breaches: its path and how to read it."""

    file: Place

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, given: Any) -> Any:
        return given if isinstance(given, dict | cls) else {"file": given}


class ScenarioSettings(BaseModel):
    """A stress test: a replay of the days from `start` to `end`, or `shocks` and `shifts`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    start: date | None = None
    end: date | None = None
    shocks: dict[str, Any] | None = None
    #: Basis points, by curve or series of rates. A curve may have a table by tenor.
    shifts: dict[str, Any] | None = None
    propagate: Annotated[bool, Field(strict=True)] | None = None

    @field_validator("start", "end", mode="before")
    @classmethod
    def _whole_date(cls, day: Any) -> Any:
        if isinstance(day, int | float) or (isinstance(day, str) and day.isdigit()):
            raise ValueError("write a whole date, as in 2020-02-19")
        return day

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        self.build()
        return self

    def build(self) -> risk.Replay | risk.Shock:
        import risk

        is_shock = self.shocks is not None or self.shifts is not None
        if is_shock and self.start is None and self.end is None:
            if any(isinstance(size, dict) for size in (self.shocks or {}).values()):
                raise ValueError('put a name with a dot in quotes, as in { "BRK.B" = -0.2 }')
            shifts = {} if self.shifts is None else {"shifts": self.shifts}
            return risk.Shock(self.shocks or {}, self.propagate is not False, **shifts)
        if is_shock or self.start is None or self.end is None:
            raise ValueError(
                "give either start and end, to replay those days, or shocks = { NAME = -0.20 }"
                " or shifts = { CURVE = 100 }"
            )
        if self.propagate is not None:
            raise ValueError("propagate goes with shocks, and not with a replay: remove it")
        return risk.Replay(self.start, self.end)


def stressed_names(levels: Collection[float]) -> list[str]:
    """Return the names that stressed VaR and ES have in the stress tables."""
    names = [f"Stressed {each} {100 * level:g}%" for level in levels for each in ("VaR", "ES")]
    return [*names, *(f"{name} over 10 days" for name in names)]


def check_books(
    books: Mapping[str, BookSettings],
    fx: FxSettings | None,
    scenarios: Mapping[str, ScenarioSettings],
    series: Mapping[str, SeriesSettings],
    curves: Collection[str] = (),
) -> None:
    """Raise ValueError if a proxy or a shock names what is not configured, or books nest badly."""
    for name in books:
        _check_children(name, books, [name], {})
    for table, entries in (("books", books), ("series", series)):
        for name, entry in entries.items():
            if entry.proxy is not None and entry.proxy not in series:
                raise ValueError(
                    f"{table}.{name}.proxy is {entry.proxy!r}, which is not a series: "
                    + suggest(entry.proxy, series)
                )
            kind = getattr(entry, "kind", "price")
            if entry.proxy is not None and series[entry.proxy].kind != kind:
                raise ValueError(
                    f"{table}.{name}.proxy is {entry.proxy}, which is not a {kind}: name one"
                )
    for name in (*series, *curves, *books) if fx else ():
        if fx and re.fullmatch(fx.series_name("[A-Z]{3}"), name, re.IGNORECASE):
            raise ValueError(f"the name {name!r} is kept for a rate of [fx]: choose another")
    if scenarios and not books:
        raise ValueError("scenarios are run on books, and there is none: add a table [books.NAME]")
    for name, scenario in scenarios.items():
        import risk

        if name.startswith(("Stressed VaR ", "Stressed ES ")):
            raise ValueError(f"the name of scenarios.{name} is kept for a built-in figure")
        absolute = [*curves, *(key for key, one in series.items() if one.kind == "rate")]
        for shifted in scenario.shifts or ():
            if shifted not in absolute:
                hint = suggest(shifted, absolute) if absolute else "there is none"
                raise ValueError(
                    f"scenarios.{name}.shifts names {shifted!r}, which is neither a curve nor a "
                    f'series with kind = "rate": {hint}'
                )
        for shocked in scenario.shocks or ():
            if shocked in absolute:
                raise ValueError(
                    f"scenarios.{name}.shocks names {shocked}, which moves by basis points: "
                    f"write shifts = {{ {shocked} = 100 }}"
                )
            if shocked not in series and not risk.is_currency(shocked):
                raise ValueError(
                    f"scenarios.{name}.shocks names {shocked!r}, which is neither a series nor a "
                    f"currency's code: {suggest(shocked, series)}"
                )


def _check_children(
    top: str, books: Mapping[str, BookSettings], path: list[str], seen: dict[str, str]
) -> None:
    """Raise ValueError if a book's sub-books form a cycle or include the same book twice."""
    for child in books[path[-1]].books:
        way = " > ".join([*path, child])
        if child not in books:
            raise ValueError(
                f"books.{path[-1]}.books names {child!r}, which is not a book: "
                + suggest(child, books)
            )
        if child in path:
            raise ValueError(f"books.{child} contains itself ({way}): remove it from that list")
        if child in seen:
            ways = way if way == seen[child] else f"{seen[child]}, and {way}"
            raise ValueError(
                f"books.{top} contains {child} twice ({ways}), which would count its risk twice: "
                "remove one"
            )
        seen[child] = way
        _check_children(top, books, [*path, child], seen)
