"""How a run grows from 100 stocks to 482, and what the flow's own process takes on Dask."""

import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd
import psutil

from benchmarks.desks import cpu_seconds, stocks, warm_up
from benchmarks.many_series import FEW, RUNS, two_days
from benchmarks.ratios import Ratio


def measure() -> Iterator[Ratio]:
    warm_up()
    prices = stocks()
    with tempfile.TemporaryDirectory() as scratch:
        few = two_days(Path(scratch, "few"), prices.iloc[:, :FEW])
        every = two_days(Path(scratch, "all"), prices)
        for run, spent, part in zip(RUNS, every, few, strict=True):
            work = f"{run}, {prices.shape[1]} stocks"
            yield Ratio(work, f"{FEW} stocks", spent.seconds, part.seconds, 5.5)
            yield Ratio(f"{work}: memory", "the limit", spent.gigabytes, 2.5, 1, "GB")
        yield from on_a_cluster(Path(scratch, "cluster"), prices.iloc[:, :FEW])


def on_a_cluster(folder: Path, prices: pd.DataFrame) -> Iterator[Ratio]:
    """Compare the flow's CPU time with the sum for it, its server, a scheduler and two workers."""
    with _cluster() as (address, processes):
        days = two_days(folder, prices, f'[compute]\nrunner = "dask"\naddress = "{address}"')
        for run in RUNS:
            before = sum(map(cpu_seconds, processes))
            spent = next(days)
            whole = spent.own_cpu + spent.children_cpu + sum(map(cpu_seconds, processes)) - before
            work = f"{run}, {FEW} stocks on Dask: the flow's process"
            yield Ratio(work, "all processes", spent.own_cpu, whole, 0.25, "CPU s")


@contextmanager
def _cluster() -> Iterator[tuple[str, list[psutil.Process]]]:
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = str(spare.getsockname()[1])
    address = f"tcp://127.0.0.1:{port}"
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--nthreads", "1", "--no-nanny"]
    with ExitStack() as stack:
        processes = []
        for arguments in (["scheduler", "--port", port], worker, worker):
            command = [Path(sys.executable).with_name("dask"), *arguments, *loopback]
            process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            processes.append(process)
        from distributed import Client

        with Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes
