"""A run that is killed before any one of its writes is healed by the next run."""

import os
import subprocess
import sys
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from tasks.lake.schemas import SCHEMAS
from tests.desk import Desk, assert_same_lake, random_prices

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")]


@pytest.mark.parametrize("restated", [False, True], ids=["first run", "restatement"])
def test_a_kill_before_any_write_is_healed_by_the_next_run(tmp_path, restated):
    desk = Desk(tmp_path / "desk", models=["fhs-ewma"]).add("A", random_prices())
    if restated:
        desk.run(desk.prices["A"].index[-3])
        desk.restate("A", 150)
    desk.write()
    command = [
        sys.executable,
        "-m",
        "tests.tasks.pipeline.killed_runs",
        desk.folder,
        tmp_path / "killed",
    ]
    subprocess.run(command, check=True, cwd=Path(__file__).parents[3], timeout=600)
    desk.run()

    folders, between = sorted((tmp_path / "killed").iterdir()), 0
    assert len(folders) >= 10
    for folder in folders:
        killed = Desk(folder, **desk.keys).add("A", desk.prices["A"])
        for table in filter(killed.lake.series, SCHEMAS):
            count = duckdb.sql(
                f"select count(*) from read_parquet('{killed.lake.root / table}/**/*')"
            )
            assert (
                len(killed.table(table)) == count.fetchall()[0][0] == len(killed.lake.read(table))
            )
        has_prices = len(killed.lake.read("prices")) == 160
        between += has_prices and len(killed.lake.read("forecasts")) < 120

        assert not killed.run().problems

        assert_same_lake(killed, desk)
        kept = ["kind", "reason", "date", "close", "as_of", "level", "var"]
        pd.testing.assert_frame_equal(
            *(one.lake.read("revisions", columns=kept) for one in (killed, desk))
        )
        assert not list(killed.lake.root.rglob("*.tmp"))
    assert between >= 2, "some kills must fall between the prices and their forecasts"
