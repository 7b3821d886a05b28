"""Recompute what the lake derives from its prices, and compare. Writes nothing."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

import risk
from tasks import record
from tasks.backtests import METHODS
from tasks.backtests.stage import TABLES as BACKTEST_TABLES
from tasks.backtests.stage import backtest_stored
from tasks.books import outcomes as book_record
from tasks.books.loading import StoredBook
from tasks.books.spec import BookSpec
from tasks.books.subject import valued
from tasks.errors import DamagedFileError, LakeError, TailwatchError
from tasks.explain.tables import explain
from tasks.forecasts import Recipe, Returns, Span, Subject
from tasks.horizons.stage import TABLE as HORIZON_TABLE
from tasks.horizons.stage import horizon_recipes
from tasks.horizons.updating import rows_of
from tasks.lake import Lake, RunRecord, RunSettings
from tasks.lake.disk import to_arrow
from tasks.lake.schemas import SCHEMAS
from tasks.pipeline.run import chosen
from tasks.returns import as_series
from tasks.returns.stage import notes_of, returns_of, stored_prices
from tasks.settings.pipeline import CustomModel
from tasks.storage import StorageError

TOLERANCE = 1e-10

_NEGLIGIBLE = 1e-14  # beside which a relative difference means nothing
_KEYS = {
    "returns": ["date"],
    "forecasts": ["as_of", "level"],
    HORIZON_TABLE: ["horizon", "as_of", "level"],
    "published": ["as_of", "model", "level"],
    "backtests": ["model", "level", "period", "test"],
    "rankings": ["model", "level", "period"],
    "zones": ["model", "level", "date"],
    "valuations": ["date"],
    "contributions": ["level", "position", "group"],
    "risk_changes": ["level", "measure"],
    "stress": ["scenario", "position", "group"],
    "stress_totals": ["scenario"],
}


@dataclass(frozen=True)
class Finding:
    """`differing` counts wrong, missing and surplus rows.

    `result` is ok, differs or unreadable, or `earlier` for the backtests of an earlier version.
    """

    series: str
    table: str
    model: str | None
    rows: int
    differing: int
    result: str
    detail: str | None = None


class Verification:
    """Uses the settings of the lake's last run, so it needs no configuration."""

    def __init__(
        self,
        lake: Lake,
        series: Sequence[str] | None = None,
        models: Sequence[str] | None = None,
        last: int | None = None,
    ) -> None:
        run = lake.last_run()
        if run is None:
            raise LakeError(f"No run has finished in {lake.root}: run `tailwatch run` first.")
        self._lake = lake
        self._run: RunRecord = run
        self._last = last
        self._models = chosen("model", models, list(run.settings.models))
        self.names = chosen("series", run.settings.spelled_out(series), list(run.states))

    def of(self, name: str) -> list[Finding]:
        unreadable = list(self._unreadable(name))
        if unreadable:
            return unreadable
        lake, settings = self._lake, self._run.settings
        if name in settings.books:
            try:
                return [*self._book(name), *self._backtests(name)]
            except StorageError:
                raise
            except (TailwatchError, risk.InputError) as error:
                rows = len(lake.read("valuations", name))
                result = "differs" if rows else "ok"
                return [Finding(name, "valuations", None, rows, rows, result, str(error))]
        stored = lake.read("returns", name)
        origin, members = settings.origin(name), settings.members(name)
        try:
            prices = stored_prices(lake, name, members)
            returns = returns_of(prices, name, origin, members)
        except StorageError:
            raise
        except TailwatchError as error:
            result = "differs" if len(stored) else "ok"
            return [Finding(name, "returns", None, len(stored), len(stored), result, str(error))]

        findings = [_compare(name, "returns", None, stored, returns)]
        if not origin.forecast:
            return findings
        notes = notes_of(returns, prices, origin, members, settings.window)
        findings += self._all_forecasts(name, Returns(as_series(returns), notes))
        settle = partial(record.outcomes, prices_of=lambda one: lake.read("prices", one))
        findings.append(_or_differs(partial(self._record, name, settle), name, "published", None))
        return findings + self._backtests(name)

    def _book(self, name: str) -> Iterator[Finding]:
        """Of the contributions and stress tests, only the last day's follow today's holdings."""
        lake, run, settings = self._lake, self._run, self._run.settings
        if (last := run.states[name].last_date) is None:
            raise TailwatchError("it has no figures yet")
        quoted, subject = StoredBook(name, BookSpec.of(name, settings), last).read(lake)
        for table, rows in valued(subject.book, last).items():
            yield _compare(name, table, None, lake.read(table, name), rows)
        yield from self._all_forecasts(name, subject)
        issued, _ = lake.read_file("published_holdings", name)
        yield self._record(name, lambda rows: book_record.outcomes(rows, issued, quoted, last))
        if run.kind == "daily" and name in run.covered and last <= (run.as_of or last):
            lead = settings.lead_model
            tables = explain(subject.book, last, lead, _recipe(settings, lead), settings.scenarios)
            for table, rows in tables.items():
                stored = lake.read(table, name)
                yield _compare(name, table, None, stored[stored["as_of"].dt.date == last], rows)

    def _backtests(self, name: str) -> list[Finding]:
        lake, settings = self._lake, self._run.settings
        try:
            results = backtest_stored(lake, name, list(settings.models), settings.levels)
        except risk.InputError as error:
            return [Finding(name, "backtests", None, 0, 0, "differs", str(error))]
        findings = []
        for table in BACKTEST_TABLES:
            stored, tags = lake.read_file(table, name)
            found = _compare(name, table, None, stored, getattr(results, table))
            is_earlier = found.differing and tags and not METHODS.items() <= tags.items()
            findings.append(replace(found, result="earlier") if is_earlier else found)
        return findings

    def _unreadable(self, name: str) -> Iterator[Finding]:
        for table in SCHEMAS:
            for model in self._lake.models(name) if table == "forecasts" else [None]:
                try:
                    self._lake.read(table, name, model)
                except DamagedFileError as error:
                    yield Finding(name, table, model, 0, 0, "unreadable", str(error))

    def _record(self, name: str, settle: Callable[[pd.DataFrame], pd.DataFrame]) -> Finding:
        """Its losses are recomputed. What was issued cannot be, so that is held to its seals."""
        lake, run = self._lake, self._run
        stored, _ = lake.read_file("published", name)
        expected = record.sealed(stored).assign(**settle(stored))
        finding = _compare(name, "published", None, stored, expected)
        newest = lake.read("forecasts", name, run.settings.lead_model, ["as_of"])["as_of"].max()
        has_issued = run.kind == "daily" and name in run.covered and lake.format != 1
        if has_issued and run.states[name].state != "failed" and not pd.isna(newest):
            is_reported = newest.date() <= (run.as_of or newest.date())
            if is_reported and not (stored["as_of"] >= newest).any():
                detail = f"the forecast as of {newest:%Y-%m-%d} is missing"
                return replace(finding, differing=1, result="differs", detail=detail)
        return finding

    def _all_forecasts(self, name: str, subject: Subject) -> Iterator[Finding]:
        """Each model's for one day, then each horizon's."""
        settings, recipes = self._run.settings, {}

        def one_day(model: str) -> Finding:
            recipes[model] = _recipe(settings, model)
            stored = self._lake.read("forecasts", name, model)
            return self._forecasts(name, "forecasts", model, subject, recipes[model], stored)

        for model in self._models:
            yield _or_differs(partial(one_day, model), name, "forecasts", model)
        longer, _ = self._lake.read_file(HORIZON_TABLE, name)
        for key, recipe in horizon_recipes(settings, name, recipes).items():
            place = (name, HORIZON_TABLE, key[0])
            check = partial(self._forecasts, *place, subject, recipe, rows_of(longer, key))
            found = _or_differs(check, *place)
            yield replace(found, detail=found.detail or f"{key[1]} days")

    def _forecasts(
        self,
        name: str,
        table: str,
        model: str,
        subject: Subject,
        recipe: Recipe,
        stored: pd.DataFrame,
    ) -> Finding:
        run, basis = self._run, subject.basis(recipe)
        # A daily run leaves no day out. Backfills alone hold only the ranges that they were given.
        only_backfills = set(self._lake.read("runs", name, columns=["kind"])["kind"]) == {
            "backfill"
        }
        expected = basis.days.isin(stored["as_of"])
        if run.kind == "daily" and name in run.covered:
            expected |= Span(run.settings.start).holds(basis.days.to_numpy(), basis.later(1))
        elif not only_backfills:
            expected |= basis.days >= stored["as_of"].min()
        as_of = basis.days[expected & basis.possible]
        if self._last is not None and len(as_of) > self._last:
            as_of = as_of[-self._last - recipe.horizon :]
            stored = stored[stored["as_of"] >= as_of[0]]
        computed = subject.compute(recipe, as_of) if len(as_of) else stored[:0]
        computed = computed.assign(window=recipe.window, settings=recipe.settings)
        if recipe.horizon > 1:
            computed["method"] = recipe.method
        if only_backfills:  # each range ends in a forecast whose day had not come
            unrealised = computed["as_of"].isin(stored["as_of"][stored["date"].isna()])
            computed.loc[unrealised, ["date", "loss", "pit"]] = None
        return _compare(name, table, model, stored, computed)


