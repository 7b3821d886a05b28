"""Choose threads, processes or Dask for a run, by its configuration and its size."""

import multiprocessing
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows.runners.checks import check_compute, cores
from tasks.pipeline import Run

# A model that shares another's fits waits for them, and would leave its core idle.
THREADS_PER_CORE = 2
# Threads share the kernels' work among the cores, but not that of pandas. Processes share all of
# it, and take some ten seconds to start, which about this many series repay.
SERIES_FOR_PROCESSES = 32
_PRICES_ONLY = 0.2  # of the work of a series that is forecast


def uses_processes(run: Run) -> bool:
    compute = run.settings.compute
    if compute.runner != "auto":
        return compute.runner == "processes"
    work = sum(1 if run.described.origin(name).forecast else _PRICES_ONLY for name in run.names)
    may_have_children = not multiprocessing.current_process().daemon
    return work >= SERIES_FOR_PROCESSES and (compute.workers or cores()) > 1 and may_have_children


class Runners:
    """A run's task runners. Processes and a local cluster start only with their first task."""

    def __init__(self, run: Run, stack: ExitStack) -> None:
        compute = run.settings.compute
        check_compute(compute)
        self.workers = compute.workers or cores()
        threads = compute.workers or THREADS_PER_CORE * cores()
        self.here: TaskRunner[Any] = stack.enter_context(ThreadPoolTaskRunner(threads))
        self._stack = stack
        self._away: TaskRunner[Any] | None = None
        self._wants_processes = uses_processes(run)
        self._insists = compute.runner != "auto"
        if compute.runner == "dask":
            from flows.runners.cluster import ClusterRunner

            address = compute.address
            cluster = ClusterRunner.at(address) if address else ClusterRunner.local(self.workers)
            self._away = stack.enter_context(cluster)
            self.workers = cluster.threads() if address else self.workers

    @property
    def only_threads(self) -> bool:
        return not (self._wants_processes or self._away)

    def pick(self, is_worth_processes: bool) -> TaskRunner[Any]:
        """Return the runner for a task, starting processes only once there is enough work."""
        if self._wants_processes and not self._away and (is_worth_processes or self._insists):
            from flows.runners.processes import ProcessRunner

            self._away = self._stack.enter_context(ProcessRunner(self.workers))
        return self._away or self.here


@contextmanager
def runners_for(run: Run) -> Iterator[Runners]:
    """Open a run's task runners. A cluster is checked here, before the lake is touched."""
    with ExitStack() as stack:
        yield Runners(run, stack)
