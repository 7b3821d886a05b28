"""A column's cells as one Arrow array, so that Python sees each distinct text only once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

Mask = npt.NDArray[np.bool_]
Indexes = npt.NDArray[np.integer[Any]]


class NumberCell(str):
    """A cell that a workbook or Parquet stores as a number, so its decimal mark is known."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Cells:
    text: pa.StringArray
    is_number: Mask | None = None
    """Which of them are `NumberCell`, in the formats that have such cells."""

    def __len__(self) -> int:
        return len(self.text)

    def __getitem__(self, row: int) -> str:
        return self.tolist(row, row + 1)[0]

    def tolist(self, start: int = 0, end: int | None = None) -> list[str]:
        cells: list[str] = self.text[start:end].to_pylist()
        if self.is_number is None:
            return cells
        flags = self.is_number[start:end].tolist()
        return [NumberCell(cell) if flag else cell for cell, flag in zip(cells, flags, strict=True)]

    def take(self, rows: Indexes) -> "Cells":
        return Cells(self.text.take(rows), None if self.is_number is None else self.is_number[rows])

    def filled(self) -> Mask:
        bounds = offsets_of(self.text)
        return np.asarray(bounds[1:] > bounds[:-1])

    @cached_property
    def coded(self) -> "Coded":
        return Coded(self.text.dictionary_encode())

    @property
    def distinct(self) -> list[str]:
        return self.coded.distinct

    def matching(self, pattern: str) -> Mask:
        """Mark the cells that wholly match a regular expression, in the syntax of RE2."""
        return np.asarray(pc.match_substring_regex(self.text, f"^(?:{pattern})$"))


@dataclass(frozen=True, eq=False)
class Coded:
    """A column as its distinct texts, and a code for each row."""

    _array: pa.DictionaryArray

    @cached_property
    def distinct(self) -> list[str]:
        """The column's distinct texts, in order of first appearance."""
        return list(self._array.dictionary.to_pylist())

    @property
    def count(self) -> int:
        return len(self._array.dictionary)

    @property
    def codes(self) -> Indexes:
        """Return, for each row, the index of its text among the column's `distinct` texts."""
        return np.asarray(self._array.indices)

    def where(self, test: Callable[[str], object]) -> Mask:
        return np.array([bool(test(cell)) for cell in self.distinct], dtype=bool)[self.codes]

    def first_rows(self) -> Indexes:
        """Return the first row of each text in `distinct`."""
        newest = np.maximum.accumulate(self.codes)
        return np.searchsorted(newest, np.arange(self.count, dtype=newest.dtype))

    def take(self, rows: slice | Mask) -> "Coded":
        kept = pa.array(self.codes[rows]).dictionary_encode()
        texts = self._array.dictionary.take(kept.dictionary)
        return Coded(pa.DictionaryArray.from_arrays(kept.indices, texts, safe=False))


def offsets_of(text: pa.StringArray) -> npt.NDArray[np.int32]:
    """Return where each text begins in the array's bytes, and where the last one ends."""
    if not len(text):
        return np.zeros(1, np.int32)
    return np.frombuffer(text.buffers()[1], np.int32, len(text) + 1, 4 * text.offset)
