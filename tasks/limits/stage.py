"""The limits stage: measure each limit's daily utilisation, and publish the last day's."""

from collections.abc import Iterable, Iterator

from tasks.errors import DamagedFileError
from tasks.jobs.findings import Findings
from tasks.jobs.job import Job, RunInfo, fault
from tasks.jobs.stage import Progress, RunContext, Stage
from tasks.jobs.subject import Subject
from tasks.lake import Lake, table_key
from tasks.limits.inputs import PART_TABLE, TABLES, limit_tables
from tasks.limits.official import official_use
from tasks.limits.terms import LimitTerms
from tasks.record.evening import Evening
from tasks.settings.limits import LimitSettings


class Benchmarks:
    """Orders a run's work so that a limit's benchmark is forecast before the limit is measured."""

    def __init__(self, current: RunContext) -> None:
        self._current = current
        self._to_come = set(current.run.names)
        self._benchmarks = {one.benchmark for one in current.run.settings.limits.values()}
        self._waiting: list[tuple[Progress, set[str | None]]] = []

    def first(self, incoming: Iterable[Progress]) -> Iterator[Progress]:
        """Yield each series, portfolio or book once its limits' benchmarks are computed."""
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
    run, name = current.run, progress.name
    wanted, lead = _limits_of(current, name), run.settings.lead
    own = [table_key(table, name) for table in ("limits", PART_TABLE)]
    if not wanted and not current.is_stored(*own):
        return []
    subject = current.subject(progress)
    terms = LimitTerms.of(name, run.described, run.all_recipes[lead], current.known_state)
    needs = [*own, *Evening.files(name, "published_limits"), *subject.limit_files]
    needs += [table_key("forecasts", one, lead) for one in terms.positions]
    needs += [table_key(table, one) for one in terms.positions for table in TABLES]
    arguments = {"subject": subject, "terms": terms, "evening": Evening.of(current, progress)}
    has_parts = subject.has_positions and any(one.group or one.benchmark for one in wanted.values())
    return [
        Job(name, limits, needs, arguments, is_heavy=has_parts and not current.is_stored(own[1]))
    ]


def limits(
    lake: Lake,
    run: RunInfo,
    name: str,
    subject: Subject,
    terms: LimitTerms,
    evening: Evening | None,
) -> Findings:
    """Recompute each limit's daily utilisation in the table `limits`, and publish the last day's.

    An exceeded limit is news, and no fault of the run.
    """
    tables, days = limit_tables(lake, run, subject, terms)
    for table, rows in tables.items():
        if len(rows):
            lake.write(table, rows, name)
        else:
            lake.remove(table, name)
    if evening and terms.limits:
        try:
            today, record = (lake.read(one, name) for one in ("limits", "published_limits"))
            rows = official_use(today, record, days)
            evening.put(lake, run, name, "published_limits", rows)
        except DamagedFileError as error:
            return fault(error)
    return Findings()


LIMITS = Stage("limits", "Measure the use of each limit, and put it on record.", _jobs)
