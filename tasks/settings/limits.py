"""The ``[limits.NAME]`` tables of the configuration."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from tasks.settings.names import suggest

Positive = Annotated[float, Field(strict=True, gt=0, allow_inf_nan=False)]

SENSITIVITIES = ("delta", "gamma", "vega", "theta", "dv01", "cs01")

_USUAL_LEVELS = {"var": 0.99, "es": 0.975}
#: A larger share of net value is surely a percentage.
_MOST_LEVERAGE = 50


class LimitSettings(BaseModel):
    """The settings of one risk limit on a book, a portfolio or a series."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    of: str
    group: Annotated[str, Field(min_length=1)] | None = None
    measure: str = "var"
    level: Positive | None = None
    horizon: Annotated[int, Field(strict=True, ge=1)] = 1
    share: Positive | None = None
    amount: Positive | None = None
    times: Positive | None = None
    benchmark: str | None = None
    warn_at: Positive | None = None
    #: Set for a configured scenario, which may have a name such as "delta".
    is_scenario: bool = False

    @property
    def kind(self) -> Literal["forecast", "exposure", "sensitivity", "scenario"]:
        """The kind of figure that is limited: forecast, exposure, sensitivity or scenario."""
        if self.measure in _USUAL_LEVELS:
            return "forecast"
        if self.is_scenario or self.measure.lower() not in ("exposure", *SENSITIVITIES):
            return "scenario"
        return "exposure" if self.measure.lower() == "exposure" else "sensitivity"

    @property
    def confidence(self) -> float:
        """The limit's confidence level: `level`, or by default 99% for VaR and 97.5% for ES."""
        return self.level or _USUAL_LEVELS[self.measure]

    @property
    def subjects(self) -> tuple[str, ...]:
        """The names of the book, portfolio or series that is limited, and of its benchmark."""
        return (self.of,) if self.benchmark is None else (self.of, self.benchmark)

    @property
    def terms(self) -> str:
        """The limit in words, such as "20-day 99% VaR, at most 20% of net value"."""
        if self.kind == "forecast":
            name = "VaR" if self.measure == "var" else "ES"
            figure = f"{self.horizon}-day {_percent(self.confidence)} {name}"
        else:
            figure = {
                "scenario": f"Loss in {self.measure}",
                "exposure": "Exposure",
                "sensitivity": f"Net {self.measure.lower()}",
            }[self.kind]
        if self.group:
            figure += f" of the group {self.group}"
        if self.share:
            most = f"{_percent(self.share)} of net value"
        elif self.amount:
            most = f"{self.amount:,.15g}"
        else:
            most = f"{self.times:.10g} times that of {self.benchmark}"
        either = " either way" if self.kind == "sensitivity" else ""
        warning = f", with a warning at {_percent(self.warn_at)} of that" if self.warn_at else ""
        return f"{figure}, at most {most}{either}{warning}"

    @field_validator("measure")
    @classmethod
    def _any_case(cls, measure: str) -> str:
        return measure.lower() if measure.lower() in _USUAL_LEVELS else measure

    @field_validator("level", "share", "warn_at")
    @classmethod
    def _fraction(cls, value: float | None, info: ValidationInfo) -> float | None:
        is_leverage = (
            info.field_name == "share" and str(info.data.get("measure")).lower() == "exposure"
        )
        if value is not None and (value >= _MOST_LEVERAGE if is_leverage else value > 1):
            raise ValueError(f"it is a fraction: write {value / 100:g} for {value:g}%")
        return value

    @model_validator(mode="after")
    def _one_bound(self) -> Self:
        if [self.share, self.amount, self.times].count(None) != 2:
            raise ValueError(
                "give one of share = 0.20 (of net value), amount = 1_000_000, or times = 2 "
                "with a benchmark"
            )
        if (self.times is None) != (self.benchmark is None):
            raise ValueError('times and benchmark go together, as in times = 2, benchmark = "DAX"')
        if self.benchmark == self.of:
            raise ValueError(f"{self.of} is its own benchmark: name another")
        if self.warn_at == 1:
            raise ValueError("warn_at must be under 1, which is the limit itself")
        return self


@dataclass(frozen=True)
class Computed:
    """What a configuration computes (names, levels, horizons), used to validate its limits."""

    names: Collection[str]
    prices_only: Collection[str]
    in_money: Collection[str]
    books: Collection[str]
    scenarios: Collection[str]
    levels: Collection[float]
    horizons: Collection[int]
    lead: str
    horizon_models: Collection[str]


def check_limits(limits: Mapping[str, LimitSettings], computed: Computed) -> None:
    """Raise ValueError if a limit is on something that no run would compute."""
    for name, limit in limits.items():
        if not name.strip() or not name.isprintable():
            raise ValueError(f"the limit's name {name!r} is blank or has a control character")
        check = _with_forecast if limit.kind == "forecast" else _with_positions
        if problem := _with_subjects(limit, computed) or check(limit, computed):
            raise ValueError(f"limits.{name} {problem}")


def _with_subjects(limit: LimitSettings, computed: Computed) -> str | None:
    for subject in limit.subjects:
        if subject not in computed.names:
            return f"names {subject!r}, which is not configured: {suggest(subject, computed.names)}"
        is_held_as_book = subject == limit.benchmark and limit.of in computed.books
        if subject in computed.prices_only and not is_held_as_book:
            return f"needs forecasts of {subject}, which has forecast = false: set it to true"
    if limit.group and limit.of not in computed.books:
        return f"has a group, which only the holdings of a book have, and {limit.of} is none"
    if limit.amount and limit.of not in computed.in_money:
        return f"is an amount, but {limit.of} has no position: give it one, or use share"
    return None


def _with_positions(limit: LimitSettings, computed: Computed) -> str | None:
    """Validate the settings of a limit on a scenario's loss, an exposure or a sensitivity."""
    what = "a scenario" if limit.kind == "scenario" else limit.measure.lower()
    if limit.kind == "scenario" and limit.measure not in computed.scenarios:
        known = [*_USUAL_LEVELS, "exposure", *SENSITIVITIES, *computed.scenarios]
        return (
            f"has the measure {limit.measure!r}, which is not var, es, exposure, a sensitivity or "
            f"a scenario: {suggest(limit.measure, known)}"
        )
    for subject in limit.subjects:
        if subject not in computed.books:
            return (
                f"is on {what}, which is computed only for books, and {subject} is none: "
                "use var or es, or put it in a book"
            )
    if limit.level or limit.horizon != 1:
        return f"is on {what}, which has no level and no horizon: remove them"
    if limit.group and limit.measure.startswith(("Stressed VaR ", "Stressed ES ")):
        return f"is on {limit.measure}, which is not computed for a group: make the group a book"
    return None


def _with_forecast(limit: LimitSettings, computed: Computed) -> str | None:
    if limit.confidence not in computed.levels:
        return (
            f"needs the level {limit.confidence:g}, which is not computed: add it to levels, or "
            f"give the limit a level among {', '.join(map(str, computed.levels))}"
        )
    if limit.horizon > 1 and limit.horizon not in computed.horizons:
        wanted = sorted({1, *computed.horizons, limit.horizon})
        return (
            f"needs a horizon of {limit.horizon} days, which is not computed: "
            f"write horizons = {wanted} at the top of the file"
        )
    if limit.horizon > 1 and computed.lead not in computed.horizon_models:
        return f"needs horizons of the lead model: add {computed.lead!r} to horizon_models"
    return None


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.10g}%"
