"""Copies a desk again and again, and kills its run with SIGKILL one write later each time."""

import gc
import itertools
import os
import shutil
import signal
import sys
from pathlib import Path

import risk
from tasks import backtests, ingest
from tasks.pipeline import run_pipeline
from tasks.settings import load_settings


def run_until(write, folder):
    writes, replace = itertools.count(), Path.replace

    def replace_or_die(draft, target):
        if next(writes) == write:
            os.kill(os.getpid(), signal.SIGKILL)
        return replace(draft, target)

    Path.replace = replace_or_die
    run_pipeline(load_settings(folder / "tailwatch.toml"))


def main(desk, copies):
    os.fsync = lambda descriptor: None  # a kill loses nothing that the system has been given
    ingest.warm_up()
    backtests.warm_up()
    risk.rolling_forecast([0.01, -0.02, 0.03] * 40, "fhs-ewma", window=100)
    gc.freeze()  # or each child's collector would copy every page of memory
    for write in itertools.count():
        folder = shutil.copytree(desk, copies / f"{write:02}")
        child = os.fork()  # saves each run the imports
        if child == 0:
            run_until(write, folder)
            os._exit(0)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status != -signal.SIGKILL:
            shutil.rmtree(folder)
            sys.exit(status)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
