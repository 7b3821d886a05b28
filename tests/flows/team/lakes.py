"""The released desk with its lake in a bucket, and comparing two lakes wherever they are."""

import io
import re
import shutil

import pandas as pd

from tasks.lake import Lake
from tasks.lake.copying import copy_lake
from tasks.lake.schemas import SCHEMAS
from tasks.storage import write_file
from tests.released.desks import released_desk

# What tells one run from another, and no figure.
_OF_A_RUN = ["run_id", "seal", "published_at", "replaced_at", "replaced_by", "quarantined_at"]


def desk_in_bucket(folder, place):
    """Only the configuration stays in the folder."""
    released_desk(folder)
    copy_lake(folder / "data_lake", f"{place}/lake")
    shutil.rmtree(folder / "data_lake")
    for file in folder.glob("*.csv"):
        write_file(f"{place}/prices/{file.name}", file.read_bytes())
        file.unlink()
    config = folder / "tailwatch.toml"
    text = config.read_text().replace('file = "', f'file = "{place}/prices/')
    config.write_text(f'lake = "{place}/lake"\n{text}')
    return config


def figures(root):
    """Every table but the log of runs, and every export."""
    lake = Lake(root)
    found = {table: lake.read(table) for table in SCHEMAS if table != "runs"}
    for key in lake.storage.list("reports/exports/"):
        if key.endswith(".csv"):
            name = re.sub(r"-\d{8}T\d{6}Z", "", key)
            assert name not in found
            found[name] = pd.read_csv(io.BytesIO(lake.storage.read(key)), dtype=str)
    return {name: rows.drop(columns=_OF_A_RUN, errors="ignore") for name, rows in found.items()}


def assert_same_figures(found, expected):
    assert found.keys() == expected.keys()
    for name, rows in expected.items():
        pd.testing.assert_frame_equal(found[name], rows, check_exact=True, obj=name)
