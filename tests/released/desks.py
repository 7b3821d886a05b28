"""Folders as each release left them after four evenings: DESK in format 1, FUND in format 2."""

import json
import shutil
import tarfile
from pathlib import Path

import pandas as pd

DESK, FUND = (Path(__file__).with_name(name) for name in ("desk", "fund"))
NAMES = ["ACME", "BOLT/B", "MIX"]
LAST_DAY, NEXT_DAY = "2023-02-16", "2023-02-17"
TABLES = [
    *("prices", "returns", "forecasts", "backtests", "rankings", "zones"),
    *("checks", "warnings", "quarantine", "revisions", "runs"),
]


def released_desk(folder, with_lake=True, source=DESK):
    """Fill a folder with the price files, `tailwatch.toml` and the lake as the release left it."""
    shutil.copytree(source, folder, ignore=shutil.ignore_patterns("*.xz"), dirs_exist_ok=True)
    if with_lake:
        with tarfile.open(source / "data_lake.tar.xz") as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(folder)
    return folder


def table(desk, name):
    """A whole table, read as someone without Tailwatch would."""
    frame = pd.read_parquet(desk / "data_lake" / name)
    return frame.astype(dict.fromkeys(frame.select_dtypes("category"), "str"))


def dated_exports(desk):
    folder = desk / "data_lake" / "reports" / "exports"
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob("*/v*")}


def assert_rows_kept(old, new):
    """Every old row is still there, with the same values and types in the old columns."""
    assert new[old.columns].dtypes.to_dict() == old.dtypes.to_dict()
    found = old.drop_duplicates().merge(new[old.columns].drop_duplicates())
    assert len(found) == len(old.drop_duplicates())


def alerts(desk):
    return json.loads((desk / "data_lake/alerts/ledger.json").read_text())["alerts"]
