"""The configuration as a whole: what to forecast, with which models, and where to keep it."""

from __future__ import annotations

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from tasks.settings.books import (
    BookSettings,
    NotesSettings,
    ScenarioSettings,
    check_books,
    stressed_names,
)
from tasks.settings.horizons import Horizons, check_horizons
from tasks.settings.limits import Computed, LimitSettings, check_limits
from tasks.settings.names import check_distinct, check_name, suggest
from tasks.settings.operations import (
    AlertSettings,
    ComputeSettings,
    ScheduleSettings,
    check_operations,
)
from tasks.settings.series import SeriesSettings
from tasks.settings.universes import UniverseSettings
from tasks.sources.curves.options import CurveSettings
from tasks.sources.rate_options import FxSettings
from tasks.storage.places import Place

if TYPE_CHECKING:
    import risk

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]

_PREFERRED_LEAD = "blend"


class PortfolioSettings(BaseModel):
    """Fixed weights on configured series, rebalanced on each day that all of them trade."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    weights: dict[str, Number]
    exact: Annotated[bool, Field(strict=True)] = False
    position: Annotated[Number, Field(gt=0)] | None = None
    currency: Annotated[str, Field(min_length=1)] | None = None

    @field_validator("weights")
    @classmethod
    def _some_weight(cls, weights: dict[str, float]) -> dict[str, float]:
        if not any(weights.values()):
            raise ValueError("give a weight that is not zero, as in { DAX = 0.4, FUND = 0.6 }")
        return weights


class CustomModel(BaseModel):
    """A user-defined model: the built-in model `base`, with some of its options changed."""

    model_config = ConfigDict(frozen=True, extra="allow")

    base: str

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        self.build()
        return self

    def build(self) -> risk.Model:
        import risk

        return risk.model(self.base, **(self.model_extra or {}))


def _default_models() -> tuple[str, ...]:
    import risk

    return tuple(risk.DEFAULT_MODELS)


class Settings(BaseModel):
    """A checked configuration. `load_settings` makes its paths absolute."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    lake: Place = Path("data_lake")
    levels: tuple[Number, ...] = (0.975, 0.99)
    window: Annotated[int, Field(strict=True, ge=2)] = 1000
    start: date | None = None
    models: tuple[str, ...] = Field(default_factory=_default_models)
    lead_model: str | None = None
    horizons: Horizons = (1,)
    horizon_method: str | None = None
    horizon_models: tuple[str, ...] | None = None
    horizon_paths: Annotated[int, Field(strict=True)] | None = None

    series: dict[str, SeriesSettings] = {}
    universes: dict[str, UniverseSettings] = {}
    curves: dict[str, CurveSettings] = {}
    #: The terms of bonds and derivatives, for every book.
    instruments: Place | None = None
    portfolios: dict[str, PortfolioSettings] = {}
    books: dict[str, BookSettings] = {}
    fx: FxSettings | None = None
    scenarios: dict[str, ScenarioSettings] = {}
    limits: dict[str, LimitSettings] = {}
    notes: NotesSettings | None = None
    custom_models: dict[str, CustomModel] = {}

    compute: ComputeSettings = ComputeSettings()
    alerts: AlertSettings = AlertSettings()
    schedules: dict[str, ScheduleSettings] = {}

    @property
    def names(self) -> tuple[str, ...]:
        """The names of all series, curves, portfolios and books, in that order."""
        return (*self.series, *self.curves, *self.portfolios, *self.books)

    @property
    def scenario_names(self) -> tuple[str, ...]:
        """The built-in episodes, the configured scenarios, and stressed VaR and ES."""
        import risk

        return tuple(dict.fromkeys([*risk.EPISODES, *self.scenarios, *stressed_names(self.levels)]))

    @property
    def lead(self) -> str:
        """The name of the report's main model: `lead_model`, else blend, else the first model."""
        return self.lead_model or (
            _PREFERRED_LEAD if _PREFERRED_LEAD in self.models else self.models[0]
        )

    @property
    def models_with_horizons(self) -> tuple[str, ...]:
        """The models that forecast over several days: `horizon_models`, or else the lead model."""
        return (
            (self.lead,)
            if self.horizon_models is None
            else tuple(dict.fromkeys(self.horizon_models))
        )

    def model(self, name: str) -> risk.Model:
        import risk

        return self.custom_models[name].build() if name in self.custom_models else risk.model(name)

    @field_validator("levels")
    @classmethod
    def _confidence_levels(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        if not levels:
            raise ValueError("give at least one level, as in levels = [0.975, 0.99]")
        for level in levels:
            if not 0 < level < 1:
                example = f"{level / 100:g} for {level:g}%" if 1 < level < 100 else "0.99 for 99%"
                raise ValueError(f"the level {level:g} is not between 0 and 1: write {example}")
        return tuple(sorted(set(levels)))

    @field_validator("start", mode="before")
    @classmethod
    def _whole_date(cls, start: Any) -> Any:
        if isinstance(start, int | float) or (isinstance(start, str) and start.isdigit()):
            raise ValueError("write a whole date, as in start = 2005-01-03")
        return start

    @field_validator("limits")
    @classmethod
    def _scenarios_marked(
        cls, limits: dict[str, LimitSettings], info: ValidationInfo
    ) -> dict[str, LimitSettings]:
        scenarios = info.data.get("scenarios", ())
        return {
            name: limit.model_copy(update={"is_scenario": limit.measure in scenarios})
            for name, limit in limits.items()
        }

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_series()
        self._check_models()
        check_horizons(
            [*self.horizons, *(days for book in self.books.values() for days in book.horizons)],
            self.horizon_method,
            self.horizon_paths,
            chosen=self.models_with_horizons,
            models=self.models,
            build=self.model,
            window=self.window,
            levels=self.levels,
        )
        check_books(self.books, self.fx, self.scenarios, self.series, self.curves)
        self._check_limits()
        check_operations(
            self.schedules, self.alerts, names=self.names, models=self.models, levels=self.levels
        )
        return self

    def _check_series(self) -> None:
        if not self.series and not self.curves:
            raise ValueError('there is no series: add a table [series.NAME] with file = "NAME.csv"')
        for name in self.names:
            check_name(name)
        check_distinct([*self.names, *self.universes])
        for name, portfolio in self.portfolios.items():
            for member in portfolio.weights:
                if member not in self.series:
                    raise ValueError(
                        f"portfolios.{name}.weights names {member!r}, which is not a series: "
                        + suggest(member, self.series)
                    )
                if (kind := self.series[member].kind) != "price":
                    raise ValueError(
                        f"portfolios.{name}.weights names {member}, which is a {kind} and has no "
                        "returns: use it in a book"
                    )
        volatilities = [name for name, one in self.series.items() if one.kind == "volatility"]
        for name, one in self.series.items():
            if isinstance(one.volatility, str) and one.volatility not in volatilities:
                hint = f": {suggest(one.volatility, volatilities)}" if volatilities else ""
                raise ValueError(
                    f"series.{name}.volatility is {one.volatility!r}, which is not a series with "
                    f'kind = "volatility"{hint}'
                )

    def _check_limits(self) -> None:
        positions = {name: one.position for name, one in (self.series | self.portfolios).items()}
        computed = Computed(
            names=self.names,
            prices_only=[*(n for n, one in self.series.items() if not one.forecast), *self.curves],
            in_money=[*filter(positions.get, positions), *self.books],
            books=self.books,
            scenarios=self.scenario_names,
            levels=self.levels,
            horizons=self.horizons,
            lead=self.lead,
            horizon_models=self.models_with_horizons,
        )
        for name, limit in self.limits.items():
            books = [one for one in limit.subjects if one in self.books]
            own = [set(self.books[one].horizons) for one in books if limit.of in books]
            horizons = {*self.horizons, *(set.intersection(*own) if own else ())}
            check_limits({name: limit}, replace(computed, horizons=horizons))

    def _check_models(self) -> None:
        import risk

        if not self.models:
            raise ValueError("models is empty: name a model, or leave it out for the default set")
        for name in self.custom_models:
            check_name(name)
            if _in_catalogue(name):
                raise ValueError(
                    f"custom_models.{name} has the name of a built-in model: "
                    f"give it its own, such as my-{name}"
                )
        for name in self.models:
            try:
                least = self.model(name).least_observations
            except risk.InputError as error:
                hint = suggest(name, self.custom_models)
                if hint.endswith("?"):
                    raise ValueError(f"models names the unknown model {name!r}: {hint}") from None
                raise ValueError(f"models: {error}") from None
            if self.window < least:
                raise ValueError(
                    f"the window of {self.window} returns is too short for the model {name!r}: "
                    f"set window to {least} or more, or choose other models"
                )
        check_distinct(self.models)
        if self.lead not in self.models:
            raise ValueError(
                f"lead_model is {self.lead!r}, which is not among the models: "
                f"add it to models, or {suggest(self.lead, self.models)}"
            )


def _in_catalogue(name: str) -> bool:
    import risk

    try:
        risk.model(name)
    except risk.InputError:
        return False
    return True
