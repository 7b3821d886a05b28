"""`tailwatch demo`."""

from pathlib import Path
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
    config = lake / DEFAULT_CONFIG
    try:
        if config.exists():
            is_ours = config.read_text(errors="replace").startswith(_FIRST_LINE)
        else:
            is_ours = not any(lake.glob("*/series=*"))
        if not is_ours:
            raise LakeError(
                f"{lake} holds a lake or a configuration that is not the demo's. "
                "Name another folder with --lake."
            )
        lake.mkdir(parents=True, exist_ok=True)
        config.write_text(CONFIGURATION)
    except OSError as error:
        raise LakeError(
            f"Cannot write {config}: {error.strerror}. Name another folder with --lake."
        ) from None
    run(config)
