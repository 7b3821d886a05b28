"""Gather the risk figures that limits are checked against, such as a book's VaR or exposure."""

import json
from dataclasses import replace

import pandas as pd

import risk
from tasks.errors import DamagedFileError, TailwatchError
from tasks.horizons.updating import update_horizons
from tasks.jobs.job import RunInfo
from tasks.jobs.recipes import Span
from tasks.jobs.subject import Subject
from tasks.lake import Lake
from tasks.lake.schemas import SCHEMAS
from tasks.limits.measuring import Figures, measure_limit, with_forecasts
from tasks.limits.terms import BenchmarkState, LimitTerms
from tasks.settings.limits import LimitSettings
from tasks.settings.names import suggest
from tasks.storage import StorageError
from tasks.tables import listed

#: The tables that limits read of each subject, beside its forecasts.
TABLES = (
    *("returns", "valuations", "published", "horizon_forecasts"),
    *("stress", "stress_totals", "stressed_horizons", "sensitivities"),
)
PART_TABLE = "limit_forecasts"


def limit_tables(
    lake: Lake, run: RunInfo, subject: Subject, terms: LimitTerms
) -> tuple[dict[str, pd.DataFrame], pd.Index]:
    """Compute the tables `limits` and `limit_forecasts` for a book, portfolio or series.

    Also return its trading days.
    """
    figures = {one: _stored_figures(lake, one, terms) for one in terms.positions}
    days = figures[subject.name].values.index if figures else pd.DatetimeIndex([])
    parts, measured = _Parts(lake, run, subject, terms, figures.get(subject.name)), []
    for key, limit in terms.limits.items():
        own = figures | parts.figures_for(limit)
        if (name := limit.benchmark) and (state := terms.benchmarks.get(name)):
            own[name] = replace(own[name], late={**own[name].late, **state.late_notes(days)})
        measured.append(measure_limit(key, limit, own))

    def joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
        filled = [frame for frame in frames if len(frame)]
        return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()

    return {"limits": joined(measured), PART_TABLE: joined([*parts.forecasts.values()])}, days


def _stored_figures(lake: Lake, name: str, terms: LimitTerms) -> Figures:
    """Read the stored forecasts, values and stress results that limits are measured on.

    `name` is the limited book, portfolio or series, or one of its benchmarks.
    """
    tables = {table: _read(lake, table, name) for table in TABLES}
    record, state = tables["published"], terms.benchmarks.get(name, BenchmarkState())
    if (position := terms.positions[name]) is not None:
        values = pd.Series(position, pd.DatetimeIndex(tables["returns"]["date"]))
    else:
        values = tables["valuations"].set_index("date")["value"]
        if name not in terms.benchmarks:
            # What a book published in another currency is no figure for today's amount.
            codes = [json.loads(basis).get("currency", "").upper() for basis in record["basis"]]
            record = record.loc[[code == str(terms.currency).upper() for code in codes]]
    return Figures(
        values,
        _read(lake, "forecasts", name, terms.lead),
        record,
        _read(lake, "horizon_forecasts", name, terms.lead),
        pd.concat([tables["stress_totals"], tables["stressed_horizons"]], ignore_index=True),
        tables["valuations"],
        tables["sensitivities"],
        has_stopped=state.has_stopped,
        doubt=state.doubt,
    )


def _read(lake: Lake, table: str, name: str, model: str | None = None) -> pd.DataFrame:
    try:
        return lake.read(table, name, model)
    except DamagedFileError:  # its own stage says so. Here the figures are simply not known
        return pd.DataFrame(SCHEMAS[table].empty_table().to_pandas())


