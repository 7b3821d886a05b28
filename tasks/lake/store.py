"""The one place that knows the lake's paths."""

import hashlib
import json
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import pandas as pd
import pyarrow as pa
from filelock import FileLock, Timeout
from pydantic import ValidationError

from tasks.errors import DamagedFileError, LakeBusyError, LakeError
from tasks.lake import disk
from tasks.lake.records import RunRecord, SeriesState
from tasks.lake.schemas import FORMAT_VERSION, REBUILT, SCHEMAS, partitions

_MARKER = "lake.json"
_LAST_RUN = "last_run.json"
_RESTORE = "Restore it from a backup, or delete it and run again"
_MENDS = {
    **dict.fromkeys(REBUILT, "The next `tailwatch run` rebuilds it."),
    "prices": f"{_RESTORE} to fetch the prices anew.",
    "forecasts": f"{_RESTORE} to recompute the forecasts.",
}
_HISTORY_MEND = f"{_RESTORE}; the history in it cannot be recomputed."


class Lake:
    """A folder of tables. Anyone may read it at any time; a writer holds `lock()`.

    Opening a lake creates nothing, and refuses a format newer than this version's.
    """

    def __init__(self, root: Path | str) -> None:
        self.root = Path(root)
        self._scratch = self.root / ".scratch"
        if self.root.exists() and not self.root.is_dir():
            raise LakeError(f"The lake {self.root} is a file: name a folder instead.")
        self._marked = self._check_format()

    @property
    def exists(self) -> bool:
        """Whether anything was ever stored here."""
        return self._marked or any(self.root.glob("*/series=*"))

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    def path(self, table: str, series: str, model: str | None = None) -> Path:
        """A table's file. In `revisions`, a model names the file of its replaced forecasts."""
        folder = self.root / table / _folder("series", series)
        if model is None:
            return folder / "data.parquet"
        if table == "revisions":
            return folder / f"forecasts-{quote(model, safe='')}.parquet"
        return folder / _folder("model", model) / "data.parquet"

    def series(self, table: str) -> list[str]:
        """The series and portfolios that have a file in a table, sorted."""
        names = _values(self.root / table, "series")
        return [name for name in names if self.files(table, name)]

    def models(self, series: str) -> list[str]:
        """The models with stored forecasts of a series, configured or not, sorted."""
        names = _values(self.path("forecasts", series).parent, "model")
        return [name for name in names if self.path("forecasts", series, name).exists()]

    def files(self, table: str, series: str) -> list[Path]:
        return [path for path, _ in self._filed(table, series) if path.exists()]

    def _filed(self, table: str, series: str) -> list[tuple[Path, str | None]]:
        """Where a series' rows may be, each place with the model that it is filed under."""
        if table == "forecasts":
            return [(self.path(table, series, name), name) for name in self.models(series)]
        main = self.path(table, series)
        others = sorted(main.parent.glob("forecasts-*.parquet")) if table == "revisions" else []
        named = [(path, unquote(path.stem.removeprefix("forecasts-"))) for path in others]
        return [(main, None), *named]

    def read(
        self,
        table: str,
        series: str | None = None,
        model: str | None = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Rows with their partition columns; empty, with the same columns, if there are none."""
        wanted = None if columns is None else [*columns, "model"]
        parts = []
        for name in self.series(table) if series is None else [series]:
            for path, filed_under in self._filed(table, name):
                if model is None or filed_under in (None, model):
                    rows, _ = self._load(table, path, wanted)
                    parts.append(_with_partitions(rows, table, name, filed_under))
        if not parts:
            parts = [_with_partitions(SCHEMAS[table].empty_table(), table, "", "")]
        frame: pd.DataFrame = pa.concat_tables(parts).to_pandas(use_threads=False)
        if model is not None and "model" in SCHEMAS[table].names:
            frame = frame[frame["model"] == model].reset_index(drop=True)
        return frame if columns is None else frame[list(columns)]

    def read_file(
        self, table: str, series: str, model: str | None = None
    ) -> tuple[pd.DataFrame, dict[str, str]]:
        """The rows of one file, without partition columns, and the tags it was written with."""
        rows, tags = self._load(table, self.path(table, series, model), None)
        return rows.to_pandas(use_threads=False), tags

    def tags(self, table: str, series: str) -> dict[str, str]:
        """A file's tags; none if it is missing or damaged."""
        with suppress(DamagedFileError):
            return self._load(table, self.path(table, series), None)[1]
        return {}

    def digest(self, table: str, series: str, models: Iterable[str]) -> str:
        """A text that changes whenever the files of these models do."""
        digest = hashlib.sha256()
        for model in models:
            digest.update(model.encode())
            digest.update(disk.read_bytes(self.path(table, series, model)) or b"")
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
        self._replace(self.path(table, series, model), content)

    def remove(self, table: str, series: str, model: str | None = None) -> None:
        path = self.path(table, series, model)
        with disk.explaining("remove", path):
            path.unlink(missing_ok=True)

    def read_json(self, name: str) -> Any:
        """A small document at a path under the root, or None."""
        content = disk.read_bytes(self.root / name)
        try:
            return None if content is None else json.loads(content)
        except ValueError:
            raise DamagedFileError(
                f"{self.root / name} is damaged. Delete it and run again."
            ) from None

    def write_json(self, name: str, document: Any) -> None:
        self._replace(self.root / name, _as_json(document))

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
        """Every configured series, then every portfolio, in the configuration's order."""
        run = self.last_run()
        return run.states if run else {}

    def record_run(self, run: RunRecord) -> None:
        self.write_json(_LAST_RUN, run.model_dump(mode="json"))

    @contextmanager
    def lock(
        self, wait: float | None = 0, on_wait: Callable[[], None] | None = None
    ) -> Iterator[None]:
        """Be the only writer. `wait` is in seconds, and None waits for as long as it takes.

        The operating system holds the lock, so it ends with the process however that ends.
        """
        path = self.root / ".lock"
        lock = FileLock(path)
        with disk.explaining("lock", path):
            self.root.mkdir(parents=True, exist_ok=True)
            if not _acquire(lock, 0):
                if on_wait is not None and wait != 0:
                    on_wait()
                if not _acquire(lock, wait):
                    raise LakeBusyError(
                        f"Another run is writing to the lake {self.root}. "
                        "Try again when it has finished."
                    )
        try:
            self._marked = self._check_format()
            shutil.rmtree(self._scratch, ignore_errors=True)  # drafts of a killed run
            yield
        finally:
            lock.release()

    def _load(
        self, table: str, path: Path, columns: Sequence[str] | None
    ) -> tuple[pa.Table, dict[str, str]]:
        schema = SCHEMAS[table]
        if columns is not None:
            columns = [*columns, schema.names[0]]  # a table without columns has no length
        found = disk.read_parquet(path, schema, columns, _MENDS.get(table, _HISTORY_MEND))
        if found is not None:
            return found
        names = [name for name in schema.names if columns is None or name in columns]
        return schema.empty_table().select(names), {}

    def _replace(self, path: Path, content: bytes | memoryview) -> None:
        if not self._marked:
            marker = _as_json({"format": FORMAT_VERSION})
            disk.replace_file(self.root / _MARKER, marker, self._scratch)
            self._marked = True
        if disk.read_bytes(path) != bytes(content):
            disk.replace_file(path, content, self._scratch)

    def _check_format(self) -> bool:
        marker = self.read_json(_MARKER)
        if marker is None:
            return False
        version = marker.get("format") if isinstance(marker, dict) else None
        if not isinstance(version, int):
            raise DamagedFileError(f"{self.root / _MARKER} is damaged. Delete it and run again.")
        if version > FORMAT_VERSION:
            raise LakeError(
                f"The lake {self.root} has format {version}, and this Tailwatch knows only "
                f"format {FORMAT_VERSION}. Upgrade Tailwatch, or use another lake."
            )
        return True


def _acquire(lock: FileLock, wait: float | None) -> bool:
    try:
        lock.acquire(timeout=-1 if wait is None else wait)
    except Timeout:
        return False
    return True


def _as_json(document: Any) -> bytes:
    return (json.dumps(document, indent=2) + "\n").encode()


def _folder(key: str, value: str) -> str:
    encoded = quote(value, safe="")
    # Windows drops a folder's last dot.
    return f"{key}={encoded[:-1]}%2E" if encoded.endswith(".") else f"{key}={encoded}"


def _values(folder: Path, key: str) -> list[str]:
    return sorted(unquote(path.name.partition("=")[2]) for path in folder.glob(f"{key}=*"))


def _with_partitions(rows: pa.Table, table: str, series: str, model: str | None) -> pa.Table:
    for key, value in zip(partitions(table), (series, model), strict=False):
        rows = rows.append_column(key, pa.repeat(pa.scalar(value, pa.string()), len(rows)))
    return rows
