"""`tailwatch serve`: a server, the deployments on it, and the runner that carries them out."""

import asyncio
import datetime as dt
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

import httpx
import psutil
from prefect.runner import Runner
from prefect.settings import (
    PREFECT_API_URL,
    PREFECT_UI_URL,
    get_current_settings,
    temporary_settings,
)

from flows.deployments.registering import register, runner_deployments
from flows.deployments.report_server import served_report
from flows.deployments.schedules import plan_schedules
from flows.own_packages import ROOT, namesakes
from flows.server.temporary import TemporaryServer, connected
from flows.server.with_scheduler import DEFAULT_PORT, own_server, ui_address
from tasks.alerts.destinations import address_warnings
from tasks.errors import TailwatchError
from tasks.lake import Lake
from tasks.settings import Settings

POLL_SECONDS = 3
# Not the next port, which a second configuration's server is likely to be given.
REPORT_PORT_OFFSET = 100
_NAMED_SERIES = 8


def serve_deployments(
    settings: Settings,
    config: Path,
    port: int | None,
    report_port: int | None,
    note: Callable[[str], None],
) -> None:
    """Run the deployments until Ctrl-C or SIGTERM, and then stop all that was started.

    `note` shows a line to the operator.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        server = None
        if get_current_settings().api.url:
            stack.enter_context(connected(None))
            if port is not None:
                note("PREFECT_API_URL names a server, so --port is not used.")
        else:
            home = get_current_settings().home
            server = stack.enter_context(own_server(home, port or DEFAULT_PORT))
            note("Starting the Prefect server (the first time takes a minute)")
        usual = (port or DEFAULT_PORT) + REPORT_PORT_OFFSET
        report = stack.enter_context(
            served_report(Lake(settings.lake), report_port or usual, or_any=report_port is None)
        )
        if namesakes(Path()):  # Prefect looks for a flow in the working directory first
            os.chdir(ROOT)
        deployments = runner_deployments(settings, config)
        if server is not None:
            api = server.wait()
            stack.enter_context(
                temporary_settings({PREFECT_API_URL: api, PREFECT_UI_URL: ui_address(api)})
            )

        # Schedules stay active while we are away, so that the missed run is there to catch up.
        runner = Runner("tailwatch", query_seconds=POLL_SECONDS, pause_on_shutdown=False)
        try:
            register(runner, deployments, settings, own_server=server is not None)
        except httpx.HTTPError as error:
            raise TailwatchError(f"The Prefect server took no deployments: {error}") from None
        with _ending_runs(), _sparing_runs_ctrl_c():
            asyncio.run(_run(runner, server, partial(note, _welcome(settings, report))))
    note("Stopped.")


async def _run(runner: Runner, server: TemporaryServer | None, welcome: Callable[[], None]) -> None:
    # A runner cancels its runs and stops in good order at SIGTERM. Ctrl-C should do the same.
    signal.signal(signal.SIGINT, lambda *_: signal.raise_signal(signal.SIGTERM))
    running = asyncio.create_task(runner.start())
    is_welcomed = False
    while not running.done():
        if server is not None and not server.running:
            raise TailwatchError("The Prefect server ended unexpectedly. Start `serve` again.")
        if runner.started and not is_welcomed:
            welcome()
            is_welcomed = True
        await asyncio.wait([running], timeout=0.2)
    if not runner.stopping:
        raise TailwatchError(
            "The Prefect server no longer answers, or refuses the runner. Start `serve` again "
            "when it is back: the next run catches up."
        ) from running.exception()


def _welcome(settings: Settings, report: str) -> str:
    now = dt.datetime.now(dt.UTC)
    ui = httpx.URL(get_current_settings().ui_url or "").copy_with(userinfo=b"")
    lines = [f"Prefect UI: {ui}", f"Figures:    {ui}/artifacts", f"Report:     {report}"]
    lines += [f"Lake:       {settings.lake}", "Next daily runs:"]
    for schedule in sorted(plan_schedules(settings), key=lambda one: one.next_run(now)):
        names, others = schedule.series[:_NAMED_SERIES], len(schedule.series) - _NAMED_SERIES
        lines.append(
            f"  {schedule.name}, {schedule.next_run(now):%a %Y-%m-%d %H:%M} {schedule.timezone}: "
            + ", ".join(names)
            + (f" and {others} more" if others > 0 else "")
        )
    lines += [f"Warning: {doubt}" for doubt in address_warnings(settings.alerts)]
    lines.append("To run daily, backfill or download now, open Deployments in the UI.")
    return "\n".join([*lines, "Serving. Ctrl-C stops."])


@contextmanager
def _sparing_runs_ctrl_c() -> Iterator[None]:
    """Keep Ctrl-C from reaching the runs, so that the runner can cancel them in good order.

    They inherit this thread's blocked signal. The idle thread is there to receive it for us.
    """
    if sys.platform == "win32":  # there the runner gives each run a process group of its own
        yield
        return
    over = threading.Event()
    threading.Thread(target=over.wait, daemon=True).start()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        over.set()


@contextmanager
def _ending_runs() -> Iterator[None]:
    """On exit, kill the flow runs still alive under `tailwatch serve`, as after two Ctrl-Cs.

    The data lake is not harmed.
    """
    us = psutil.Process()
    earlier = set(us.children(recursive=True))
    try:
        yield
    finally:
        for process in set(us.children(recursive=True)) - earlier:
            with suppress(psutil.NoSuchProcess):
                process.kill()