class _Parts:
    """Computes the forecasts that only limits need: of a group of positions or a benchmark."""

    def __init__(
        self, lake: Lake, run: RunInfo, subject: Subject, terms: LimitTerms, whole: Figures | None
    ) -> None:
        self._lake, self._run, self._subject, self._terms = lake, run, subject, terms
        self._whole = whole if subject.has_positions else None
        #: The rows of `limit_forecasts` that limits have asked for, by kind, name and horizon.
        self.forecasts: dict[tuple[str, str, int], pd.DataFrame] = {}

    def figures_for(self, limit: LimitSettings) -> dict[str, Figures]:
        """Return by name the figures computed for this limit alone: a group's or a benchmark's."""
        if self._whole is None or self._whole.forecasts.empty:
            return {}
        found = {}
        for name, part in ((limit.of, self._own), (limit.benchmark, self._benchmark)):
            try:
                if name and (figures := part(limit, self._whole)):
                    found[name] = figures
            except StorageError:
                raise
            except (TailwatchError, risk.InputError) as error:
                problem = f"cannot be measured: {str(error).removesuffix('.')}"
                problem = f"it {problem}" if name == limit.of else problem
                found[str(name)] = Figures(self._whole.values, problem=problem)
        return found

    def _own(self, limit: LimitSettings, whole: Figures) -> Figures:
        book = self._subject.positions(self._lake)
        if limit.group is None:
            return replace(whole, late=late_notes(book))
        book = group_of(book, limit.group)
        whole = replace(whole, late=late_notes(book))
        if limit.kind == "forecast":
            return with_forecasts(whole, self._forecast("group", limit.group, book, limit, whole))
        # A day on which the group held nothing counts, with zero.
        stress, each = _read(self._lake, "stress", limit.of), whole.sensitivities
        key = ["as_of", "scenario"]
        own = stress["loss"].where(stress["group"] == limit.group, 0.0)
        losses = stress[key].assign(loss=own).groupby(key, as_index=False).sum()
        totals = whole.stress_totals.drop(columns="loss").merge(losses, "left")
        totals.loc[totals["horizon"] > 1, "status"] = "a figure over ten days is not split by group"
        return replace(
            whole,
            valuations=book.valuations(),
            stress_totals=totals,
            sensitivities=each.assign(amount=each["amount"].where(each["group"] == limit.group, 0)),
        )

    def _benchmark(self, limit: LimitSettings, whole: Figures) -> Figures | None:
        name = str(limit.benchmark)
        state = self._terms.benchmarks.get(name, BenchmarkState())
        until = min(filter(None, [self._subject.last_date, state.last_date]), default=None)
        if (held := self._subject.benchmark(self._lake, name, until)) is None:
            return None
        rows = self._forecast("benchmark", name, held[0], limit, whole)
        if rows.empty and (missing := held[0].missing(None, self._terms.recipes[1].window)):
            raise TailwatchError(missing.message)
        figures = replace(as_benchmark(rows, held[1]), late=late_notes(held[0], only_certain=True))
        return replace(figures, has_stopped=state.has_stopped, doubt=state.doubt)

    def _forecast(
        self, kind: str, name: str, book: risk.Book, limit: LimitSettings, whole: Figures
    ) -> pd.DataFrame:
        """Forecast VaR and ES for a book's group or benchmark, on the days not yet stored.

        The days begin with the book's first forecast.
        """
        if (key := (kind, name, limit.horizon)) not in self.forecasts:
            stored = _read(self._lake, PART_TABLE, limit.of)
            own = stored[(stored["kind"] == kind) & (stored["name"] == name)]
            updated = update_horizons(
                self._subject.forecaster_of(book),
                {(self._terms.lead, limit.horizon): self._terms.recipes[limit.horizon]},
                own.drop(columns="series", errors="ignore"),
                Span(whole.forecasts["as_of"].min().date()),
                recompute=False,
                run_id=self._run.run_id,
                version=self._run.version,
            )
            self.forecasts[key] = updated.forecasts.assign(kind=kind, name=name, horizon=key[2])
        return self.forecasts[key]


def group_of(book: risk.Book, group: str) -> risk.Book:
    """Return the book of one group's positions. Raise TailwatchError for an unknown group."""
    if group not in (groups := book.holdings.groups):
        hint = (
            suggest(group, [*filter(None, groups)]) if any(groups) else "give them a column group"
        )
        raise TailwatchError(f"the holdings have no group {group!r}: {hint}")
    return book.only(group=group)


def as_benchmark(forecasts: pd.DataFrame, gross: float) -> Figures:
    """Turn a benchmark's forecasts into the `Figures` that a relative limit compares against.

    `gross` is the benchmark's exposure per unit of net value.
    """
    values = pd.Series(1.0, pd.DatetimeIndex(forecasts["as_of"].unique()))
    return with_forecasts(Figures(values), forecasts.assign(exposure=gross))


def late_notes(book: risk.Book, only_certain: bool = False) -> dict[pd.Timestamp, str]:
    """Return a warning for each day on which a book is valued with an earlier day's prices."""
    shares = book.late_share(only_certain)
    notes = {
        day: f"{share:.1%} of the exposure" if share >= 0.0005 else "under 0.1% of the exposure"
        for day, share in zip(book.days, shares, strict=True)
        if share > 0
    }
    if (last := book.days[-1]) in notes:
        notes[last] += f" ({listed(book.late()['name'], most=3)})"
    return {day: f"prices or rates are late for {one}" for day, one in notes.items()}
