"""`tailwatch copy`: copy a lake to another folder or bucket."""

from typing import Annotated

import typer

from flows.cli.output import note


def copy(
    source: Annotated[str, typer.Argument(help="The lake: a folder, or s3://bucket/prefix.")],
    target: Annotated[str, typer.Argument(help="A folder or address that holds no lake.")],
) -> None:
    """Copy a lake, to move it, back it up or restore it.

    It waits for a run that is writing, and keeps others out meanwhile. If it is stopped, run it
    again to finish the copy.
    """
    from tasks.lake.copying import copy_lake

    count = copy_lake(source, target, lambda: note("Waiting for a run on this lake to finish"))
    note(f"Copied {count:,} files to {target}")
