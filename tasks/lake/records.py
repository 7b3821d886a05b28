"""The settings and states of the last run, stored so that reports need no configuration."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

State = Literal["ok", "held", "stale", "failed", "short", "gaps", "outdated"]

_OUTDATED = "its forecasts are from earlier prices or settings, until `tailwatch run` redoes them"


def state_line(name: str, state: str, message: str | None) -> str:
    """Format a series' state as one line for a terminal or a log."""
    if message and message.startswith(f"{name} is {state}"):
        return message
    return f"{name} ({state}): {message}"


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class StoredSeries(_Record):
    """The settings of one series, portfolio or book, as the lake stores them.

    Only a portfolio has `weights`.
    """

    source: str
    price: str | None = None
    calendar: str | None = None
    weights: dict[str, float] | None = None
    exact: bool = False
    position: float | None = None
    currency: str | None = None
    forecast: bool = True
    universe: str | None = None
    proxy: str | None = None
    #: `price`, `volatility`, `rate`, `level` or `curve`. Only a price has returns.
    kind: str = "price"
    #: What a curve's quotes are: `par` or `zero`.
    quotes: str | None = None
    volatility: str | float | None = None
    dividend_yield: float | None = None
    volatility_beta: float | None = None
    #: The series and the currencies that a book has held, and what its instruments rest on.
    holds: tuple[str, ...] = ()
    #: A book's, beside those of the run.
    horizons: tuple[int, ...] = ()
    #: The first and the last day of a book's stressed VaR and ES, if they are fixed.
    stressed_period: tuple[date, date] | None = None
    #: The books that a book of books is made of.
    books: tuple[str, ...] = ()
    #: The name of a book's file of P&L.
    pnl: str | None = None

    @property
    def table(self) -> str:
        """The name of the table that stores this series' market data: `curves` or `prices`."""
        return "curves" if self.kind == "curve" else "prices"


class StoredLimit(_Record):
    """A limit as the lake keeps it. `terms` is its whole definition, in words."""

    of: str
    terms: str
    in_money: bool = False
    warn_at: float | None = None
    #: As in the configuration. A run of an earlier version kept none.
    settings: dict[str, Any] = {}


class RunSettings(_Record):
    """The settings with which a run computed its figures, without secrets or absolute paths."""

    levels: tuple[float, ...]
    window: int
    start: date | None = None
    lead_model: str
    models: dict[str, dict[str, Any]]
    custom_models: dict[str, dict[str, Any]] = {}
    horizons: tuple[int, ...] = (1,)
    horizon_models: tuple[str, ...] = ()
    horizon_method: str | None = None
    horizon_paths: int | None = None
    series: dict[str, StoredSeries]
    portfolios: dict[str, StoredSeries] = {}
    books: dict[str, StoredSeries] = {}
    #: The currency that the exchange rates are for, and the keys of each `[scenarios.NAME]`.
    fx_base: str | None = None
    scenarios: dict[str, dict[str, Any]] = {}
    limits: dict[str, StoredLimit] = {}

    def origin(self, name: str) -> StoredSeries:
        """Return the stored settings of a series, a portfolio or a book."""
        return self.series.get(name) or self.portfolios.get(name) or self.books[name]

    def horizons_of(self, *names: str) -> tuple[int, ...]:
        """Return the horizons longer than a day over which any of `names` is forecast."""
        own = (days for name in names for days in self.origin(name).horizons)
        return tuple(sorted({*self.horizons, *own} - {1}))

    def members(self, name: str) -> dict[str, StoredSeries]:
        """Return the members of a portfolio; none for a series or a book."""
        return {member: self.series[member] for member in self.origin(name).weights or {}}

    def below(self, name: str) -> list[str]:
        """Return every book that a book of books contains, however deep; none for anything else."""
        children = self.books[name].books if name in self.books else ()
        return [one for child in children for one in (child, *self.below(child))]

    def leaves(self, name: str) -> list[str]:
        """Return the lowest-level sub-books of a book of books; for a plain book, itself."""
        return [one for one in (name, *self.below(name)) if not self.books[one].books]

    def spelled_out(self, names: Sequence[str] | None) -> list[str]:
        """Replace the name of each universe (a group of series) by its members' names."""
        members: dict[str | None, list[str]] = {}
        for name, one in self.series.items():
            members.setdefault(one.universe, []).append(name)
        return [member for name in names or () for member in members.get(name, [name])]


class SeriesState(_Record):
    """The state of a series, portfolio or book after its last run, such as ok, stale or failed."""

    state: State
    message: str | None = None
    last_date: date | None = None
    held_at: date | None = None
    is_portfolio: bool = False
    position: float | None = None
    currency: str | None = None
    run_id: str | None = None
    #: As of the last run, also if that did not cover it.
    is_outdated: bool = False
    #: Lasting matters that need attention, as a sentence for each kind.
    notices: dict[str, str] = {}

    def shown(self) -> tuple[State, str | None]:
        """Return the state and the message to show, allowing for outdated forecasts."""
        if not self.is_outdated:
            return self.state, self.message
        state = "outdated" if self.state == "ok" else self.state
        return state, "; ".join(filter(None, [self.message, _OUTDATED]))


class RunRecord(_Record):
    """The stored description of a finished run: its times, its settings and each series' state.

    `covered` names what the run worked on; `states` has everything configured.
    """

    run_id: str
    kind: Literal["daily", "backfill"]
    started: datetime
    finished: datetime
    as_of: date | None = None
    version: str
    settings: RunSettings
    covered: tuple[str, ...]
    states: dict[str, SeriesState]
    #: Versions up to 1.1 put no horizons, net values or limits on record.
    has_full_record: bool = False

    @property
    def looks_back(self) -> bool:
        """Whether the run was made for a date earlier than the latest stored price."""
        last = max(filter(None, (state.last_date for state in self.states.values())), default=None)
        return bool(self.as_of and last and last > self.as_of)
