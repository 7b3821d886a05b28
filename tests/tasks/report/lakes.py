"""Small lakes for the report's tests, filled by the real pipeline from real prices."""

import json
from datetime import date

import pandas as pd

from tasks.lake import Lake
from tasks.pipeline import run_pipeline
from tasks.report import publish_summary
from tasks.settings import load_settings
from tests.reference import closes

# The S&P 500 fell by 4% on this day, after a very calm year.
CRASH = date(2018, 2, 5)
HOSTILE = '=<img src=x onerror=alert(1)></script>&"a,b"'
HOSTILE_MODEL = "<b>slow</b>#&=1"
MODELS = ["hs", HOSTILE_MODEL, "blend"]

DESK = f"""
window = 250
models = {json.dumps(MODELS)}

[custom_models.{json.dumps(HOSTILE_MODEL)}]
base = "vwhs-ewma"
decay = 0.97

[series.SP500]
file = "sp500.csv"
calendar = "XNYS"
position = 2_000_000
currency = "USD"

[series.{json.dumps(HOSTILE)}]
file = "faulty.csv"

[series.HELD]
file = "held.csv"

[series.OLD]
file = "old.csv"

[series.YOUNG]
file = "young.csv"

[series.GONE]
file = "<i>missing.csv"

[portfolios.MIX]
weights = {{ SP500 = 0.5, {json.dumps(HOSTILE)} = 0.5 }}
"""

ONE_SERIES = """
window = 250
models = ["hs", "fhs-ewma"]
lead_model = "fhs-ewma"

[series.SP500]
file = "sp500.csv"
"""


def prices(days=700):
    return closes("arch-sp500").loc[: str(CRASH)].tail(days).rename("close").copy()


def write_prices(folder, name, values):
    values.rename_axis("date").to_csv(folder / f"{name}.csv")


def fill(folder, configuration=None, as_of=CRASH):
    """Run the pipeline and publish, with a new configuration or the one that is there."""
    path = folder / "tailwatch.toml"
    if configuration is not None:
        path.write_text(configuration)
    if not (folder / "sp500.csv").exists():
        write_prices(folder, "sp500", prices())
    settings = load_settings(path)
    run_pipeline(settings, as_of=as_of)
    lake = Lake(settings.lake)
    publish_summary(lake)
    return lake


def fill_desk(folder):
    """A series in each state, a portfolio, and names that try to be markup and formulas."""
    faulty, held = prices(), prices()
    faulty.loc["2017-06-01"] = 0.0
    held.loc["2018-01-02":] *= 100
    write_prices(folder, "faulty", faulty)
    write_prices(folder, "held", held)
    write_prices(folder, "old", prices().loc[:"2017-11-30"])
    write_prices(folder, "young", prices(40))
    return fill(folder, DESK)


def stored(lake, table, series):
    """A series' rows, read as someone without Tailwatch would."""
    rows = pd.read_parquet(lake.root / table)
    rows = rows.astype(dict.fromkeys(rows.select_dtypes("category"), "str"))
    return rows[rows["series"] == series].reset_index(drop=True)


def forecasts(lake, series, model, level):
    rows = stored(lake, "forecasts", series)
    return rows[(rows["model"] == model) & (rows["level"] == level)].sort_values("as_of")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
