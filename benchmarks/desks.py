"""Folders with prices and a configuration, and what a command costs in them."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from arch.data import nasdaq, sp500

import risk
from benchmarks import peers
from tasks import backtests, calendars

CLI = ("-m", "flows.cli")
RUN = (*CLI, "run")
_EMPTY_FLOW = "from prefect import flow; flow(lambda: None, name='empty')()"

CALENDARS = {
    "DAX": "XETR",
    "DJI": "XNYS",
    "ESTX": "XEUR",
    "FTSE100": "XLON",
    "HSI": "XHKG",
    "NIK225": "XTKS",
    "SP500": "XNYS",
    "WMT": "XNYS",
}


@dataclass(frozen=True)
class Cost:
    """Wall-clock seconds, and the peak of resident memory, in GB, summed over all processes."""

    seconds: float
    gigabytes: float
    #: CPU seconds of the command's own process, and of those that it started.
    own_cpu: float
    children_cpu: float


def cost(folder: Path, *arguments: str, source: Path | None = None) -> Cost:
    """Run Python in a folder. Prefect keeps its database there, so the first run creates it.

    `source` is a folder with another version of Tailwatch, to run instead of this one.
    """
    environment = {key: value for key, value in os.environ.items() if "PREFECT" not in key} | {
        "PREFECT_HOME": str(folder / "prefect"),
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",
        "DO_NOT_TRACK": "1",
    }
    environment.pop("OPENBLAS_NUM_THREADS", None)  # as a user has it
    environment |= {"PYTHONPATH": str(source)} if source else {}
    with tempfile.TemporaryFile() as log:
        start, peak, used = time.perf_counter(), 0, {}
        process = psutil.Popen(
            [sys.executable, *arguments], cwd=folder, env=environment, stdout=log, stderr=log
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                used |= {member.pid: cpu_seconds(member) for member in family}
            with suppress(psutil.TimeoutExpired):
                process.wait(0.25)
        seconds = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            raise subprocess.SubprocessError(f"{arguments} failed:\n{log.read().decode()}")
    return Cost(seconds, peak / 1e9, used.pop(process.pid), sum(used.values()))


def warm_up() -> None:
    """Compile the kernels, which an installation does once and a run never again."""
    risk.warm_up()
    backtests.warm_up()


def cpu_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def empty_flow(folder: Path) -> float:
    """The seconds that Prefect takes for nothing, in a folder that has its database already."""
    return min(cost(folder, "-c", _EMPTY_FLOW).seconds for _ in range(2))


@dataclass(frozen=True)
class History:
    """The lines of a price file, oldest first, and its exchange's calendar if it has one."""

    lines: list[str]
    calendar: str | None = None


def stocks() -> pd.DataFrame:
    """Return 482 US stocks of the reference data or, without it, stand-ins of their size."""
    if root := os.environ.get("TAILWATCH_REFERENCE_DATA"):
        return pd.read_csv(Path(root, "markets", "us-large.csv"), index_col="date")
    first, last = pd.to_datetime(["2007-01-03", "2021-12-31"]).date
    days = pd.DatetimeIndex(calendars.trading_days("XNYS", first, last), name="date")
    returns = peers.real_returns(5000).to_numpy()
    columns = {f"S{n}": np.roll(returns, 10 * n)[: len(days)].cumsum() for n in range(482)}
    return (100 * np.exp(pd.DataFrame(columns, days))).round(4)


def eight_histories() -> list[History]:
    """Return eight histories of the reference data or, without it, stand-ins of their length."""
    root = os.environ.get("TAILWATCH_REFERENCE_DATA")
    if not root:
        return [rotated_history(6000, 997 * number) for number in range(len(CALENDARS))]
    return [
        History(Path(root, "prices", f"{name}.csv").read_text().splitlines(), calendar)
        for name, calendar in CALENDARS.items()
    ]


def rotated_history(days: int, shift: int = 0) -> History:
    """The S&P 500 and NASDAQ returns that ship with arch, begun again where they run out."""
    closes = [index.load()["Close"].to_numpy() for index in (sp500, nasdaq)]
    returns = np.concatenate([np.diff(np.log(close)) for close in closes])
    prices = 1000 * np.exp(np.resize(np.roll(returns, shift), days).cumsum())
    dates = pd.bdate_range(end="2023-12-29", periods=days, name="date")
    return History(pd.DataFrame({"close": prices}, dates).round(6).to_csv().splitlines())


def write_desk(folder: Path, histories: Sequence[History], days_withheld: int = 0) -> Path:
    """Write price files, and a configuration with the default models, window and levels."""
    folder.mkdir(exist_ok=True)
    tables = []
    for number, history in enumerate(histories):
        lines = history.lines[: len(history.lines) - days_withheld]
        (folder / f"S{number}.csv").write_text("\n".join(lines) + "\n")
        tables += [f"[series.S{number}]", f'file = "S{number}.csv"']
        tables += [f'calendar = "{history.calendar}"'] if history.calendar else []
    (folder / "tailwatch.toml").write_text("\n".join(tables))
    return folder
