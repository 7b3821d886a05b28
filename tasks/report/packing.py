"""Compress tables without loss for embedding in an HTML page. static/tables.js unpacks them.

A page opened from disk may not fetch files, and CSV text would be ten times too large. So each
column is stored as raw numbers, once however many tables share it: the levels of a model share
`sigma` and `pit`, and all models share dates and losses. A constant column stores one number.
Bytes of equal rank are put side by side, where they compress well.
"""

import base64
import json
import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup
from numpy.typing import NDArray

# So many of the eight bytes of a measured figure are noise, on which compression only costs time.
_NOISY_BYTES = 6
_DAY = 86_400e6  # in microseconds


class Pack:
    """The tables to embed in a page, by name. Each is a list of parts with the same columns."""

    def __init__(self) -> None:
        self._tables: dict[str, list[dict[str, Any]]] = {}
        self._offsets: dict[tuple[int, bytes], int] = {}
        self._pieces: list[tuple[bytes, bool]] = []
        self._size = 0

    def add(
        self,
        name: str,
        frame: pd.DataFrame,
        constants: Mapping[str, str] | None = None,
        parts: Iterable[NDArray[np.intp]] = (),
    ) -> None:
        """Add a frame's rows to an embedded table, split into `parts` if these are given.

        Each of `parts` is an array of row positions.

        `constants` are further columns, with one text for every row.
        """
        columns = {str(column): _numbers(values) for column, values in frame.items()}
        for column, text in (constants or {}).items():
            columns[column] = "text", np.zeros(len(frame)), [text]
        names = sorted(columns, key=lambda name: (name != "series", name != "model"))
        stored = [self._prepare(column, *columns[column]) for column in names]
        self._tables.setdefault(name, []).extend(
            {"rows": len(rows), "columns": [one | self._cells(all_, rows) for one, all_ in stored]}
            for rows in list(parts) or [np.arange(len(frame))]
        )

    def as_json(self) -> Markup:
        """Return the tables as JSON for a script element, their data in one deflate stream."""
        packers = [zlib.compressobj(level, wbits=-zlib.MAX_WBITS) for level in (1, 0)]
        stream = [
            packers[is_noise].compress(piece) + packers[is_noise].flush(zlib.Z_FULL_FLUSH)
            for piece, is_noise in self._pieces
        ]
        blob = base64.b64encode(b"".join([*stream, packers[0].flush()])).decode()
        tables = json.dumps(self._tables, separators=(",", ":")).replace("<", "\\u003c")
        return Markup(f'{{"tables":{tables},"blob":"{blob}"}}')

    def _prepare(
        self, name: str, kind: str, values: NDArray[Any], labels: list[str] | None
    ) -> tuple[dict[str, Any], NDArray[np.int64]]:
        """Return a column's metadata for embedding in a page, and its values as 64-bit integers."""
        column: dict[str, Any] = {"name": name, "kind": kind}
        if labels is not None:
            text = json.dumps(labels).encode()
            column["labels"] = [self._store(text, 1), len(text)]
        return column, values.astype("<i8" if kind == "integer" else "<f8", copy=False).view("<i8")

    def _cells(self, bits: NDArray[np.int64], rows: NDArray[np.intp]) -> dict[str, int]:
        bits = bits[rows]
        if not np.count_nonzero(bits[1:] != bits[:-1]):
            bits = bits[:1]
        return {"at": self._store(bits.tobytes(), 8), "stored": len(bits)}

    def _store(self, data: bytes, width: int) -> int:
        """Append a column's bytes to the packed data, unless already there; return the offset.

        The bytes are shuffled (all first bytes, then all second ones) to compress better.
        """
        if (width, data) not in self._offsets:
            self._offsets[width, data] = self._size
            self._size += len(data)
            ranks = np.frombuffer(data, np.uint8).reshape(-1, width).T
            changes = np.count_nonzero(ranks[0, 1:] != ranks[0, :-1])
            is_measured = width > 1 and changes > max(0.8 * ranks.shape[1], 50)
            noisy = _NOISY_BYTES if is_measured and ranks[_NOISY_BYTES - 1].any() else 0
            self._append(ranks[:noisy].tobytes(), is_noise=True)
            self._append(ranks[noisy:].tobytes(), is_noise=False)
        return self._offsets[width, data]

    def _append(self, piece: bytes, is_noise: bool) -> None:
        if piece:
            self._pieces.append((piece, is_noise))


def _numbers(column: "pd.Series[Any]") -> tuple[str, NDArray[Any], list[str] | None]:
    """Return a column's kind, its values as numbers, and for text their labels."""
    if column.dtype.kind in "if":
        return "float" if column.dtype.kind == "f" else "integer", column.to_numpy(), None
    if column.dtype.kind == "M" and column.dt.tz is None:
        moments = column.to_numpy("datetime64[us]")
        days = np.where(np.isnat(moments), np.nan, moments.view(np.int64) / _DAY)
        if not (days > np.floor(days)).any():
            return "day", days, None
    codes, labels = column.factorize()
    # A missing value has the code -1, which picks the last label.
    return "text", codes, [*map(str, labels.tolist()), ""]
