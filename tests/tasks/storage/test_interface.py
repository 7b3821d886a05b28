"""A folder and a bucket behave alike."""

import fcntl
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tasks.errors import LakeBusyError, SettingsError
from tasks.settings import load_settings
from tasks.storage import Address, file_size, locate, open_storage, read_file, write_file
from tasks.storage.base import md5

KEYS = ["a/series=BRK%2FB/data.parquet", "a/series=BRK/data.parquet", "ab/日経 +#?.csv", "top.json"]


@pytest.fixture(params=["folder", "bucket", "prefix"])
def root(request, tmp_path):
    if request.param == "folder":
        return tmp_path / "lake"
    bucket = request.getfixturevalue("s3").new_bucket()
    return Address(bucket, "risk desk/100%" if request.param == "prefix" else "")


def test_what_is_written_is_read_and_listed_with_its_stamp(root):
    writer, reader = open_storage(root), open_storage(root)
    assert (reader.list(), reader.read("top.json")) == ({}, None)
    with writer.lock(), ThreadPoolExecutor(4) as pool:
        written = pool.map(lambda key: writer.write(key, key.encode()), KEYS)
        stamps = dict(zip(KEYS, written, strict=True))
        for storage in (writer, reader):
            assert storage.list() == stamps
            assert list(storage.list("a/")) == KEYS[:2]
            assert list(storage.list("a/series=BRK/")) == KEYS[1:2]
            assert [storage.read(key) for key in KEYS] == [key.encode() for key in KEYS]
            assert storage.holds("top.json", md5(b"top.json"))
            assert not storage.holds("top.json", md5(b"")) and not storage.holds("no", md5(b""))
        assert writer.write("top.json", b"") != stamps["top.json"]
        writer.remove(KEYS[0])
        writer.remove("never/there")
        assert writer.list() == reader.list()
    assert list(reader.list()) == KEYS[1:] and reader.read("top.json") == b""


def test_changes_show_to_the_writer_at_once_and_to_others_when_it_is_done(root):
    writer, reader = open_storage(root), open_storage(root)
    with writer.lock():
        writer.change({"a": b"1", "b": b"1", "c": b"1"})
        stamps = writer.change({"a": b"2", "b": None, "empty": b""})
        assert [writer.read(key) for key in ("a", "b", "c", "empty")] == [b"2", None, b"1", b""]
        listed = writer.list()
    assert reader.list() == listed and stamps == {key: listed.get(key) for key in stamps}
    assert (reader.read("a"), list(listed)) == (b"2", ["a", "c", "empty"])


def test_a_second_writer_stops_or_waits(root, monkeypatch):
    monkeypatch.setenv("TAILWATCH_LEASE_SECONDS", "6")
    order, waiting = [], threading.Event()

    def second():
        with open_storage(root).lock(wait=None, on_wait=waiting.set):
            order.append("second")

    thread = threading.Thread(target=second)
    with open_storage(root).lock():
        with pytest.raises(LakeBusyError, match="Another run"), open_storage(root).lock():
            pass
        thread.start()
        assert waiting.wait(60)
        order.append("first")
    thread.join()
    assert order == ["first", "second"]


def test_single_files_need_no_lock(root):
    write_file(root / "in/dax.csv", b"date,close")
    assert (read_file(str(root / "in/dax.csv")), file_size(root / "in/dax.csv")) == (
        b"date,close",
        10,
    )
    for function in (read_file, file_size):
        with pytest.raises(FileNotFoundError):
            function(root / "in/other.csv")


def test_a_backup_that_waited_on_the_lock_file_keeps_the_next_run_out(tmp_path):
    """As `flock data_lake/.lock tar ...` does, which opens the file while a run holds it."""
    with open_storage(tmp_path).lock():
        backup = (tmp_path / ".lock").open()
    with backup:
        fcntl.flock(backup, fcntl.LOCK_EX | fcntl.LOCK_NB)
        with pytest.raises(LakeBusyError), open_storage(tmp_path).lock():
            pass


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("s3://desk/a/b/", Address("desk", "a/b")),
        ("S3://desk", Address("desk")),
        (Path("s3://desk/lake"), Address("desk", "lake")),
        ("C:/risk/lake", Path("C:/risk/lake")),
        ("notes:2024/lake", Path("notes:2024/lake")),
    ],
)
def test_an_address_is_told_from_a_path(text, expected):
    assert locate(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        *("gs://desk/lake", "az://desk", "s3a://desk", "file:///lake", "https://me:hunter2@host/a"),
        *("s3://", "s3://me:hunter2@desk/a", "s3://desk/a?secret=hunter2", "s3://desk/a/../b"),
    ],
)
@pytest.mark.parametrize("key", ["lake", "series.A.file"])
def test_other_addresses_are_refused_without_being_quoted(tmp_path, key, text):
    other = 'series.A.embedded = "sp500"' if key == "lake" else ""
    (tmp_path / "tailwatch.toml").write_text(f'{key} = "{text}"\n{other}')
    with pytest.raises(SettingsError, match=f"{key}: .*s3://bucket/prefix") as refusal:
        load_settings(tmp_path / "tailwatch.toml")
    assert "hunter2" not in str(refusal.value)
