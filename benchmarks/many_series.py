"""A universe of 100 stocks and of all 482, on one machine and on a Dask cluster."""

import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import risk
from benchmarks import peers
from benchmarks.desks import RUN, Cost, cost, cpu_seconds, empty_flow
from benchmarks.ratios import Ratio
from tasks import backtests, calendars

FEW = 100
RUNS = ("First run", "One new day")


def measure() -> Iterator[Ratio]:
    risk.warm_up()
    backtests.warm_up()
    prices = stocks()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "few")
        few = [*two_days(folder, prices.iloc[:, :FEW])]
        nothing_new, empty = cost(folder, *RUN), empty_flow(folder)
        runs = zip([*RUNS, "Nothing new"], [*few, nothing_new], (16, 6, 2.5), strict=True)
        for run, spent, target in runs:
            yield Ratio(f"{run}, {FEW} stocks", "an empty flow", spent.seconds, empty, target)

        every = two_days(Path(scratch, "all"), prices)
        for run, spent, part in zip(RUNS, every, few, strict=True):
            work = f"{run}, {prices.shape[1]} stocks"
            yield Ratio(work, f"{FEW} stocks", spent.seconds, part.seconds, 5.5)
            yield Ratio(f"{work}: memory", "the limit", spent.gigabytes, 2.5, 1, "GB")
        yield from on_a_cluster(Path(scratch, "cluster"), prices.iloc[:, :FEW])


def stocks() -> pd.DataFrame:
    """Those of the reference data; without TAILWATCH_REFERENCE_DATA, stand-ins of their size."""
    if root := os.environ.get("TAILWATCH_REFERENCE_DATA"):
        return pd.read_csv(Path(root, "markets", "us-large.csv"), index_col="date")
    first, last = pd.to_datetime(["2007-01-03", "2021-12-31"]).date
    days = pd.DatetimeIndex(calendars.trading_days("XNYS", first, last), name="date")
    returns = peers.real_returns(5000).to_numpy()
    columns = {f"S{n}": np.roll(returns, 10 * n)[: len(days)].cumsum() for n in range(482)}
    return (100 * np.exp(pd.DataFrame(columns, days))).round(4)


def two_days(folder: Path, prices: pd.DataFrame, tables: str = "") -> Iterator[Cost]:
    """A first run without the last day, and then one with it."""
    folder.mkdir()
    universe = '[universes.US]\nfile = "us.csv"\ncalendar = "XNYS"\n'
    (folder / "tailwatch.toml").write_text(universe + tables)
    for rows in (prices[:-1], prices):
        rows.to_csv(folder / "us.csv")
        yield cost(folder, *RUN)


def on_a_cluster(folder: Path, prices: pd.DataFrame) -> Iterator[Ratio]:
    """The whole is the flow, its Prefect server, the scheduler and two workers."""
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
