"""Runs in processes of their own, forked from one that has done the imports."""

import multiprocessing
import os
import sys
from datetime import date

from tasks.errors import LakeBusyError
from tasks.pipeline import Run, process
from tasks.report import publish_summary
from tasks.settings import load_settings
from tasks.storage.errors import LeaseLostError

BUSY, FENCED = 3, 4

# Not from the test's own process, which has threads.
_forking = multiprocessing.get_context("forkserver")
_forking.set_forkserver_preload([__name__, "tests.flows.team.warm"])


def run_day(config, day, wait=None):
    run = Run.daily(load_settings(config), date.fromisoformat(day))
    with run.lake.lock(wait):
        assert not process(run).problems
        publish_summary(run.lake)


def start(config, day, wait=None):
    child = _forking.Process(target=_run, args=(dict(os.environ), config, day, wait), daemon=True)
    child.start()
    return child


def _run(environment, *arguments):
    os.environ.clear()
    os.environ.update(environment)
    try:
        run_day(*arguments)
    except LakeBusyError:
        sys.exit(BUSY)
    except LeaseLostError:
        sys.exit(FENCED)
