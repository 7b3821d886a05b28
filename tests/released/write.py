"""Record a release: its public names, and a lake if LAKES has one for it.

The released code must come first on the path:

    git worktree add ../released 0d5d851
    PYTHONPATH=../released python tests/released/write.py 1.1.0

Version 1.0.0 is commit 0b77073. A change to Tailwatch is never a reason to record either again.
"""

import json
import os
import shutil
import sys
import tarfile
import tempfile
from importlib import import_module
from pathlib import Path

import exchange_calendars
import numpy as np
import pandas as pd
from surface import describe

HERE = Path(__file__).resolve().parent
DAYS = ["2023-02-13", "2023-02-14", "2023-02-15", "2023-02-16"]
CRASH, ZERO, RESTATED, SPLIT = "2023-02-14", "2022-06-15", "2023-02-07", "2023-02-15"
HOLDINGS = """date,series,quantity,group
2023-01-03,ACME,10000,Equities
2023-01-03,BOLT,-200000,Hedges
2023-01-03,EUR,500000,Cash
2023-02-08,ACME,12000,Equities
2023-02-08,BOLT,-150000,Hedges
2023-02-08,USD,100000,Cash
"""
AFTER_THE_SPLIT = """2023-02-16,ACME,40000,Equities
2023-02-16,BOLT,-150000,Hedges
2023-02-16,EUR,250000,Cash
"""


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


def write_desk():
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


def write_fund():
    """Four evenings of two books. ACME splits on the third, when a past holding is corrected."""
    acme, bolt = invented_prices()
    acme = acme[["close"]]
    acme.loc[SPLIT:] /= 4
    acme.to_csv("acme.csv", index_label="date")
    bolt.drop(pd.Timestamp(ZERO)).to_csv("bolt.csv", index_label="date")
    days = pd.bdate_range(acme.index[0], acme.index[-1])
    moves = 0.004 * np.random.default_rng(12).standard_normal((len(days), 2))
    rates = pd.DataFrame([1.10, 0.87] * np.exp(moves.cumsum(axis=0)), days, ["USD", "GBP"])
    rates.round(4).to_csv("rates.csv", index_label="date")
    Path("undated.csv").write_text("series,quantity\nACME,1000\nUSD,20000\n")
    Path("holdings.csv").write_text(HOLDINGS)
    for day in DAYS[:3]:
        run(day)
    corrected = HOLDINGS.replace("ACME,12000", "ACME,12500")
    Path("holdings.csv").write_text(corrected)
    run(DAYS[2])
    Path("holdings.csv").write_text(corrected + AFTER_THE_SPLIT)
    run(DAYS[3])


LAKES = {"1.0.0": (HERE / "desk", write_desk), "1.1.0": (HERE / "fund", write_fund)}


def anonymous(member):
    """Drop a file's owner, and Plotly's script, which is megabytes long and written anew."""
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return None if "/reports/assets/" in member.name else member


def record_lake(version):
    servers = import_module("flows.server" if version == "1.0.0" else "flows.server.temporary")
    target, write_lake = LAKES[version]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["PREFECT_HOME"] = f"{folder}/prefect"
        shutil.copy(target / "tailwatch.toml", folder)
        with servers.TemporaryServer() as server:
            os.environ["PREFECT_API_URL"] = server.wait()
            write_lake()
        for file in Path().glob("*.csv"):
            shutil.copy(file, target)
        with tarfile.open(target / "data_lake.tar.xz", "w:xz") as archive:
            archive.add("data_lake", filter=anonymous)


def main(version):
    if version in LAKES:
        record_lake(version)
    (HERE / "surfaces" / f"{version}.json").write_text(json.dumps(describe(), indent=1) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
