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
from tasks.desk.stage import stored_backtest
from tasks.errors import DamagedFileError, LakeError, TailwatchError
from tasks.explain.tables import METHODS as EXPLAIN_METHODS
from tasks.explain.tables import TABLES as EXPLAIN_TABLES
from tasks.explain.tables import explain
from tasks.horizons.stage import TABLE as HORIZON_TABLE
from tasks.horizons.stage import horizon_recipes, ignores_time_zones
from tasks.horizons.updating import rows_of
from tasks.jobs.job import RunInfo
from tasks.jobs.recipes import Forecaster, Recipe, Span
from tasks.jobs.subject import Subject
from tasks.lake import Lake, RunRecord, RunSettings
from tasks.lake.disk import to_arrow
from tasks.lake.schemas import SCHEMAS
from tasks.limits.inputs import limit_tables
from tasks.limits.terms import LimitTerms
from tasks.pipeline.run import chosen
from tasks.record.evening import outcomes_of
from tasks.settings.pipeline import CustomModel
from tasks.storage import StorageError
from tasks.subjects import subject_of

TOLERANCE = 1e-10

_NEGLIGIBLE = 1e-14  # beside which a relative difference means nothing
_KEYS = {
    "returns": ["date"],
    "forecasts": ["as_of", "level"],
    HORIZON_TABLE: ["horizon", "as_of", "level"],
    **{table: ["as_of", *key] for table, key in record.KEYS.items()},
    "pnl_backtests": ["level", "date"],
    "limits": ["limit", "as_of"],
    "backtests": ["model", "level", "period", "test"],
    "rankings": ["model", "level", "period"],
    "zones": ["model", "level", "date"],
    "valuations": ["date"],
    **EXPLAIN_TABLES,
}


@dataclass(frozen=True)
class Comparison:
    """The result of comparing one stored table with its recomputed rows.

    `differing` counts wrong, missing and surplus rows. `result` is ok, differs or unreadable, or
    `earlier` for the backtests of an earlier version.
    """

    series: str
    table: str
    model: str | None
    rows: int
    differing: int
    result: str
    detail: str | None = None


