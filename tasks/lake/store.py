"""Read and write the lake's Parquet tables and JSON files, in a folder or an S3 bucket."""

import hashlib
import json
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any, Self

import pandas as pd
import pyarrow as pa
from pydantic import ValidationError

from tasks.errors import DamagedFileError, LakeError
from tasks.lake import disk
from tasks.lake.keys import TableFile, table_files, table_folder, table_key
from tasks.lake.records import RunRecord, SeriesState
from tasks.lake.schemas import FORMAT_VERSION, REBUILT, SCHEMAS, partitions
from tasks.storage import Location, Storage, open_storage
from tasks.storage.base import Changes, md5

_MARKER = "lake.json"
UNFINISHED_COPY = "unfinished_copy"
_LAST_RUN = "last_run.json"
_RESTORE = "Restore it from a backup, or delete it and run again"
_MENDS = {
    **dict.fromkeys(REBUILT, "The next `tailwatch run` rebuilds it."),
    "prices": f"{_RESTORE} to fetch the prices anew.",
    "curves": f"{_RESTORE} to fetch the curve anew.",
    "forecasts": f"{_RESTORE} to recompute the forecasts.",
}
_HISTORY_MEND = f"{_RESTORE}; the history in it cannot be recomputed."


class Lake:
    """Tailwatch's data store: Parquet tables in a folder or an S3 bucket.

    Anyone may read them at any time; a writer holds `lock()`.

    Opening a lake creates nothing, and refuses a format newer than this version's. Any thread may
    call any method.

    Args:
        root: A local folder, or `s3://bucket/prefix`.

    >>> lake = Lake("no_such_folder")
    >>> lake.exists, lake.series("prices"), list(lake.read("returns"))
    (False, [], ['date', 'log_return', 'spans_gap', 'series'])
    """

    #: None until something is stored. `tasks.pipeline.upgrade` brings an older one up to date.
    format: int | None
    _now: datetime | None = None

    def __init__(self, root: Location | str) -> None:
        self._open(open_storage(root))
        self.format = self._check_format()

    @classmethod
    def over(cls, storage: Storage, now: datetime | None = None) -> Self:
        """Open a lake in any storage, such as a copy in memory, without checking its format."""
        lake = cls.__new__(cls)
        lake._open(storage)
        lake._now = now
        return lake

    def now(self) -> datetime:
        """Return the time to write into rows. Within a stage it is the start of the run."""
        return self._now or datetime.now(UTC)

    def _open(self, storage: Storage) -> None:
        self.storage, self.root = storage, storage.root
        self.format = FORMAT_VERSION
        self._marking = threading.Lock()

    @property
    def exists(self) -> bool:
        """Whether anything was ever stored here."""
        return self.format is not None or any(self.series(table) for table in SCHEMAS)

    @property
    def reports(self) -> Location:
        return self.root / "reports"

    def path(self, table: str, series: str, model: str | None = None) -> Location:
        """Return the location of a table's file for one series and, if given, one model.

        In `revisions`, a model names the file of its replaced forecasts.
        """
        return self.root / table_key(table, series, model)

    def series(self, table: str) -> list[str]:
        """The series and portfolios that have a file in a table, sorted."""
        return sorted({file.series for file in self._listed(table)})

    def models(self, series: str) -> list[str]:
        """The models with stored forecasts of a series, configured or not, sorted."""
        return [file.model for file in self._listed("forecasts", series) if file.model]

    def files(self, table: str, series: str) -> list[Location]:
        return [self.root / file.key for file in self._listed(table, series)]

    def stamp(self, series: str) -> str:
        """Return a hash of the versions of a series' files, except `runs`. Reads no file."""
        tables = (table for table in SCHEMAS if table != "runs")
        stamps = [self.storage.list(table_folder(table, series)) for table in tables]
        return md5(repr([sorted(found.items()) for found in stamps if found]).encode())

    def _listed(self, table: str, series: str | None = None) -> list[TableFile]:
        prefix = f"{table}/" if series is None else table_folder(table, series)
        return table_files(self.storage.list(prefix))

    def _candidates(self, table: str, series: str | None, model: str | None) -> list[TableFile]:
        """List the files that may hold a table's rows for this series and model."""
        filed = model if table == "forecasts" else None
        if series is not None and (filed or table not in ("forecasts", "revisions")):
            return [TableFile(table_key(table, series, filed), table, series, filed)]
        files = self._listed(table, series)
        return [file for file in files if model is None or file.model in (None, model)]

    def read(
        self,
        table: str,
        series: str | None = None,
        model: str | None = None,
        columns: Sequence[str] | None = None,
        *,
        coded: bool = False,
    ) -> pd.DataFrame:
        """Return rows with their partition columns; no rows but the same columns if none exist.

        With `coded`, stored text comes as categories, which is quicker where it repeats.
        """
        wanted = None if columns is None else [*columns, "model"]
        parts = []
        for file in self._candidates(table, series, model):
            rows, _ = self._load(table, file.key, wanted, coded)
            parts.append(_with_partitions(rows, table, file.series, file.model))
        if not parts:
            parts = [_with_partitions(SCHEMAS[table].empty_table(), table, "", "")]
        frame: pd.DataFrame = pa.concat_tables(parts).to_pandas(use_threads=False)
        if model is not None and "model" in SCHEMAS[table].names:
            frame = frame[frame["model"] == model].reset_index(drop=True)
        return frame if columns is None else frame[list(columns)]

    def read_file(
        self,
        table: str,
        series: str,
        model: str | None = None,
        columns: Sequence[str] | None = None,
    ) -> tuple[pd.DataFrame, dict[str, str]]:
        """Return one file's rows, without partition columns, and the tags it was written with."""
        rows, tags = self._load(table, table_key(table, series, model), columns)
        return rows.to_pandas(use_threads=False), tags

    def has(self, table: str, series: str) -> bool:
        """Tell whether a series has a file in a table."""
        return self.storage.read(table_key(table, series)) is not None

    def check(self, table: str, series: str, model: str | None = None) -> None:
        """Raise DamagedFileError if the file is there and cannot be read."""
        if self.storage.read(key := table_key(table, series, model)) is not None:
            self._load(table, key, None)

    def tags(self, table: str, series: str) -> dict[str, str]:
        """Return the key-value metadata of a table's file; empty if it is missing or damaged."""
        with suppress(DamagedFileError):
            return self._load(table, table_key(table, series), None)[1]
        return {}

    def digest(self, table: str, series: str, models: Iterable[str]) -> str:
        """Return a hash of the contents of these models' files in a table."""
        digest = hashlib.sha256()
        for model in models:
            digest.update(model.encode())
            digest.update(self.storage.read(table_key(table, series, model)) or b"")
        return digest.hexdigest()

    def write(
        self,
        table: str,
        frame: pd.DataFrame,
        series: str,
        model: str | None = None,
        tags: Mapping[str, str] | None = None,
    ) -> None:
        """Replace one file atomically. A file that would not change is not touched."""
        content = disk.encode(disk.to_arrow(frame, SCHEMAS[table]), tags or {})
        self._replace(table_key(table, series, model), content)

    def append(self, table: str, row: Mapping[str, Any], series: str) -> None:
        """Add one row to a series' file. It skips pandas, which would cost ten times as much."""
        key = table_key(table, series)
        rows, tags = self._load(table, key, None)
        rows = pa.concat_tables([rows, pa.Table.from_pylist([row], SCHEMAS[table])])
        self.put(key, disk.encode(rows.combine_chunks(), tags))

    def put(self, key: str, content: bytes) -> str:
        """Replace one file with these bytes, and return its stamp, a mark of its version."""
        self._mark()
        return self.storage.write(key, content)

    def put_all(self, changes: Changes) -> dict[str, str | None]:
        """Write and remove a group of files, and return their stamps, which mark versions."""
        if changes:
            self._mark()
        return self.storage.change(changes)

    def remove(self, table: str, series: str, model: str | None = None) -> None:
        self.storage.remove(table_key(table, series, model))

    def read_json(self, name: str) -> Any:
        """Read a JSON file at a path within the lake; None if it is missing."""
        content = self.storage.read(name)
        try:
            return None if content is None else json.loads(content)
        except ValueError:
            raise DamagedFileError(
                f"{self.root / name} is damaged. Delete it and run again."
            ) from None

    def write_json(self, name: str, document: Any) -> None:
        self._replace(name, _as_json(document))

    def last_run(self) -> RunRecord | None:
        """The last run that finished, with or without failed series."""
        document = self.read_json(_LAST_RUN)
        try:
            return None if document is None else RunRecord.model_validate(document)
        except ValidationError:
            raise DamagedFileError(
                f"{self.root / _LAST_RUN} is damaged. Delete it and run again."
            ) from None

    def states(self) -> dict[str, SeriesState]:
        """Return the state of every series and portfolio, in the configuration's order."""
        run = self.last_run()
        return run.states if run else {}

    def record_run(self, run: RunRecord) -> None:
        self.write_json(_LAST_RUN, run.model_dump(mode="json"))

    @contextmanager
    def lock(
        self, wait: float | None = 0, on_wait: Callable[[], None] | None = None
    ) -> Iterator[None]:
        """Lock out other writers, waiting up to `wait` seconds for them (None: without limit).

        A folder's lock ends with its process. In a bucket it runs out a minute after that.
        """
        with self.storage.lock(wait, on_wait):
            self.format = self._check_format()
            yield

    def _load(
        self, table: str, key: str, columns: Sequence[str] | None, coded: bool = False
    ) -> tuple[pa.Table, dict[str, str]]:
        schema = SCHEMAS[table]
        if columns is not None:
            columns = [*columns, schema.names[0]]  # a table without columns has no length
        content = self.storage.read(key)
        if content is not None:
            damaged = f"{self.root / key} is damaged. {_MENDS.get(table, _HISTORY_MEND)}"
            return disk.decode(content, schema, columns, damaged, coded)
        names = [name for name in schema.names if columns is None or name in columns]
        return schema.empty_table().select(names), {}

    def _replace(self, key: str, content: bytes) -> None:
        self._mark()
        if not self.storage.holds(key, md5(content)):
            self.storage.write(key, content)

    def _mark(self) -> None:
        with self._marking:
            if self.format is None:
                self.mark_format(FORMAT_VERSION)

    def mark_format(self, version: int) -> None:
        self.storage.write(_MARKER, _as_json({"format": version}))
        self.format = version

    def _check_format(self) -> int | None:
        marker = self.read_json(_MARKER)
        if marker is None:
            return None
        version = marker.get("format") if isinstance(marker, dict) else None
        if not isinstance(version, int):
            raise DamagedFileError(f"{self.root / _MARKER} is damaged. Delete it and run again.")
        if marker.get(UNFINISHED_COPY):
            raise LakeError(f"{self.root} is an unfinished copy: run `tailwatch copy` again.")
        if version > FORMAT_VERSION:
            raise LakeError(
                f"The lake {self.root} has format {version}, and this Tailwatch knows only "
                f"format {FORMAT_VERSION}. Upgrade Tailwatch, or use another lake."
            )
        return version


def _as_json(document: Any) -> bytes:
    return (json.dumps(document, indent=2) + "\n").encode()


def _with_partitions(rows: pa.Table, table: str, series: str, model: str | None) -> pa.Table:
    for key, value in zip(partitions(table), (series, model), strict=False):
        rows = rows.append_column(key, pa.repeat(pa.scalar(value, pa.string()), len(rows)))
    return rows
