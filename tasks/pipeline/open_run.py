"""A run under way: find the jobs that are due, read their files, and store their results."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime

from tasks.errors import DamagedFileError, SourceUnavailableError
from tasks.jobs.findings import Findings
from tasks.jobs.job import Call, Job, Result, RunInfo, fault
from tasks.jobs.memory import Changes, InMemoryStorage
from tasks.jobs.stage import Done, Progress, Stage
from tasks.jobs.subject import Subject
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
from tasks.subjects import subject_of


class OpenRun:
    """A run in progress: plans the jobs, reads their files and writes their results to the lake.

    It is the run's only reader and writer of the lake, and the stages' `RunContext`.
    """

    def __init__(self, run: Run, files: LakeFiles) -> None:
        self.run, self.files = run, files
        self._journal = Journal(run)
        self._last_run: RunRecord | None = None
        with suppress(DamagedFileError):  # this run writes the file anew
            self._last_run = run.lake.last_run()
        self.before = self._last_run.states if self._last_run else {}
        self._memo = Memo(run.lake, run.all_names)
        self._info = RunInfo(run.run_id, run.version, run.started)
        self._findings: dict[str, Findings] = {}
        self._states: dict[str, SeriesState] = {}
        self._unavailable: dict[str, float] = {}

    def rounds(self) -> Iterator[Iterator[Progress]]:
        """Yield work in dependency order: series, portfolios and books, then those not in the run.

        A round must have passed through every stage before the next begins.
        """
        run = self.run
        yield self._delivered([name for name in run.names if name in run.sources])
        waiting = [name for name in run.names if name not in run.sources]
        while waiting:  # a book of books comes after its children
            later = {*waiting}
            yield map(
                Progress, [one for one in waiting if later.isdisjoint(run.described.below(one))]
            )
            waiting = [name for name in waiting if not later.isdisjoint(run.described.below(name))]
        yield (Progress(name) for name in run.all_names if name not in run.names)

    def due(self, stage: Stage, progress: Progress) -> list[Job]:
        """List a stage's jobs for a series, portfolio or book, without the cached ones."""
        due = []
        for job in stage.jobs(self, progress):
            arguments = digest([self.run.version, job.function.__name__, job.arguments])
            inputs = self._inputs(arguments, job.needs)
            known = job.known_result
            if known is None and job.recomputes is None:
                known = self._memo.recall(progress.name, _label(stage, job), inputs)
            findings = known or Findings()
            progress.done[_label(stage, job)] = Done(arguments, tuple(job.needs), findings)
            progress.findings += findings
            due += [] if known else [job]
        return due

    def calls(self, work: Sequence[tuple[Progress, Job]]) -> list[Call]:
        """Read the files that these jobs need, and pack each job for a worker."""
        keys = [list(self.files.stamps(job.needs)) for _, job in work]
        pairs = list(zip(work, keys, strict=True))
        read = self.files.read({k for (one, _), ks in pairs for k in ks if k not in one.files})
        calls = []
        for (progress, job), needed in pairs:
            progress.files |= {key: read[key] for key in needed if key in read}
            files = {key: progress.files[key] for key in needed if key in progress.files}
            copy = InMemoryStorage(self.run.lake.root, job.needs, files)
            arguments = {**job.arguments, **job.hints}
            calls.append(Call(job.function, copy, self._info, job.name, job.model, arguments))
        return calls

    def store(
        self, stage: Stage, work: Sequence[tuple[Progress, Job]], results: Sequence[Result]
    ) -> None:
        """Write the files that these jobs changed, and record their errors, warnings and counts."""
        changes: Changes = {key: new for one in results for key, new in one.changes.items()}
        self.files.write(changes)
        for (progress, job), result in zip(work, results, strict=True):
            progress.files |= {key: new for key, new in result.changes.items() if new is not None}
            done = progress.done.pop(_label(stage, job))
            if isinstance(result.value, Findings):
                progress.findings += result.value
                progress.done[_label(stage, job)] = Done(done.arguments, done.needs, result.value)
            if job.recomputes and not result.faults:
                self._journal.note_done(progress.name, job.recomputes)
            if job.then and not result.faults:
                job.then(result.value)
        self._journal.save()

    def unless_refused(self, incoming: Iterable[Progress]) -> Iterator[Progress]:
        """Yield each series, portfolio and book; abort before writing if none can be forecast."""
        waiting: list[Progress] = []
        for progress in incoming:
            waiting.append(progress)
            if not (self.files.has_pending and progress.findings.only_lacks_data):
                self.files.release()
                while waiting:
                    yield waiting.pop(0)
        if waiting:
            refusals.check_work(self.run, {one.name: one.findings.short for one in waiting})
            self.files.release()
            yield from waiting

    def subject(self, progress: Progress) -> Subject:
        before = self.before.get(progress.name)
        last_date = progress.findings.last_date or (before.last_date if before else None)
        if progress.subject is None:
            progress.subject = subject_of(progress.name, self.run.described, last_date)
        elif progress.subject.last_date != last_date:
            progress.subject = replace(progress.subject, last_date=last_date)
        return progress.subject

    def is_forecast(self, progress: Progress) -> bool:
        return progress.findings.has_returns and self.run.described.origin(progress.name).forecast

    def is_stored(self, *keys: str) -> bool:
        return bool(self.files.stamps(keys))

    def must_recompute(self, name: str, part: str) -> bool:
        return self._journal.wants_recomputed(name, part)

    def state(self, progress: Progress) -> SeriesState:
        return self._state(progress.name, progress.findings)

    def known_state(self, name: str) -> SeriesState | None:
        return self._states.get(name) or self.before.get(name)

    def close(self, progress: Progress) -> None:
        # Jobs are remembered with the files as all stages have left them.
        for label, done in progress.done.items():
            inputs = self._inputs(done.arguments, done.needs)
            self._memo.note(progress.name, label, inputs, done.findings)
        self._findings[progress.name] = progress.findings
        self._states[progress.name] = self.state(progress)

    def finish(self) -> RunResult:
        """Write the run's log and every series' state to the lake, and return the run's result."""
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
            has_full_record=True,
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
        self._journal.close()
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

    def _delivered(self, names: Sequence[str]) -> Iterator[Progress]:
        for progress in deliveries(self.run, names):
            if isinstance(progress.delivery, SourceUnavailableError):
                self._unavailable[progress.name] = progress.delivery.retry_after
            yield progress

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
    """Upgrade the lake if needed, and begin the run. The caller holds the lake's lock."""
    upgrade(run.lake)
    files = LakeFiles(run.lake)
    try:
        refusals.check_names(run, files)
        yield OpenRun(run, files)
    finally:
        files.close()


def _label(stage: Stage, job: Job) -> str:
    return f"{stage.name} {job.model}" if job.model else stage.name
