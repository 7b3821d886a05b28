"""Check the settings under `[compute]`, without loading Prefect or Dask."""

import os
import socket
import time
from importlib.util import find_spec

from tasks.errors import TailwatchError
from tasks.settings.operations import ComputeSettings

SCHEDULER_SECONDS = 5.0


def check_compute(compute: ComputeSettings) -> None:
    """Refuse a configuration that asks for Dask where it is not installed, or does not answer."""
    if compute.runner == "dask" and find_spec("prefect_dask") is None:
        raise TailwatchError(
            'runner = "dask" needs the dask extra. In your clone of Tailwatch, run: '
            'pip install ".[dask]" (or, without a clone: pip install prefect-dask)'
        )
    if compute.address and not _listens(compute.address):
        raise no_scheduler(compute.address)


def no_scheduler(address: str) -> TailwatchError:
    return TailwatchError(
        f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
        "correct address under [compute], or remove it to use a local cluster."
    )


def _listens(address: str) -> bool:
    """Tell whether the Dask scheduler accepts a connection, waiting a little for it to start."""
    host, _, port = address.rpartition("://")[2].rpartition(":")
    deadline = time.monotonic() + SCHEDULER_SECONDS
    while time.monotonic() < deadline:
        try:
            socket.create_connection((host.strip("[]"), int(port)), SCHEDULER_SECONDS).close()
        except OSError:
            time.sleep(0.2)
        else:
            return True
    return False


def cores() -> int:
    """Return the number of usable CPU cores."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
