"""What a series' page is made from: its tables, its state and a few of the settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cache
from typing import Any, Self

import pandas as pd

import risk
from tasks.backtests import backtest_series
from tasks.lake import RunSettings, SeriesState, StoredSeries
from tasks.lake.records import StoredLimit
from tasks.lake.schemas import SCHEMAS

REVISION_COLUMNS = ("kind", "reason", "replaced_at", "replaced_by", "date", "as_of", "model")
BACKTEST_TABLES = ("backtests", "rankings", "zones")
_BY_DATE = (
    *("prices", "returns", "curves", "quarantine", "warnings", "valuations"),
    *("holdings", "holdings_checks", "pnl_backtests", "notes"),
)
_OF_A_BOOKS_DAY = (
    *("contributions", "risk_contributions", "book_contributions", "risk_changes"),
    *("stress", "stress_totals", "stressed_horizons", "sensitivities", "instruments", "pnl_grid"),
)


@dataclass(frozen=True)
class PageSpec:
    """The settings and state from which a page is built, besides the lake's tables.

    Nothing here names a run, so a page is reused for as long as its figures stay the same.
    """

    name: str
    origin: StoredSeries
    state: SeriesState
    models: tuple[str, ...]
    lead: str
    levels: tuple[float, ...]
    window: int
    as_of: date | None
    version: str
    limits: Mapping[str, StoredLimit] = field(default_factory=dict, hash=False)
    #: The horizons of several days, and the models that forecast over them.
    horizons: tuple[int, ...] = ()
    horizon_models: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    #: The yield curves that a book rests on.
    curves: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, name: str, settings: RunSettings, state: SeriesState, as_of: date | None, version: str
    ) -> Self:
        """Describe a series' page from a run's settings. It shows nothing after `as_of`."""
        origin = settings.origin(name)
        horizons = settings.horizons_of(name) if origin.forecast else ()
        return cls(
            name,
            origin,
            state.model_copy(update={"run_id": None}),
            tuple(settings.models) if origin.forecast else (),
            settings.lead_model,
            settings.levels,
            settings.window,
            as_of,
            version,
            {limit: terms for limit, terms in settings.limits.items() if terms.of == name},
            horizons,
            settings.horizon_models if horizons else (),
            cautions(settings) if origin.forecast else (),
            tuple(one for one in origin.holds if _is_curve(settings, one)),
        )


@dataclass(frozen=True)
class SeriesTables:
    """One series' rows of the lake's tables. A table that is None has no rows.

    `forecasts` has a column `model`, or is a frame for each model. Without `backtests`, `rankings`
    and `zones`, the page works them out. `revisions` needs only the `REVISION_COLUMNS`,
    and `holdings` only its dates. `curves` has the curve's own rows, or those of a book's curves.
    """

    prices: pd.DataFrame | None = None
    returns: pd.DataFrame | None = None
    forecasts: pd.DataFrame | Mapping[str, pd.DataFrame] | None = None
    published: pd.DataFrame | None = None
    backtests: pd.DataFrame | None = None
    rankings: pd.DataFrame | None = None
    zones: pd.DataFrame | None = None
    checks: pd.DataFrame | None = None
    warnings: pd.DataFrame | None = None
    quarantine: pd.DataFrame | None = None
    revisions: pd.DataFrame | None = None
    horizon_forecasts: pd.DataFrame | None = None
    contributions: pd.DataFrame | None = None
    stress: pd.DataFrame | None = None
    stress_totals: pd.DataFrame | None = None
    risk_changes: pd.DataFrame | None = None
    valuations: pd.DataFrame | None = None
    limits: pd.DataFrame | None = None
    holdings: pd.DataFrame | None = None
    holdings_checks: pd.DataFrame | None = None
    sensitivities: pd.DataFrame | None = None
    instruments: pd.DataFrame | None = None
    pnl_grid: pd.DataFrame | None = None
    risk_contributions: pd.DataFrame | None = None
    book_contributions: pd.DataFrame | None = None
    published_limits: pd.DataFrame | None = None
    pnl_backtests: pd.DataFrame | None = None
    notes: pd.DataFrame | None = None
    curves: pd.DataFrame | None = None
    stressed_horizons: pd.DataFrame | None = None


TABLES = tuple(table.name for table in fields(SeriesTables))

# A frame for each of the `TABLES`, with the rows that a page shows.
ShownRows = Mapping[str, pd.DataFrame]


def _is_curve(settings: RunSettings, name: str) -> bool:
    return name in settings.series and settings.series[name].kind == "curve"


def cautions(settings: RunSettings) -> tuple[str, ...]:
    """Return the library's warnings on settings that work, but give misleading figures."""
    lead = _StoredModel(settings.lead_model, settings.models.get(settings.lead_model, {}))
    found = risk.doubts.about_levels(settings.levels, settings.window)
    return tuple(map(str, found + risk.doubts.about_lead(lead)))


