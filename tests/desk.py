"""A folder with price files, a configuration and a lake, as a user would have it."""

import json

import numpy as np
import pandas as pd

from tasks.lake import Lake
from tasks.pipeline import Run, process, run_pipeline
from tasks.settings import load_settings

FIGURES = [
    "series",
    "model",
    "as_of",
    "date",
    "level",
    "var",
    "es",
    "sigma",
    "loss",
    "pit",
    "status",
]


def random_prices(seed=0, days=160, start="2021-01-04"):
    moves = 0.01 * np.random.default_rng(seed).standard_t(5, days)
    return pd.Series((100 * np.exp(moves.cumsum())).round(4), pd.bdate_range(start, periods=days))


class Desk:
    def __init__(self, folder, tables="", **keys):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.config = folder, folder / "tailwatch.toml"
        self.keys = {"window": 100, "models": ["hs", "fhs-ewma"], **keys}
        self.tables, self.series, self.prices = tables, {}, {}

    @property
    def lake(self):
        return Lake(self.folder / "data_lake")

    @property
    def settings(self):
        return load_settings(self.write())

    def add(self, name, prices, **keys):
        """Write or rewrite a series' file. `prices` are closes, or a frame of columns."""
        known = self.series.setdefault(name, {"file": f"prices-{len(self.series)}.csv"})
        known.update(keys)
        self.prices[name] = prices
        table = prices.to_frame("close") if isinstance(prices, pd.Series) else prices
        table.to_csv(self.folder / known["file"], index_label="date")
        return self

    def restate(self, name, position, factor=1.03):
        prices = self.prices[name].copy()
        prices.iloc[position] = round(prices.iloc[position] * factor, 4)
        self.add(name, prices)
        return prices.index[position]

    def write(self):
        def lines(keys):
            return [
                f"{key} = {json.dumps(value)}" for key, value in keys.items() if value is not None
            ]

        text = lines(self.keys)
        for name, keys in self.series.items():
            text += [f"[series.{json.dumps(name)}]", *lines(keys)]
        self.config.write_text("\n".join([*text, self.tables]))
        return str(self.config)

    def run(self, as_of=None, series=None):
        return run_pipeline(self.settings, as_of and as_of.date(), series)

    def backfill(self, start=None, end=None, series=None, models=None):
        run = Run.backfill(
            self.settings, start and start.date(), end and end.date(), series, models
        )
        with run.lake.lock():
            return process(run)

    def table(self, name):
        """A whole table, read as someone without Tailwatch would."""
        frame = pd.read_parquet(self.lake.root / name)
        return frame.astype(dict.fromkeys(frame.select_dtypes("category"), "str"))

    def forecasts(self, columns=FIGURES):
        frame = self.table("forecasts")
        return frame.sort_values(["series", "model", "as_of", "level"], ignore_index=True)[columns]

    def revisions(self, kind):
        rows = self.lake.read("revisions")
        return rows[rows["kind"] == kind].reset_index(drop=True)

    def afresh(self):
        """The same files and configuration, run once into an empty lake."""
        twin = Desk(
            self.folder / f"afresh-{len(list(self.folder.iterdir()))}", self.tables, **self.keys
        )
        for name, prices in self.prices.items():
            twin.add(name, prices, **self.series[name])
        twin.run()
        return twin

    def files(self, *tables):
        """The content and time of every file of some tables, or of the whole lake."""
        paths = [path for table in tables or ["."] for path in (self.lake.root / table).rglob("*")]
        return {
            path: (path.read_bytes(), path.stat().st_mtime_ns)
            for path in paths
            if path.is_file() and path.name != ".lock"
        }


def assert_same_lake(one, other):
    pd.testing.assert_frame_equal(one.forecasts(), other.forecasts(), rtol=1e-10, atol=1e-15)
    for table in ("prices", "returns", "backtests", "rankings", "zones"):
        pd.testing.assert_frame_equal(one.table(table), other.table(table), rtol=1e-10, atol=1e-15)
