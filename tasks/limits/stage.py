"""From forecasts, stress losses and net values to the use of a series' limits."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

import pandas as pd

from tasks.errors import DamagedFileError
from tasks.jobs.findings import Findings
from tasks.jobs.job import Job, RunInfo
from tasks.jobs.stage import Progress, RunContext, Stage
from tasks.lake import Lake, SeriesState, table_key
from tasks.lake.schemas import SCHEMAS
from tasks.limits import Figures, measure_limit
from tasks.settings.limits import LimitSettings

_STOPPED = ("held", "stale", "failed")
_TABLES = ("returns", "valuations", "published", "horizon_forecasts", "stress_totals")


class Benchmarks:
    """Holds a series back until the benchmarks of its limits have their figures of this run."""

    def __init__(self, current: RunContext) -> None:
        self._current = current
        self._to_come = set(current.run.names)
        self._benchmarks = {one.benchmark for one in current.run.settings.limits.values()}
        self._waiting: list[tuple[Progress, set[str | None]]] = []

    def first(self, incoming: Iterable[Progress]) -> Iterator[Progress]:
        """A series waits for a later round if its benchmark is a portfolio or a book."""
        for progress in incoming:
            self._to_come.discard(progress.name)
            needed = {one.benchmark for one in _limits_of(self._current, progress.name).values()}
            if needed & self._to_come or progress.name in self._benchmarks:
                self._current.close(progress)  # for now, since others ask for its state
            if needed & self._to_come:
                progress.files, progress.delivery, progress.subject = {}, None, None
            self._waiting.append((progress, needed))
            ready = [one for one, names in self._waiting if not names & self._to_come]
            self._waiting = [pair for pair in self._waiting if pair[1] & self._to_come]
            yield from ready


def _limits_of(current: RunContext, name: str) -> dict[str, LimitSettings]:
    return {key: one for key, one in current.run.settings.limits.items() if one.of == name}


def _jobs(current: RunContext, progress: Progress) -> list[Job]:
    run, own = current.run, table_key("limits", progress.name)
    wanted, lead = _limits_of(current, progress.name), run.settings.lead
    if not wanted and not current.is_stored(own):
        return []
    subjects = {name for one in wanted.values() for name in one.subjects}
    positions = {
        name: None if name in run.settings.books else run.described.origin(name).position or 1.0
        for name in subjects
    }
    needs = [own, *(table_key("forecasts", name, lead) for name in sorted(subjects))]
    needs += [table_key(table, name) for name in sorted(subjects) for table in _TABLES]
    states = {one: current.known_state(one) for one in sorted(subjects - {progress.name})}
    stopped = [one for one, found in states.items() if found and found.state in _STOPPED]
    doubts = {one: doubt for one, found in states.items() if found and (doubt := _doubt(found))}
    arguments = {"wanted": wanted, "positions": positions, "stopped": stopped, "lead": lead}
    arguments |= {"doubts": doubts, "currency": run.described.origin(progress.name).currency}
    return [Job(progress.name, limits, needs, arguments)]


def _doubt(benchmark: SeriesState) -> str | None:
    """A benchmark whose figure is too high would pass for a limit that is kept."""
    if benchmark.is_outdated:
        return "is outdated"
    return "has gaps in a member" if benchmark.state == "gaps" else None


def limits(
    lake: Lake,
    run: RunInfo,
    name: str,
    wanted: Mapping[str, LimitSettings],
    positions: Mapping[str, float | None],
    stopped: Collection[str],
    lead: str,
    doubts: Mapping[str, str],
    currency: str | None,
) -> Findings:
    """Write the whole table anew. A limit that is passed is news, and no fault of the run."""
    figures = {one: _figures(lake, one, value, lead) for one, value in positions.items()}
    figures |= {one: replace(figures[one], has_stopped=True) for one in stopped}
    figures |= {one: replace(figures[one], doubt=doubt) for one, doubt in doubts.items()}
    if name in positions and positions[name] is None:
        # What a book published in another currency is no figure for today's amount.
        record = figures[name].published
        is_ours = [
            json.loads(basis)["currency"].upper() == str(currency).upper()
            for basis in record["basis"]
        ]
        figures[name] = replace(figures[name], published=record.loc[is_ours])
    measured = [measure_limit(key, limit, figures) for key, limit in wanted.items()]
    if rows := [frame for frame in measured if len(frame)]:
        lake.write("limits", pd.concat(rows, ignore_index=True), name)
    else:
        lake.remove("limits", name)
    return Findings()


def _figures(lake: Lake, name: str, position: float | None, lead: str) -> Figures:
    """A book has no position, but a net value for each day."""

    def read(table: str, model: str | None = None) -> pd.DataFrame:
        try:
            return lake.read(table, name, model)
        except DamagedFileError:  # its own stage says so. Here the figures are simply not known
            return pd.DataFrame(SCHEMAS[table].empty_table().to_pandas())

    if position is None:
        values = read("valuations").set_index("date")["value"]
    else:
        values = pd.Series(position, pd.DatetimeIndex(read("returns")["date"]))
    return Figures(
        values,
        read("forecasts", lead),
        read("published"),
        read("horizon_forecasts", lead),
        read("stress_totals"),
    )


LIMITS = Stage("limits", "Measure the use of the limits of a series.", _jobs)
