"""Submit a stage's jobs to Prefect, only a few tasks at a time so that memory stays bounded."""

import gc
import queue
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from itertools import count
from typing import Any, TypeVar
from uuid import UUID

from prefect import Task
from prefect.client.schemas.objects import TaskRunResult
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner

from flows.artifacts.progress import RunProgress
from flows.runners.choosing import Runners
from flows.runners.tasks import JobsFailedError, OpaqueList, task_for
from flows.server.temporary import expect_task_run
from tasks.errors import TailwatchError
from tasks.jobs.job import Job, Result, fault
from tasks.jobs.stage import Progress, Stage
from tasks.pipeline.open_run import OpenRun

Answer = TypeVar("Answer")
Work = list[tuple[Progress, Job]]

SMALL_DESK = 16
#: The most subjects in one task, and the most if all their jobs are light.
LARGEST_BATCH, LARGEST_LIGHT_BATCH = 5, 50
_JOBS_BETWEEN_COLLECTIONS = 100


@dataclass
class _Batch:
    """Series, portfolios or books that are submitted together, and their unfinished task count."""

    series: list[Progress]
    tasks: int = 0


class Submitter:
    """Submits jobs as Prefect tasks, and stores each result as soon as it arrives."""

    def __init__(self, current: OpenRun, runners: Runners, bar: RunProgress) -> None:
        self._current, self._runners, self._bar = current, runners, bar
        self._stages: set[str] = set()
        # A task costs as much as a day's forecasts of a series. A desk that is small, or has a
        # worker for every few series, gets a task for each series and model all the same.
        size = len(current.run.names)
        share = 1 if size <= SMALL_DESK else size // (4 * runners.workers)
        self._share = max(1, share)
        self._numbers, self._uncollected = count(), 0
        self._arrivals: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._under_way: dict[
            int, tuple[PrefectFuture[Any], Stage, Work, _Batch, OpaqueList[Any]]
        ] = {}
        #: The tasks from which each series came last, for the edges of the graph.
        self._latest: defaultdict[str, set[UUID]] = defaultdict(set)

    def stage(self, stage: Stage, incoming: Iterable[Progress]) -> Iterator[Progress]:
        """Run a pipeline stage for each series, portfolio or book, as Prefect tasks.

        Each is yielded once its results are stored.
        """
        if stage.name not in self._stages:
            self._stages.add(stage.name)
            self._bar.expect(len(self._current.run.all_names))
        return self._through(stage, incoming)

    def _through(self, stage: Stage, incoming: Iterable[Progress]) -> Iterator[Progress]:
        batches: list[_Batch] = []
        work: dict[str, Work] = {}
        for series in incoming:
            if jobs := self._current.due(stage, series):
                work[series.name] = [(series, job) for job in jobs]
            else:
                self._bar.advance()
                yield series
            if self._is_full(list(work.values())):
                batches.append(self._submit(stage, list(work.values())))
                work = {}
            yield from self._finished(batches, leaving=max(1, self._runners.workers - 1))
        if work:
            batches.append(self._submit(stage, list(work.values())))
        yield from self._finished(batches, leaving=0)

    def last(self, task: Task[..., Answer], **parameters: Any) -> Answer:
        """Run a final task, such as the report, in the flow's process, and return its result."""
        upstream = {run for runs in self._latest.values() for run in runs}
        future = _submit(self._runners.here, task, parameters, upstream)
        answer: Answer = future.result()
        return answer

    def _is_full(self, by_series: Sequence[Work]) -> bool:
        # On threads a book stays in memory between its stages, so only few may be under way.
        if self._runners.only_threads and any(
            work[0][0].subject and work[0][0].subject.has_positions for work in by_series
        ):
            return True
        others = sum(not all(job.is_light for _, job in work) for work in by_series)
        return len(by_series) >= min(self._share, LARGEST_LIGHT_BATCH) or others >= LARGEST_BATCH

    def _submit(self, stage: Stage, by_series: Sequence[Work]) -> _Batch:
        batch = _Batch([work[0][0] for work in by_series])
        sources = {
            one.name: set().union(*map(self._latest.__getitem__, self._inputs(one.name)))
            for one in batch.series
        }
        self._latest.update({name: set() for name in sources})
        pairs = [pair for work in by_series for pair in work]
        is_alone = [self._share == 1 or job.is_heavy for _, job in pairs]
        tasks = [[pair] for pair, alone in zip(pairs, is_alone, strict=True) if alone]
        tasks += [[pair for pair, alone in zip(pairs, is_alone, strict=True) if not alone]]
        is_much = len(by_series) >= min(self._share, LARGEST_BATCH)
        for work in filter(None, tasks):
            names = list(dict.fromkeys(series.name for series, _ in work))
            model = work[0][1].model if len(work) == 1 else None
            many = f"{names[0]} and {len(names) - 1} more"
            subjects = many if len(names) > LARGEST_BATCH else ", ".join(names)
            title = " ".join(filter(None, [stage.name, subjects, model]))
            jobs = OpaqueList(self._current.calls(work))
            try:
                future = _submit(
                    self._runners.pick(is_much),
                    task_for(stage.name, stage.description),
                    {"title": title, "jobs": jobs},
                    set().union(*(sources[name] for name in names)),
                )
            except TailwatchError as error:
                self._current.store(stage, work, [Result(fault(error))] * len(work))
                continue
            for name in names:
                self._latest[name].add(future.task_run_id)
            number, batch.tasks = next(self._numbers), batch.tasks + 1
            self._under_way[number] = future, stage, work, batch, jobs
            future.add_done_callback(lambda _, number=number: self._arrivals.put(number))
        return batch

    def _inputs(self, name: str) -> Sequence[str]:
        return [name] if self._latest[name] else self._current.run.members(name)

    def _finished(self, batches: list[_Batch], leaving: int) -> Iterator[Progress]:
        """Store arriving results, and yield each series, portfolio or book whose batch is done.

        It waits until at most `leaving` batches are unfinished.
        """
        while True:
            while not self._arrivals.empty():
                self._store(self._arrivals.get())
            for batch in [batch for batch in batches if not batch.tasks]:
                batches[:] = [other for other in batches if other is not batch]
                while batch.series:
                    self._bar.advance()
                    yield batch.series.pop(0)
            if len(batches) <= leaving:
                return
            if all(batch.tasks for batch in batches):
                self._store(self._arrivals.get())

    def _store(self, number: int) -> None:
        future, stage, work, batch, jobs = self._under_way.pop(number)
        try:
            results = future.result().take()
        except JobsFailedError as error:
            results = error.results.take()
        except BrokenExecutor:
            raise TailwatchError(
                "A worker process died, most likely for lack of memory. What was stored is intact: "
                "run again, with fewer `workers` under [compute]."
            ) from None
        except Exception as error:
            results = [Result(fault(error))] * len(work)
        jobs.take()
        self._current.store(stage, work, results)
        batch.tasks -= 1
        # Prefect's futures hold their pickled results in cycles, and the collector, which counts
        # objects and not bytes, would leave hundreds of megabytes to them.
        self._uncollected += len(work)
        if self._uncollected >= _JOBS_BETWEEN_COLLECTIONS:
            self._uncollected = 0
            gc.collect()


def _submit(
    runner: TaskRunner[Any], task: Task[..., Any], parameters: dict[str, Any], upstream: set[UUID]
) -> Any:
    """Submit a task, naming its upstream tasks so that the UI draws the graph's edges."""
    expect_task_run()
    edges: Any = {next(reversed(parameters)): {TaskRunResult(id=run) for run in upstream}}
    return runner.submit(task, parameters, dependencies=edges)
