"""Pack tables into a page with every bit kept. static/tables.js unpacks them.

A page opened from disk may not fetch files, and CSV text would be ten times too large. So each
column is stored as raw numbers, once however many tables share it: the levels of a model share
`sigma` and `pit`, and all models share dates and losses. A constant column stores one number.
Bytes of equal rank are put side by side, where they compress well.
"""

import base64
import json
import zlib
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray


class Pack:
    """Tables by name. A table is a list of parts, each a frame with the same columns."""

    def __init__(self) -> None:
        self._tables: dict[str, list[dict[str, Any]]] = {}
        self._offsets: dict[tuple[int, bytes], int] = {}
        self._blob = bytearray()

    def add(self, name: str, frame: pd.DataFrame, by: tuple[str, ...] = ()) -> None:
        """Add a table, in one part for each value of the columns `by`."""
        names = sorted(frame.columns, key=lambda name: (name != "series", name != "model"))
        columns = {str(column): _numbers(frame[column]) for column in names}
        keys = pd.DataFrame({column: columns[column][1] for column in by})
        groups = list(keys.groupby(list(by)).indices.values()) if by else []
        self._tables[name] = [
            {
                "rows": len(rows),
                "columns": [
                    {"name": column, **self._column(kind, values[rows], labels)}
                    for column, (kind, values, labels) in columns.items()
                ],
            }
            for rows in groups or [np.arange(len(frame))]
        ]

    def contents(self) -> dict[str, Any]:
        blob = zlib.compress(self._blob, level=1)
        return {"tables": self._tables, "blob": base64.b64encode(blob).decode()}

    def _column(self, kind: str, values: NDArray[Any], labels: list[str] | None) -> dict[str, Any]:
        numbers = values.astype("<i8" if kind == "integer" else "<f8", copy=False)
        bits = numbers.view(np.int64)
        if (bits == bits[:1]).all():
            numbers = numbers[:1]
        column = {"kind": kind, "at": self._store(numbers.tobytes(), 8), "stored": len(numbers)}
        if labels is not None:
            text = json.dumps(labels).encode()
            column["labels"] = [self._store(text, 1), len(text)]
        return column

    def _store(self, data: bytes, width: int) -> int:
        """Where the data are in the blob: the first byte of each item, then the second..."""
        if (width, data) not in self._offsets:
            self._offsets[width, data] = len(self._blob)
            self._blob += np.frombuffer(data, np.uint8).reshape(-1, width).T.tobytes()
        return self._offsets[width, data]


def _numbers(column: "pd.Series[Any]") -> tuple[str, NDArray[Any], list[str] | None]:
    """A column's kind, its values as numbers, and for text the labels that they stand for."""
    if column.dtype.kind in "if":
        return "float" if column.dtype.kind == "f" else "integer", column.to_numpy(), None
    if column.dtype.kind == "M" and column.dt.tz is None:
        days = (column.to_numpy() - np.datetime64(0, "D")) / np.timedelta64(1, "D")
        if not (days > np.floor(days)).any():
            return "day", days, None
    codes, labels = column.factorize()
    # A missing value has the code -1, which picks the last label.
    return "text", codes, [*map(str, labels.tolist()), ""]
