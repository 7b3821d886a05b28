"""Run tasks in a pool of processes on this machine."""

import gc
import multiprocessing
import os
import signal
import ssl
import sys
import threading
from collections.abc import Callable
from contextvars import Context, copy_context
from functools import cache, partial
from types import ModuleType
from typing import Any, Self

from prefect.task_runners import ProcessPoolTaskRunner

from flows.server.internals import fixed_settings


class ProcessRunner(ProcessPoolTaskRunner):
    """Prefect's process pool, with workers that skip the caller's script and end with the flow."""

    def __init__(self, max_workers: int) -> None:
        relays: list[Any] = [partial(_relay, copy_context())]
        super().__init__(max_workers, relays, initializer=_prepare_worker)

    def __enter__(self) -> Self:
        # A new process imports `__main__`: a script without the usual guard would start its flow
        # again in each. The tasks need nothing of it.
        self._main = sys.modules["__main__"]
        blank = ModuleType("__main__")
        vars(blank).update({key: vars(self._main)[key] for key in _plain(self._main)})
        sys.modules["__main__"] = blank
        self._settings = fixed_settings()
        return super().__enter__()

    def submit(self, *args: Any, **kwargs: Any) -> Any:
        with self._settings:
            return super().submit(*args, **kwargs)

    def __exit__(self, *exception: Any) -> None:
        try:
            super().__exit__(*exception)
        finally:
            sys.modules["__main__"] = self._main


def _relay(context: Context) -> Callable[[str, Any], tuple[str, Any]]:
    """Give the flow's settings to the thread that passes the workers' events on.

    Without them it would not know its server, and would start another.
    """
    for variable, value in context.items():
        variable.set(value)
    return lambda kind, message: (kind, message)


def _plain(module: ModuleType) -> list[str]:
    return [key for key in vars(module) if key not in ("__file__", "__spec__")]


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the flow, which ends the pool
    threading.Thread(target=_end_with_flow, daemon=True).start()
    # Prefect makes a client for each task, and each would load every certificate authority anew.
    ssl.create_default_context = cache(ssl.create_default_context)  # type: ignore[assignment]
    gc.disable()  # modules live as long as the process, so the collector need never look at them
    import flows.runners.tasks  # noqa: F401
    import tasks.report.stage  # noqa: F401
    from tasks import ingest

    ingest.warm_up()
    gc.freeze()
    gc.enable()


def _end_with_flow() -> None:
    if flow := multiprocessing.parent_process():
        flow.join()
        os._exit(1)
