"""Write the files of this folder with the released code, which must come first on the path.

    git worktree add ../released 0b77073
    PYTHONPATH=../released python tests/released/write.py

They record a release, so a change to Tailwatch is never a reason to write them again.
"""

import json
import os
import shutil
import tarfile
import tempfile
from pathlib import Path

import exchange_calendars
import numpy as np
import pandas as pd
from surface import describe

HERE = Path(__file__).resolve().parent
DAYS = ["2023-02-13", "2023-02-14", "2023-02-15", "2023-02-16"]
CRASH, ZERO, RESTATED = "2023-02-14", "2022-06-15", "2023-02-07"


def invented_prices():
    """Two series that go on for some days after the last run. Both fall sharply on one day."""
    days = exchange_calendars.get_calendar("XNYS").sessions_in_range("2022-01-03", "2023-02-24")
    shocks = np.random.default_rng(11).standard_t(6, (len(days), 2))
    moves = pd.DataFrame(0.009 * shocks @ [[1, 0.5], [0, 0.9]], days, ["acme", "bolt"])
    moves.loc[CRASH] = [-0.06, -0.05]
    closes = (100 * np.exp(moves.cumsum())).round(2)
    acme = closes["acme"]
    bars = {"open": acme, "high": acme + 0.5, "low": acme - 0.5, "close": acme, "volume": 1000}
    closes.loc[ZERO, "bolt"] = 0
    return pd.DataFrame(bars).round(2), closes["bolt"].to_frame("close")


def run(day):
    from flows.cli.app import main

    try:
        main(["run", "--as-of", day])
    except SystemExit as end:
        assert not end.code


def write_lake():
    """Four evenings. Before the third is run a second time, a past close of BOLT/B is corrected."""
    acme, bolt = invented_prices()
    acme.to_csv("acme.csv", index_label="date")
    bolt.to_csv("bolt.csv", index_label="date")
    for day in DAYS[:3]:
        run(day)
    bolt.loc[RESTATED, "close"] = round(bolt.loc[RESTATED, "close"] * 0.96, 2)
    bolt.to_csv("bolt.csv", index_label="date")
    for day in DAYS[2:]:
        run(day)


def anonymous(member):
    """Leaves out Plotly's script, which is megabytes long and written anew with each report."""
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return None if "/reports/assets/" in member.name else member


def main():
    from flows.server import TemporaryServer

    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["PREFECT_HOME"] = f"{folder}/prefect"
        shutil.copy(HERE / "desk" / "tailwatch.toml", folder)
        with TemporaryServer() as server:
            os.environ["PREFECT_API_URL"] = server.wait()
            write_lake()
        for name in ("acme.csv", "bolt.csv"):
            shutil.copy(name, HERE / "desk")
        with tarfile.open(HERE / "desk" / "data_lake.tar.xz", "w:xz") as archive:
            archive.add("data_lake", filter=anonymous)
    (HERE / "surface.json").write_text(json.dumps(describe(), indent=1) + "\n")


if __name__ == "__main__":
    main()
