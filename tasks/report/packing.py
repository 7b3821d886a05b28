"""Pack tables into a page with every bit kept. static/tables.js unpacks them.

A page opened from disk may not fetch files, and CSV text would be ten times too large. So each
column is stored as raw numbers, once however many tables share it: the levels of a model share
`sigma` and `pit`, and all models share dates and losses. Bytes of equal rank are put side by
side, where they compress well.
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
        self._offsets: dict[bytes, int] = {}
        self._size = 0

    def add(self, name: str, frame: pd.DataFrame, by: tuple[str, ...] = ()) -> None:
        """Add a table, in one part for each value of the columns `by`."""
        columns = {str(column): _numbers(frame[column]) for column in frame.columns}
        groups = list(frame.groupby(list(by), observed=True).indices.values()) if by else []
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
        blob = zlib.compress(b"".join(self._offsets), level=1)
        return {"tables": self._tables, "blob": base64.b64encode(blob).decode()}

    def _column(
        self, kind: str, values: NDArray[Any], labels: NDArray[Any] | None
    ) -> dict[str, Any]:
        column: dict[str, Any] = {"kind": kind}
        if labels is not None:
            used, codes = np.unique(values, return_inverse=True)
            text = json.dumps(labels[used].tolist()).encode()
            column["labels"] = [self._store(text), len(text)]
            values = codes.astype(np.float64)
        shuffled = (
            values.astype("<i8" if kind == "integer" else "<f8").view(np.uint8).reshape(-1, 8).T
        )
        return column | {"at": self._store(shuffled.tobytes())}

    def _store(self, data: bytes) -> int:
        if data not in self._offsets:
            self._offsets[data] = self._size
            self._size += len(data)
        return self._offsets[data]


def _numbers(column: "pd.Series[Any]") -> tuple[str, NDArray[Any], NDArray[Any] | None]:
    """A column's kind, its values as numbers, and for text the labels that they stand for."""
    if column.dtype.kind in "if":
        return "float" if column.dtype.kind == "f" else "integer", column.to_numpy(), None
    if column.dtype.kind == "M" and column.dt.tz is None:
        days = (column.to_numpy() - np.datetime64(0, "D")) / np.timedelta64(1, "D")
        if not (days[~np.isnan(days)] % 1).any():
            return "day", days, None
    codes, labels = column.factorize()
    # A missing value has the code -1, which picks the last label.
    return "text", codes, np.array([*map(str, labels.tolist()), ""], object)
