"""The runbook's backup, restore and upgrade as written, on a lake of the released version."""

import io

import pandas as pd
import pytest

from tasks.lake import Lake
from tasks.storage import open_storage, write_file
from tests.flows.cli.commands import tailwatch  # noqa: F401
from tests.flows.team.lakes import assert_same_figures, figures
from tests.flows.team.manual import carry_out, scripts
from tests.released.desks import assert_rows_kept, released_desk, table
from tests.s3_server import error

DAMAGED = "prices/series=ACME/data.parquet"


def contents(root):
    storage = open_storage(root)
    return {key: storage.read(key) for key in storage.list()}


@pytest.mark.slow
def test_upgrade_backup_restore_and_the_move_to_a_bucket(tailwatch, prefect_server, s3, tmp_path):  # noqa: F811
    config, bucket = released_desk(tmp_path) / "tailwatch.toml", s3.new_bucket()
    issued = table(tmp_path, "forecasts").dropna(subset="date")
    backup, restore = scripts("runbook.md", "A lake in a folder")
    ((install, *upgrade),) = scripts("runbook.md", "Upgrading")
    assert install == "pip install ."  # the version under test is installed already

    carry_out([*backup, *upgrade], tailwatch)
    assert_rows_kept(issued, table(tmp_path, "forecasts"))
    expected = figures("data_lake")

    # The backup is of the old format, so restoring it upgrades the lake once more.
    write_file(f"data_lake/{DAMAGED}", b"lost")
    assert tailwatch("verify", "--last", 1).status == 1
    carry_out(restore, tailwatch)
    assert_same_figures(figures("data_lake"), expected)

    carry_out(*scripts("object-storage.md", "Moving a lake there"), tailwatch, bucket)
    assert contents(f"s3://{bucket}/lake") == contents("data_lake")
    config.write_text(f'lake = "s3://{bucket}/lake"\n{config.read_text()}')
    backup, restore = scripts("runbook.md", "A lake in object storage")
    carry_out(backup, tailwatch, bucket)
    write_file(f"s3://{bucket}/lake/{DAMAGED}", b"lost")
    carry_out(restore, tailwatch, bucket)
    assert_same_figures(figures(f"s3://{bucket}/restored"), expected)

    assert tailwatch("report").out.strip() == f"s3://{bucket}/restored/reports/index.html"
    here, there = (
        tailwatch("status", "--format", "csv", *to) for to in (["--lake", "data_lake"], [])
    )
    assert here.out == there.out and len(pd.read_csv(io.StringIO(there.out))) == 3
    assert not list(tmp_path.glob("s3*"))


def test_a_stopped_copy_is_no_lake_until_it_is_finished(tailwatch, s3, tmp_path):  # noqa: F811
    released_desk(tmp_path)
    target = f"s3://{s3.new_bucket()}/lake"
    s3.front = lambda one: error(403, "Denied") if "zones" in one.key else s3.answer(one)
    assert tailwatch("copy", "data_lake", target).status == 2
    s3.front = s3.answer
    assert "unfinished copy" in tailwatch("status", "--lake", target).err
    Lake("data_lake").remove("forecasts", "ACME", "hs")

    assert tailwatch("copy", "data_lake", target).status == 0
    assert contents(target) == contents("data_lake")


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("data_lake", "other/data_lake", "already a lake"),
        ("data_lake", "notes", "would replace"),
        ("data_lake", "data_lake/backup", "within the other"),
        ("data_lake", "gs://desk/lake", "not supported"),
        ("nothing", "backup", "no lake at nothing"),
    ],
)
def test_a_copy_replaces_nothing(tailwatch, tmp_path, source, target, expected):  # noqa: F811
    released_desk(tmp_path)
    released_desk(tmp_path / "other")
    write_file("notes/last_run.json", b"mine")
    before = contents(tmp_path)

    ended = tailwatch("copy", source, target)

    assert ended.status == 2 and expected in ended.err
    assert contents(tmp_path) | {"notes/.lock": b""} == before | {"notes/.lock": b""}
