"""`tailwatch demo`: the whole pipeline on sample data, offline."""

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
currency = "USD"
volatility = "VIX"
dividend_yield = 0.02

[series.NASDAQ]
embedded = "nasdaq"
calendar = "XNYS"
currency = "USD"

[series.OIL]
embedded = "wti"
currency = "USD"
forecast = false

[series.VIX]
embedded = "vix"
kind = "volatility"

[curves.UST]
source = "embedded"

[portfolios.MIX]
weights = {{ SP500 = 0.6, NASDAQ = 0.4 }}
position = 10_000_000
currency = "USD"

[fx]
source = "embedded"

[books.FUND]
holdings = "holdings.csv"
currency = "EUR"
horizons = [1, 10]

[scenarios.Crash]
shocks = {{ SP500 = -0.20, USD = 0.05 }}

[scenarios."Rates up 100 bp"]
shifts = {{ UST = 100 }}

[limits.ten-day-var]
of = "FUND"
horizon = 10
share = 0.06
warn_at = 0.8
"""
HOLDINGS = """date,series,quantity,group,type,currency,maturity,coupon,underlying,right,strike
2016-01-04,SP500,3000,Equities,,,,,,,
2016-01-04,NASDAQ,-400,Equities,,,,,,,
2016-01-04,OIL,30000,Commodities,,,,,,,
2016-01-04,T 2.25 2025,2000000,Bonds,bond,USD,2025-11-15,2.25,,,
2016-01-04,T 3 2045,1000000,Bonds,bond,USD,2045-11-15,3,,,
2016-01-04,GBP,800000,Cash,,,,,,,
2016-01-04,EUR,1200000,Cash,,,,,,,
2018-12-31,SP500,3400,Equities,,,,,,,
2018-12-31,NASDAQ,-400,Equities,,,,,,,
2018-12-31,T 2.25 2025,2000000,Bonds,bond,USD,2025-11-15,2.25,,,
2018-12-31,T 3 2045,1000000,Bonds,bond,USD,2045-11-15,3,,,
2018-12-31,USD hedge,-9000000,Hedges,forward,EUR,2019-03-20,,USD,,0.8688
2018-12-31,SP500 put,15,Hedges,option,USD,2019-03-15,,SP500,put,2400
2018-12-31,GBP,800000,Cash,,,,,,,
2018-12-31,EUR,1420000,Cash,,,,,,,
"""


def demo(
    lake: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the demo's lake and report go.")
    ] = DEMO_LAKE,
) -> None:
    """Run the whole pipeline offline, on sample data.

    The data are the S&P 500 and NASDAQ histories that ship with arch, a portfolio of the two, and
    a book in euros. That also holds crude oil, pounds and Treasury bonds. On its last day it sells
    the oil, buys a put and hedges its dollars.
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
    if not is_ours or (present is None and storage.read("holdings.csv") is not None):
        raise LakeError(
            f"{root} holds a lake, a configuration or holdings that are not the demo's. "
            "Name another folder with --lake."
        )
    write_file(root / "holdings.csv", HOLDINGS.encode())
    if isinstance(root, Path):
        write_file(root / name, CONFIGURATION.encode())
        return run(root / name)
    text = CONFIGURATION.replace(
        'lake = "."', f"lake = {json.dumps(str(root), ensure_ascii=False)}"
    )
    write_file(root / name, text.encode())
    with TemporaryDirectory() as folder:  # a run reads its configuration from a local file
        write_file(Path(folder, name), text.encode())
        write_file(Path(folder, "holdings.csv"), HOLDINGS.encode())
        return run(Path(folder, name))
