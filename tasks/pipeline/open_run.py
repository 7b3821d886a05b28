"""A run on a locked lake: which jobs are due, their files, their results, and the run's record."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from tasks.errors import DamagedFileError, SourceUnavailableError
from tasks.jobs.findings import Findings
from tasks.jobs.job import Call, Issuer, Job, Result, fault
from tasks.jobs.memory import Changes, InMemoryStorage
from tasks.jobs.progress import Done, Series
from tasks.lake import RunRecord, SeriesState, table_folder
from tasks.lake.history import keep_run
from tasks.pipeline import refusals
from tasks.pipeline.deliveries import deliveries
from tasks.pipeline.files import LakeFiles
from tasks.pipeline.journal import Journal
from tasks.pipeline.memo import Memo, digest
from tasks.pipeline.run import Run, RunResult
from tasks.pipeline.states import state_of
from tasks.pipeline.upgrade import upgrade


@dataclass(frozen=True)
class Stage:
    """A box of the diagram. `jobs` says what it would do for a series: nothing, if it is empty."""

    name: str
    description: str
    jobs: Callable[["OpenRun", Series], Sequence[Job]]


class OpenRun:
    """The only reader and writer of the tables. It schedules nothing, and one thread calls it."""

    def __init__(self, run: Run, files: LakeFiles) -> None:
        self.run, self.files = run, files
        self.journal = Journal(run)
        self._last_run: RunRecord | None = None
        with suppress(DamagedFileError):  # this run writes the file anew
            self._last_run = run.lake.last_run()
        self.before = self._last_run.states if self._last_run else {}
        self._memo = Memo(run.lake, run.all_names)
        self._issuer = Issuer(run.run_id, run.version, run.started)
        self._findings: dict[str, Findings] = {}
        self._states: dict[str, SeriesState] = {}
        self._unavailable: dict[str, float] = {}

    def rounds(self) -> Iterator[Iterator[Series]]:
        """Series, then what is made of them, then all that the run leaves alone.

        A round must have passed through every stage before the next begins.
        """
        run = self.run
        yield self._delivered([name for name in run.names if name in run.sources])
        yield (Series(name) for name in run.names if name not in run.sources)
        yield (Series(name) for name in run.all_names if name not in run.names)

    def due(self, stage: Stage, series: Series) -> list[Job]:
        """The stage's jobs, but for those whose findings are known without them."""
        due = []
        for job in stage.jobs(self, series):
            arguments = digest([self.run.version, job.function.__name__, job.arguments])
            inputs = self._inputs(arguments, job.needs)
            known = job.foregone or self._memo.recall(series.name, _label(stage, job), inputs)
            findings = known or Findings()
            series.done[_label(stage, job)] = Done(arguments, tuple(job.needs), findings)
            series.findings += findings
            due += [] if known else [job]
        return due

    def calls(self, work: Sequence[tuple[Series, Job]]) -> list[Call]:
        """Read what these jobs need."""
        keys = [list(self.files.stamps(job.needs)) for _, job in work]
        pairs = list(zip(work, keys, strict=True))
        read = self.files.read({k for (one, _), ks in pairs for k in ks if k not in one.files})
        calls = []
        for (series, job), needed in pairs:
            series.files |= {key: read[key] for key in needed if key in read}
            files = {key: series.files[key] for key in needed if key in series.files}
            excerpt = InMemoryStorage(self.run.lake.root, job.needs, files)
            arguments = {**job.arguments, **job.hints}
            calls.append(Call(job.function, excerpt, self._issuer, job.name, job.model, arguments))
        return calls

    def store(
        self, stage: Stage, work: Sequence[tuple[Series, Job]], results: Sequence[Result]
    ) -> None:
        """Write what these jobs changed, and note what they found."""
        changes: Changes = {key: new for one in results for key, new in one.changes.items()}
        self.files.write(changes)
        for (series, job), result in zip(work, results, strict=True):
            series.files |= {key: new for key, new in result.changes.items() if new is not None}
            done = series.done.pop(_label(stage, job))
            if isinstance(result.value, Findings):
                series.findings += result.value
                series.done[_label(stage, job)] = Done(done.arguments, done.needs, result.value)
            if job.then and not result.faults:
                job.then(result.value)
        self.journal.save()

    def unless_refused(self, incoming: Iterable[Series]) -> Iterator[Series]:
        """Series with nothing to forecast wait for one that has. If none comes, the run ends."""
        waiting: list[Series] = []
        for series in incoming:
            waiting.append(series)
            if not (self.files.is_holding and series.findings.only_lacks_data):
                self.files.release()
                while waiting:
                    yield waiting.pop(0)
        if waiting:
            refusals.check_work(self.run, {one.name: one.findings.short for one in waiting})
            self.files.release()
            yield from waiting

    def state(self, series: Series) -> SeriesState:
        """How it stands, by what has been found so far."""
        return self._state(series.name, series.findings)

    def known_state(self, name: str) -> SeriesState | None:
        """How another series stood when this run, or else the last one, closed it."""
        return self._states.get(name) or self.before.get(name)

    def close(self, series: Series) -> None:
        """After its last stage. Jobs are remembered with the files as all stages have left them."""
        for label, done in series.done.items():
            inputs = self._inputs(done.arguments, done.needs)
            self._memo.note(series.name, label, inputs, done.findings)
        self._findings[series.name] = series.findings
        self._states[series.name] = self.state(series)

    def finish(self) -> RunResult:
        """Put the run on record."""
        run = self.run
        record = RunRecord(
            run_id=run.run_id,
            kind=run.kind,
            started=run.started,
            finished=datetime.now(UTC),
            as_of=run.as_of if run.kind == "daily" else None,
            version=run.version,
            settings=run.described,
            covered=run.names,
            states={name: self._states[name] for name in run.all_names},
        )

        def log(name: str) -> None:
            findings = self._findings[name]
            try:
                keep_run(run.lake, name, record, findings.checks)
            except DamagedFileError as error:
                record.states[name] = self._state(name, findings + fault(error))

        self.files.at_once(log, run.names)
        run.lake.record_run(record)
        self._memo.save()
        self.journal.close()
        total = sum(self._findings.values(), Findings())
        counts = (total.computed, total.revised, total.left_out_of_date, total.quarantined)
        return RunResult(record, *counts, self._unavailable, self._dropped())

    def _dropped(self) -> tuple[str, ...]:
        settings = self.run.settings
        return tuple(
            name
            for name, one in (self._last_run.settings.series if self._last_run else {}).items()
            if (universe := settings.universes.get(one.universe or ""))
            and name not in settings.series
            and name.removeprefix(universe.prefix) not in universe.exclude
            and not universe.yahoo
        )

    def _delivered(self, names: Sequence[str]) -> Iterator[Series]:
        for series in deliveries(self.run, names):
            if isinstance(series.delivery, SourceUnavailableError):
                self._unavailable[series.name] = series.delivery.retry_after
            yield series

    def _state(self, name: str, findings: Findings) -> SeriesState:
        before = self.before.get(name)
        if findings.last_date is None and before is not None:
            findings += Findings(last_date=before.last_date)
        if self.run.span.closed and self.files.stamps([table_folder("forecasts", name)]):
            findings += Findings(short=None)  # only this backfill's range is empty
        known = self.before | self._states if self.run.members(name) else {}
        members = {member: known[member] for member in self.run.members(name) if member in known}
        return state_of(self.run, name, findings, members, before)

    def _inputs(self, arguments: str, needs: Sequence[str]) -> str:
        return digest(f"{arguments} {sorted(self.files.stamps(needs).items())}")


@contextmanager
def opened(run: Run) -> Iterator[OpenRun]:
    """The caller holds the lake's lock."""
    upgrade(run.lake)
    files = LakeFiles(run.lake)
    try:
        refusals.check_names(run, files)
        yield OpenRun(run, files)
    finally:
        files.close()


def _label(stage: Stage, job: Job) -> str:
    return f"{stage.name} {job.model}" if job.model else stage.name
