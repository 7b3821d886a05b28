"""Real price histories, and what the R packages compute from them."""

import json
import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

FOLDERS = ("arch-sp500", "DAX", "WMT")
HISTORIES = ("DAX", "DJI", "ESTX", "FTSE100", "HSI", "NIK225", "SP500", "WMT")


def shared_path(*parts):
    """A file of the reference data. Skips where there are none; fails where one is missing."""
    root = os.environ.get("TAILWATCH_REFERENCE_DATA")
    if not root:
        pytest.skip("TAILWATCH_REFERENCE_DATA is not set")
    path = Path(root, *parts)
    assert path.exists(), f"{path} is missing"
    return path


def reference_path(folder, name):
    if folder == "arch-sp500":
        return Path(__file__).parent / "data" / "reference" / folder / name
    return shared_path("reference", folder, name)


def reference_json(folder, name):
    return json.loads(reference_path(folder, name).read_text())


def reference_csv(folder, name):
    return pd.read_csv(reference_path(folder, name), parse_dates=["date"])


@cache
def closes(name):
    if name == "arch-sp500":
        from arch.data import sp500

        return sp500.load()["Close"]
    table = pd.read_csv(shared_path("prices", f"{name}.csv"))
    table.columns = table.columns.str.replace(".", "_")
    return pd.Series(table["price_close"].to_numpy(), pd.to_datetime(table["ref_date"]))


def real_returns(name):
    return np.log(closes(name)).diff().iloc[1:]


@cache
def markets_file(name):
    """Read a table of `markets/`, with its dates ascending as the index."""
    return pd.read_csv(shared_path("markets", name), index_col=0, parse_dates=True).sort_index()
