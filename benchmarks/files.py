"""Reading an 88 MB CSV file, in time and memory, beside pandas' read_csv.

Each reading has a process of its own. What counts is its CPU time, and how far its peak of memory
lies above what the imports took.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from benchmarks.ratios import Ratio

SIZE = 88_000_000
TICKER = "T0007"
DAYS = pd.bdate_range("2000-01-03", periods=6000)
GERMAN = {"sep": ";", "decimal": ",", "encoding": "cp1252"}


def closes(count: int) -> np.ndarray:
    steps = np.random.default_rng(0).normal(0, 0.01, (count, len(DAYS)))
    return (100 * np.exp(steps.cumsum(axis=1))).round(2)


def long_table(tickers: int, day_format: str) -> pa.Table:
    close = closes(tickers).ravel()
    bar = {"Open": 0.999, "High": 1.01, "Low": 0.99, "Close": 1}
    days = pa.array(DAYS.strftime(day_format).tolist())
    names = pa.array([f"T{number:04}" for number in range(tickers)])
    return pa.table(
        {
            "Date": days.take(np.tile(np.arange(len(DAYS)), tickers)),
            "Ticker": names.take(np.repeat(np.arange(tickers), len(DAYS))),
            **{name: (close * share).round(2) for name, share in bar.items()},
            "Volume": np.random.default_rng(1).integers(10**5, 10**7, len(close)),
        }
    )


def as_csv(table: pa.Table, separator: str = ",", quoting: str = "none") -> bytes:
    """The whole lines that fit in SIZE."""
    sink = pa.BufferOutputStream()
    options = pyarrow.csv.WriteOptions(
        include_header=False, delimiter=separator, quoting_style=quoting
    )
    pyarrow.csv.write_csv(table, sink, options)
    data = f"{separator.join(table.column_names)}\n".encode() + sink.getvalue().to_pybytes()
    assert len(data) > SIZE
    return data[: data.rindex(b"\n", 0, SIZE) + 1]


def write(shape: str, path: Path) -> None:
    if shape == "wide":
        columns = {f"T{number:04}": close for number, close in enumerate(closes(2400))}
        data = as_csv(pa.table({"Date": DAYS.strftime("%Y-%m-%d").tolist(), **columns}))
    elif shape == "long":
        data = as_csv(long_table(300, "%Y-%m-%d"))
    elif shape == "narrow":
        data = as_csv(long_table(700, "%Y-%m-%d").select(["Date", "Ticker", "Close"]))
    else:
        data = as_csv(long_table(230, "%d/%m/%Y"), ";", "all_valid")
        data = data.replace(b".", b",").replace(b"Open", "Eröffnung".encode("cp1252"))
    path.write_bytes(data)


def peak_megabytes() -> float:
    """Of this process alone: getrusage would count its parent's too."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1000


def read_once(reader: str, shape: str, path: Path) -> None:
    from tasks.settings.series import SeriesSettings
    from tasks.sources.price_file import read_price_file

    before, start = peak_megabytes(), time.process_time()
    if reader == "ours":
        rows = len(read_price_file(path, SeriesSettings(file=path, ticker=TICKER)).bars)
    else:
        rows = len(pd.read_csv(path, **(GERMAN if shape == "quoted German" else {})))
    assert rows > 5000
    print(time.process_time() - start, peak_megabytes() - before)


def cost(reader: str, shape: str, path: Path) -> list[float]:
    command = [sys.executable, "-m", "benchmarks.files", reader, shape, str(path)]
    return [float(figure) for figure in subprocess.check_output(command).split()]


def measure() -> list[Ratio]:
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        for shape in ("long", "narrow", "wide", "quoted German"):
            write(shape, path)
            ours, theirs = (cost(reader, shape, path) for reader in ("ours", "pandas"))
            work = f"One ticker from a {shape} CSV file of 88 MB"
            ratios += [
                Ratio(work, "pandas' `read_csv`", ours[0], theirs[0], 5),
                Ratio(f"{work}: memory", "pandas' `read_csv`", ours[1], theirs[1], 2, "MB"),
            ]
    return ratios


if __name__ == "__main__":
    read_once(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