def _recipe(settings: RunSettings, model: str) -> Recipe:
    custom = settings.custom_models.get(model)
    built = CustomModel(**custom).build() if custom else risk.model(model)
    return Recipe(built, settings.window, settings.levels)


def _or_differs(check: Callable[[], Finding], name: str, table: str, model: str | None) -> Finding:
    try:
        return check()
    except StorageError:
        raise
    except (TailwatchError, risk.InputError) as error:
        return Finding(name, table, model, 0, 0, "differs", f"cannot be recomputed: {error}")


def _compare(
    name: str, table: str, model: str | None, stored: pd.DataFrame, computed: pd.DataFrame
) -> Finding:
    if stored.empty and computed.empty:  # which pandas cannot merge on text
        return Finding(name, table, model, 0, 0, "ok")
    key, schema = _KEYS[table], SCHEMAS[table]
    columns = [column for column in schema.names if column in computed and column not in key]
    computed = to_arrow(computed.reindex(columns=schema.names), schema).to_pandas()
    both = stored[key + columns].merge(
        computed[key + columns], "outer", key, suffixes=("", "_now"), indicator=True
    )
    matched = (both["_merge"] == "both").to_numpy()
    wrong = {column: matched & ~_same(both[column], both[f"{column}_now"]) for column in columns}
    kinds = {
        "missing": (both["_merge"] == "right_only").to_numpy(),
        "surplus": ((both["_merge"] == "left_only") | both.duplicated(key)).to_numpy(),
        **{f"with another {column}": rows for column, rows in wrong.items()},
    }
    bad = np.any(list(kinds.values()), axis=0)
    if not bad.any():
        return Finding(name, table, model, len(stored), 0, "ok")
    first = both.loc[bad, key].iloc[0]
    place = ", ".join(f"{column} {str(first[column]).removesuffix(' 00:00:00')}" for column in key)
    counts = ", ".join(f"{rows.sum():,} {kind}" for kind, rows in kinds.items() if rows.any())
    detail = f"{counts}; first at {place}"
    return Finding(name, table, model, len(stored), int(bad.sum()), "differs", detail)


def _same(stored: pd.Series, computed: pd.Series) -> np.ndarray:
    if stored.dtype.kind == computed.dtype.kind == "f":
        return np.isclose(stored, computed, rtol=TOLERANCE, atol=_NEGLIGIBLE, equal_nan=True)
    return np.asarray((stored == computed) | (stored.isna() & computed.isna()))
