"""The folder of someone who has used the released version for four evenings."""

import json
import shutil
import tarfile
from pathlib import Path

import pandas as pd

DESK = Path(__file__).parent / "desk"
NAMES = ["ACME", "BOLT/B", "MIX"]
LAST_DAY, NEXT_DAY = "2023-02-16", "2023-02-17"
TABLES = [
    *("prices", "returns", "forecasts", "backtests", "rankings", "zones"),
    *("checks", "warnings", "quarantine", "revisions", "runs"),
]


def released_desk(folder, with_lake=True):
    """Fill a folder with the price files, `tailwatch.toml` and the lake as the release left it."""
    shutil.copytree(DESK, folder, ignore=shutil.ignore_patterns("*.xz"), dirs_exist_ok=True)
    if with_lake:
        with tarfile.open(DESK / "data_lake.tar.xz") as archive:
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
