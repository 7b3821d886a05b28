"""The limit on a file's size, packed or not."""

import math

from tasks.errors import SourceError

MAX_BYTES = 100_000_000
CELL_BYTES = 4  # what even an empty cell of a sheet counts for


def check_size(size: int, subject: str) -> None:
    if size > MAX_BYTES:
        raise SourceError(
            f"{subject} {math.ceil(size / 1e6):,} MB, over the size limit of "
            f"{MAX_BYTES / 1e6:g} MB: save only the rows and columns that are needed"
        )
