"""A script that reads an xls, xlsb or ods workbook from standard input, and pickles its sheets.

calamine lays a sheet out in full, so one cell far from the rest can ask for gigabytes, and Rust
ends the process when it does not get them. Here that costs one file, and not the whole run.
"""

import io
import pickle
import sys
from contextlib import suppress
from typing import Any

MOST_MEMORY = 2_000_000_000


def sheets_of(data: bytes, wanted: str, most_cells: int) -> tuple[str, Any]:
    """Read a workbook's sheet `wanted`, or all visible ones, and return a status and the data."""
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        found, cells = {}, 0
        for about in sheets:
            is_visible = about.visible == calamine.SheetVisibleEnum.Visible
            if about.name.lower() == wanted.lower() if wanted else is_visible:
                sheet = book.get_sheet_by_name(about.name)
                bottom, right = sheet.end or (0, 0)
                cells += (bottom + 1) * (right + 1)
                if cells > most_cells:
                    return "cells", cells
                rows = sheet.to_python(skip_empty_area=False)
                found[about.name] = rows, sheet.merged_cell_ranges or []
    except calamine.PasswordError:
        return "password", None
    except MemoryError:
        return "memory", None
    except BaseException as error:  # A panic in Rust is no Exception.
        return "damaged", str(error)
    return "read", ([about.name for about in sheets], found)


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # Not every system has such limits.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
    pickle.dump(sheets_of(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