@dataclass(frozen=True)
class _StoredModel:
    """A model's name and options, as the lake stores them."""

    name: str
    options: dict[str, Any]

    def settings(self) -> dict[str, Any]:
        return self.options


def shown_rows(spec: PageSpec, tables: SeriesTables) -> ShownRows:
    """Select the rows of the configured models and levels, as they stood on the report's day."""
    if isinstance(tables.forecasts, Mapping):
        frames = [rows.assign(model=model) for model, rows in tables.forecasts.items() if len(rows)]
        tables = replace(tables, forecasts=pd.concat(frames, ignore_index=True) if frames else None)
    given = {name: rows for name, rows in vars(tables).items() if rows is not None}
    shown = {name: given[name] if name in given else _no_rows(name) for name in TABLES}

    day = spec.as_of
    for name in _BY_DATE:
        shown[name] = up_to(shown[name], day)
    if not spec.origin.forecast:
        return shown | {"forecasts": _no_rows("forecasts")}

    stored = _configured(_with_codes(shown["forecasts"]), spec)
    shown["forecasts"] = _known_on(stored, day)
    shown["published"] = _known_on(shown["published"], day)
    if len(ahead := shown["horizon_forecasts"]):
        shown["horizon_forecasts"] = _known_on(ahead[ahead["level"].isin(spec.levels)], day)
    for name in ("limits", "published_limits"):
        shown[name] = up_to(shown[name], day, "as_of")
    # These stay in the lake as they were published, also for a day that the book has lost since.
    valued = shown["valuations"]["date"].max().date() if len(shown["valuations"]) else day
    for name in _OF_A_BOOKS_DAY:
        shown[name] = up_to(shown[name], valued, "as_of")

    is_whole = shown["forecasts"]["date"].count() == stored["date"].count()
    if stored.empty:
        shown |= {name: _no_rows(name) for name in BACKTEST_TABLES}
    elif not (is_whole and given.keys() >= set(BACKTEST_TABLES)):
        shown |= _backtest(shown["forecasts"], spec)
    return shown


def records(rows: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the rows as dicts, faster than `to_dict("records")`, with None for missing text."""
    if rows.empty:
        return []
    names, cells = list(rows.columns), [rows[name].tolist() for name in rows.columns]
    for position, dtype in enumerate(rows.dtypes):
        if dtype == "str":
            cells[position] = [cell if isinstance(cell, str) else None for cell in cells[position]]
    return [dict(zip(names, row, strict=True)) for row in zip(*cells, strict=True)]


def up_to(rows: pd.DataFrame, day: date | None, column: str = "date") -> pd.DataFrame:
    """Drop the rows dated after `day`. Rows with no date stay."""
    if day is None or rows.empty:
        return rows
    is_later = rows[column] > pd.Timestamp(day)
    return rows[~is_later] if is_later.any() else rows


@cache
def _no_rows(table: str) -> pd.DataFrame:
    if table not in SCHEMAS:
        return pd.DataFrame()
    rows: pd.DataFrame = SCHEMAS[table].empty_table().to_pandas()
    return rows.assign(model=pd.Series(dtype="str")) if table == "forecasts" else rows


def _with_codes(rows: pd.DataFrame) -> pd.DataFrame:
    """Turn text columns into sorted categories, which are much quicker to compare."""
    if rows.empty:
        return rows
    coded: dict[str, Any] = {}
    for name, column in rows.items():
        if column.dtype == "category":
            coded[str(name)] = column.cat.reorder_categories(column.cat.categories.sort_values())
        elif column.dtype == "str":
            codes, texts = column.factorize(sort=True)
            coded[str(name)] = pd.Categorical.from_codes(codes, pd.Index(texts))
    return rows.assign(**coded)


def _configured(rows: pd.DataFrame, spec: PageSpec) -> pd.DataFrame:
    wanted = rows["model"].isin(spec.models) & rows["level"].isin(spec.levels)
    return rows if wanted.all() else rows[wanted]


def _known_on(forecasts: pd.DataFrame, day: date | None) -> pd.DataFrame:
    rows = up_to(forecasts, day, "as_of")
    if day is None or rows.empty or not (is_later := rows["date"] > pd.Timestamp(day)).any():
        return rows
    outcome = [name for name in ("date", "loss", "pit") if name in rows]
    return rows.assign(**{name: rows[name].mask(is_later) for name in outcome})


def _backtest(forecasts: pd.DataFrame, spec: PageSpec) -> dict[str, pd.DataFrame]:
    realised = dict(list(forecasts[forecasts["date"].notna()].groupby("model")))
    result = backtest_series({m: realised[m] for m in spec.models if m in realised})
    return {table: getattr(result, table) for table in BACKTEST_TABLES}
