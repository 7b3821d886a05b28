"""A lake of format 1 gets its record from its dated exports."""

import json
from itertools import count

import duckdb
import pandas as pd
import pytest

from tasks.lake import Lake
from tasks.pipeline import upgrade
from tasks.verify import Verification
from tests.released.desks import LAST_DAY, dated_exports, released_desk, table

KEY = ["series", "model", "level", "as_of"]


def upgraded(desk):
    lake = Lake(desk / "data_lake")
    with lake.lock():
        upgrade.upgrade(lake)
    return lake


def test_the_last_export_of_each_evening_is_on_record_with_its_outcome(tmp_path):
    desk = released_desk(tmp_path)
    documents = [
        json.loads(text)
        for path, text in sorted(dated_exports(desk).items())
        if path.suffix == ".json"
    ]
    exported = pd.DataFrame([figure for one in documents for figure in one["figures"]])
    exported = exported.astype({"as_of": "datetime64[us]"}).drop_duplicates(KEY, keep="last")

    lake = upgraded(desk)

    record = table(desk, "published").sort_values(KEY, ignore_index=True)
    issued = [*KEY, "var", "es", "is_lead"]
    expected = exported.sort_values(KEY, ignore_index=True)
    pd.testing.assert_frame_equal(record[issued], expected[issued], check_exact=True)
    present = record[KEY].merge(table(desk, "forecasts"))
    pd.testing.assert_frame_equal(record[["date", "loss"]], present[["date", "loss"]])
    assert set(record["as_of"][record["date"].isna()]) == {pd.Timestamp(LAST_DAY)}
    assert Verification(lake, ["MIX"], ["hs"], 1).of("MIX")[2].result == "ok"
    assert Lake(lake.root).format == 2
    for name in ("forecasts", "revisions"):
        duckdb.sql(f"select exposure from '{lake.root}/{name}/**/*.parquet'").fetchall()


def test_what_only_a_backfill_exported_is_not_on_record(tmp_path):
    lake = Lake(released_desk(tmp_path) / "data_lake")
    runs = lake.read("runs", "ACME")
    lake.write(
        "runs",
        runs.assign(kind=runs["kind"].mask(runs["last_date"] == LAST_DAY, "backfill")),
        "ACME",
    )
    last_days = upgraded(tmp_path).read("published").groupby("series")["as_of"].max()
    assert last_days["ACME"] < last_days["MIX"] == pd.Timestamp(LAST_DAY)


def test_an_upgrade_that_is_killed_is_finished_by_the_next(tmp_path, monkeypatch):
    whole, killed = (released_desk(tmp_path / name) for name in ("whole", "killed"))
    upgraded(whole)
    records, write = count(), Lake.write

    def dying(lake, name, *arguments):
        if name == "published" and next(records):
            raise KeyboardInterrupt
        write(lake, name, *arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Lake, "write", dying)
        upgraded(killed)
    assert Lake(killed / "data_lake").format == 1
    upgraded(killed)
    pd.testing.assert_frame_equal(table(killed, "published"), table(whole, "published"))