class Verification:
    """Recomputes and compares a lake's tables, with the settings of its last run."""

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

    def of(self, name: str) -> list[Comparison]:
        """Recompute the tables of one series, portfolio or book, and compare with the stored."""
        unreadable = list(self._unreadable(name))
        if unreadable:
            return unreadable
        lake, settings = self._lake, self._run.settings
        subject = subject_of(name, settings, self._run.states[name].last_date)
        try:
            tables, forecaster = subject.recompute(lake, settings.window)
        except StorageError:
            raise
        except (TailwatchError, risk.InputError) as error:
            rows = len(lake.read("returns", name))
            return [
                Comparison(
                    name, "returns", None, rows, rows, "differs" if rows else "ok", str(error)
                )
            ]
        findings = [_compare(name, one, None, lake.read(one, name), tables[one]) for one in tables]
        if not settings.origin(name).forecast:
            return findings
        findings += self._all_forecasts(subject, forecaster)
        findings += _or_differs(partial(self._record, subject), name, "published", None)
        findings += _or_differs(partial(self._explained, subject), name, "contributions", None)
        findings += _or_differs(partial(self._desk_pnl, name), name, "pnl_backtests", None)
        findings += _or_differs(partial(self._limits, subject), name, "limits", None)
        return findings + self._backtests(name)

    def _limits(self, subject: Subject) -> Iterator[Comparison]:
        """Recompute the use of each limit that the last run measured, and compare with the lake."""
        lake, run, settings, name = self._lake, self._run, self._run.settings, subject.name
        has_limits = any(one.of == name and one.settings for one in settings.limits.values())
        if has_limits and name in run.covered and run.states[name].state != "failed":
            recipe = _recipe(settings, settings.lead_model)
            terms = LimitTerms.of(name, settings, recipe, run.states.get)
            info = RunInfo(run.run_id, run.version, run.finished)
            rows = limit_tables(lake, info, subject, terms)[0]["limits"]
            yield _compare(name, "limits", None, lake.read("limits", name), rows)

    def _explained(self, subject: Subject) -> Iterator[Comparison]:
        """Compare the last day's contributions and stress tests. Earlier ones stay as published."""
        run, settings, name, last = self._run, self._run.settings, subject.name, subject.last_date
        is_covered = run.kind == "daily" and name in run.covered
        if subject.has_positions and is_covered and last and last <= (run.as_of or last):
            lake, lead = self._lake, settings.lead_model
            stress = settings.scenarios, settings.origin(name).stressed_period
            tables = explain(subject, lake, last, lead, _recipe(settings, lead), *stress)
            is_earlier = len(lake.read("stress_totals", name, columns=["as_of"])) and not (
                EXPLAIN_METHODS.items() <= lake.tags("stress_totals", name).items()
            )
            for table, rows in tables.items():
                stored = lake.read(table, name)
                found = _compare(name, table, None, stored[stored["as_of"].dt.date == last], rows)
                yield replace(found, result="earlier") if found.differing and is_earlier else found

    def _backtests(self, name: str) -> list[Comparison]:
        lake, settings = self._lake, self._run.settings
        try:
            results = backtest_stored(lake, name, list(settings.models), settings.levels)
        except risk.InputError as error:
            return [Comparison(name, "backtests", None, 0, 0, "differs", str(error))]
        findings = []
        for table in BACKTEST_TABLES:
            stored, tags = lake.read_file(table, name)
            found = _compare(name, table, None, stored, getattr(results, table))
            is_earlier = found.differing and tags and not METHODS.items() <= tags.items()
            findings.append(replace(found, result="earlier") if is_earlier else found)
        return findings

    def _unreadable(self, name: str) -> Iterator[Comparison]:
        for table in SCHEMAS:
            for model in self._lake.models(name) if table == "forecasts" else [None]:
                try:
                    self._lake.read(table, name, model)
                except DamagedFileError as error:
                    yield Comparison(name, table, model, 0, 0, "unreadable", str(error))

    def _record(self, subject: Subject) -> Iterator[Comparison]:
        """Verify published figures against their checksums, and recompute their realised losses."""
        lake, name = self._lake, subject.name
        for table, day in self._last_issued(name).items():
            stored, _ = lake.read_file(table, name)
            expected = record.sealed(stored, table)
            if "loss" in stored:
                expected = expected.assign(**outcomes_of(lake, subject, stored))
            finding = _compare(name, table, None, stored, expected)
            if day is not None and not (stored["as_of"] >= day).any():
                what = "forecast" if "loss" in stored else "record"
                detail = f"the {what} as of {day:%Y-%m-%d} is missing"
                yield replace(finding, differing=1, result="differs", detail=detail)
            elif len(stored) or table == "published":
                yield finding

    def _last_issued(self, name: str) -> dict[str, pd.Timestamp | None]:
        """Return the latest date that each table of published figures should contain, or None."""
        lake, run, days = self._lake, self._run, dict.fromkeys(record.KEYS)
        newest = lake.read("forecasts", name, run.settings.lead_model, ["as_of"])["as_of"].max()
        has_issued = run.kind == "daily" and name in run.covered and lake.format != 1
        if not has_issued or run.states[name].state == "failed" or pd.isna(newest):
            return days
        if newest.date() > (run.as_of or newest.date()):
            return days
        days["published"] = newest
        published, revisions = (lake.read(t, name) for t in ("published", "published_revisions"))
        is_last = newest.date() == run.states[name].last_date
        if run.has_full_record and is_last and not record.is_closed(published, revisions, newest):
            sources = {"horizons": HORIZON_TABLE, "limits": "limits", "values": "valuations"}
            days |= {
                f"published_{k}": newest for k, one in sources.items() if lake.files(one, name)
            }
        return days

    def _desk_pnl(self, name: str) -> Iterator[Comparison]:
        """Backtest the desk's stored P&L again, and compare."""
        origin, lead = self._run.settings.origin(name), self._run.settings.lead_model
        if origin.pnl:
            rows = stored_backtest(self._lake, name, origin.currency, lead)
            yield _compare(
                name, "pnl_backtests", None, self._lake.read("pnl_backtests", name), rows
            )

    def _all_forecasts(self, subject: Subject, forecaster: Forecaster) -> Iterator[Comparison]:
        """Compare each model's forecasts for one day, then those for each longer horizon."""
        name, settings, recipes = subject.name, self._run.settings, {}

        def one_day(model: str) -> Iterator[Comparison]:
            recipes[model] = _recipe(settings, model)
            stored = self._lake.read("forecasts", name, model)
            yield from self._forecasts(name, "forecasts", model, forecaster, recipes[model], stored)

        for model in self._models:
            yield from _or_differs(partial(one_day, model), name, "forecasts", model)
        longer, _ = self._lake.read_file(HORIZON_TABLE, name)
        for key, recipe in horizon_recipes(settings, name, recipes).items():
            place = (name, HORIZON_TABLE, key[0])
            check = partial(self._forecasts, *place, forecaster, recipe, rows_of(longer, key))
            (found,) = _or_differs(check, *place)
            if found.differing and ignores_time_zones(self._lake, subject, recipe.window):
                found = replace(found, result="earlier")
            yield replace(found, detail=found.detail or f"{key[1]} days")

    def _forecasts(
        self,
        name: str,
        table: str,
        model: str,
        forecaster: Forecaster,
        recipe: Recipe,
        stored: pd.DataFrame,
    ) -> Iterator[Comparison]:
        run, basis = self._run, forecaster.basis(recipe)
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
        computed = forecaster.compute(recipe, as_of) if len(as_of) else stored[:0]
        computed = computed.assign(window=recipe.window, settings=recipe.settings)
        if recipe.horizon > 1:
            computed["method"] = recipe.method
        if only_backfills:  # each range ends in a forecast whose day had not come
            unrealised = computed["as_of"].isin(stored["as_of"][stored["date"].isna()])
            computed.loc[unrealised, ["date", "loss", "pit"]] = None
        found = _compare(name, table, model, stored, computed)
        if found.differing and "exposure" in computed:
            # Version 1.1 left a book's late prices out of its status. The next run adds them.
            current = basis.inputs[basis.days.get_indexer(pd.Index(stored["as_of"]))]
            outdated = stored["as_of"][stored["inputs"] != current]
            unsaid = (
                rows.assign(status=rows["status"].mask(rows["as_of"].isin(outdated), ""))
                for rows in (stored, computed)
            )
            if not _compare(name, table, model, *unsaid).differing:
                found = replace(found, result="earlier")
        yield found


