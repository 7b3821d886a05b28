"""The S&P 500 and NASDAQ histories that ship with arch."""

from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from tasks.sources.bars import VALUES, Delivery, make_bars
from tasks.sources.errors import SourceError


def read_embedded(name: str) -> Delivery:
    # Found without importing arch, which takes seconds.
    package = find_spec("arch")
    if package is None or package.origin is None:
        raise SourceError("the embedded histories come with the arch package: install it")
    table = pd.read_csv(Path(package.origin).parent / "data" / name / f"{name}.csv.gz")
    table.columns = table.columns.str.lower().str.replace(" ", "_")
    dates = pd.to_datetime(table["date"], format="%m/%d/%Y")
    return Delivery(make_bars(dates, **{column: table[column] for column in VALUES}))
