"""`tailwatch demo`."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from flows.cli.options import DEFAULT_CONFIG, DEMO_LAKE
from flows.cli.run import run
from tasks.errors import LakeError

_FIRST_LINE = "# Written by `tailwatch demo`, which overwrites it. Edit a copy.\n"
CONFIGURATION = f"""{_FIRST_LINE}lake = "."

[series.SP500]
embedded = "sp500"
calendar = "XNYS"

[series.NASDAQ]
embedded = "nasdaq"
calendar = "XNYS"

[portfolios.MIX]
weights = {{ SP500 = 0.6, NASDAQ = 0.4 }}
position = 10_000_000
currency = "USD"
"""


def demo(
    lake: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the demo's lake and report go.")
    ] = DEMO_LAKE,
) -> None:
    """Run the whole pipeline offline, on sample data.

    The data are the S&P 500 and NASDAQ histories that ship with arch, and a portfolio of the two.
    """
    from tasks.storage import locate, open_storage, write_file

    root, name = locate(lake), DEFAULT_CONFIG.name
    storage = open_storage(root)
    if (present := storage.read(name)) is not None:
        is_ours = present.startswith(_FIRST_LINE.strip().encode())
    elif isinstance(root, Path):
        is_ours = not any(root.glob("*/series=*"))
    else:
        is_ours = not any("/series=" in key for key in storage.list())
    if not is_ours:
        raise LakeError(
            f"{root} holds a lake or a configuration that is not the demo's. "
            "Name another folder with --lake."
        )
    if isinstance(root, Path):
        write_file(root / name, CONFIGURATION.encode())
        return run(root / name)
    text = CONFIGURATION.replace(
        'lake = "."', f"lake = {json.dumps(str(root), ensure_ascii=False)}"
    )
    write_file(root / name, text.encode())
    with TemporaryDirectory() as folder:  # a run reads its configuration from a local file
        write_file(Path(folder, name), text.encode())
        return run(Path(folder, name))