def _recipe(settings: RunSettings, model: str) -> Recipe:
    custom = settings.custom_models.get(model)
    built = CustomModel(**custom).build() if custom else risk.model(model)
    return Recipe(built, settings.window, settings.levels)


def _or_differs(
    check: Callable[[], Iterator[Comparison]], name: str, table: str, model: str | None
) -> list[Comparison]:
    """Run a check, and report the table as differing if it cannot be recomputed."""
    try:
        return list(check())
    except StorageError:
        raise
    except (TailwatchError, risk.InputError) as error:
        return [Comparison(name, table, model, 0, 0, "differs", f"cannot be recomputed: {error}")]


def _compare(
    name: str, table: str, model: str | None, stored: pd.DataFrame, computed: pd.DataFrame
) -> Comparison:
    if stored.empty and computed.empty:  # which pandas cannot merge on text
        return Comparison(name, table, model, 0, 0, "ok")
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
        return Comparison(name, table, model, len(stored), 0, "ok")
    first = both.loc[bad, key].iloc[0]
    place = ", ".join(f"{column} {str(first[column]).removesuffix(' 00:00:00')}" for column in key)
    counts = ", ".join(f"{rows.sum():,} {kind}" for kind, rows in kinds.items() if rows.any())
    detail = f"{counts}; first at {place}"
    return Comparison(name, table, model, len(stored), int(bad.sum()), "differs", detail)


def _same(stored: pd.Series, computed: pd.Series) -> np.ndarray:
    if stored.dtype.kind == computed.dtype.kind == "f":
        return np.isclose(stored, computed, rtol=TOLERANCE, atol=_NEGLIGIBLE, equal_nan=True)
    return np.asarray((stored == computed) | (stored.isna() & computed.isna()))
