"""Run a flow from the command line: start Prefect, show progress and print the outcome."""

from __future__ import annotations

import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from flows.cli.imports import importing
from flows.cli.output import note
from flows.server.temporary import connected, server_unless_configured

if TYPE_CHECKING:
    from flows.outcome import Outcome
    from tasks.pipeline import Run


def launch(plan: Callable[[], Run], flow: Callable[[], Outcome | None]) -> None:
    """Run a flow and print its outcome. `plan` checks the input while the server starts."""
    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        # Prefect's logs still go to its server. The terminal gets our own summary.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL", "CRITICAL")
    # Tasks keep the cores busy. Threads of the linear algebra would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with _stopping_quietly(), server_unless_configured() as server:
        with importing():
            run = plan()
            from flows.runners.checks import check_compute

            check_compute(run.settings.compute)
            note("Starting Prefect and loading the models (the first time takes a minute)")
            from flows.artifacts.progress import watcher
            from flows.cli.run_summary import print_outcome
            from flows.outcome import SeriesFailedError

            _warm_up(run, kernels=server is not None)
        with connected(server), _showing_warnings():
            with _progress(_size(run)) as show:
                token = watcher.set(show)
                try:
                    outcome = flow()
                except SeriesFailedError as error:
                    outcome = error.outcome
                finally:
                    watcher.reset(token)
            assert outcome is not None
            print_outcome(outcome)
    if outcome.result.problems:
        raise typer.Exit(1)


@contextmanager
def _stopping_quietly() -> Iterator[None]:
    """Stop the run cleanly on a first Ctrl-C or SIGTERM, and at once on a second."""
    signals, received = (signal.SIGINT, signal.SIGTERM), []

    def stop(number: int, frame: object) -> None:
        received.append(number)
        for each in signals:
            signal.signal(each, signal.SIG_DFL)
        os.write(2, b"\nStopping after the forecasts under way. Press Ctrl-C to stop at once.\n")
        raise KeyboardInterrupt

    usual = {each: signal.signal(each, stop) for each in signals}
    try:
        yield
    except BaseException:
        # Whatever was running may have turned the interruption into an error of its own.
        if not received:
            raise
        note("Stopped. What was stored is intact, and the same command carries on from there.")
        raise typer.Exit(128 + received[0]) from None
    finally:
        for each, handler in usual.items():
            signal.signal(each, handler)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Errors come with tracebacks, and reach the user as a series' state or as the last word.
        if record.levelno == logging.WARNING and not hasattr(record, "summed_up"):
            note(f"Warning: {record.getMessage()}")


@contextmanager
def _showing_warnings() -> Iterator[None]:
    logger, handler = logging.getLogger("prefect.flow_runs"), _Warnings()
    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def _warm_up(run: Run, kernels: bool) -> None:
    """Preload the run's modules, calendars and compiled models while Prefect's server starts."""
    import flows.pipeline  # noqa: F401
    import risk
    from flows.runners.choosing import uses_processes
    from tasks import backtests, ingest

    if uses_processes(run) or run.settings.compute.runner == "dask":
        for settings in {one.calendar: one for one in run.sources.values()}.values():
            ingest.clock(settings, run.started)
        return
    ingest.warm_up(run.settings.series.values())
    if kernels:
        risk.warm_up()
        backtests.warm_up()


def _size(run: Run) -> str:
    forecast = sum(run.described.origin(name).forecast for name in run.names)
    size, others = f"{forecast} series x {len(run.recipes)} models", len(run.names) - forecast
    return f"{size} (and {others} with prices only)" if others else size


@contextmanager
def _progress(title: str) -> Iterator[Callable[[int, int], None]]:
    """Show progress: a bar on a terminal, and in a log a line for each quarter."""
    if not sys.stderr.isatty():
        quarters_shown = 0

        def print_line(done: int, total: int) -> None:
            nonlocal quarters_shown
            if 4 * done // total > quarters_shown:
                quarters_shown = 4 * done // total
                note(f"  {done / total:4.0%}" + (", writing the report" if done == total else ""))

        note(f"Forecasting and backtesting {title}")
        yield print_line
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as bar:
        task = bar.add_task(f"Forecasting and backtesting {title}", total=None)

        def move_bar(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if done == total:
                bar.update(task, description=f"Writing the report on {title}")

        yield move_bar
