"""The data classes that go into and come out of ingestion (fetching and validating prices)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from tasks.lake.records import SeriesState
from tasks.sources.bars import make_bars


def split_rows(rows: list[tuple[pd.Timestamp, float]] | None = None) -> pd.DataFrame:
    """Make a frame of splits: `date`, and `ratio` in new shares for each old one."""
    days, ratios = tuple(zip(*rows or (), strict=True)) or ((), ())
    return pd.DataFrame(
        {"date": np.array(days, "datetime64[us]"), "ratio": np.array(ratios, float)}
    )


def rescaling_rows(rows: Sequence[tuple[object, ...]] = ()) -> pd.DataFrame:
    """Make a frame like the table `rescalings`: `date`, `until`, `kind` and `ratio`."""
    days, until, kinds, ratios = tuple(zip(*rows, strict=True)) or ((), (), (), ())
    return pd.DataFrame(
        {
            "date": np.array(days, "datetime64[us]"),
            "until": np.array(until, "datetime64[us]"),
            "kind": pd.array(kinds, dtype="str"),
            "ratio": np.array(ratios, float),
        }
    )


@dataclass(frozen=True)
class Scope:
    """The range of dates for which a run ingests and validates a series' prices."""

    as_of: date | None = None
    """Nothing later is seen, except days that are stored: those must follow a split too."""
    start: date | None = None
    """The first day to forecast. A jump before all that the forecasts use holds nothing."""
    window: int | None = None
    """How many returns a forecast uses. A doubtful one among the latest is a notice."""
    since: date | None = None
    """For a download: no earlier jump holds, and the earlier days stay as they are."""


@dataclass(frozen=True)
class StoredPrices:
    """A series' prices and splits in the lake, and where they came from. Empty by default."""

    prices: pd.DataFrame = field(default_factory=make_bars)
    splits: pd.DataFrame = field(default_factory=split_rows)
    origin: Mapping[str, str] = field(default_factory=dict)
    """The `source` and the `folder` that the prices came from, and their `currency`."""
    configured: Mapping[str, str] = field(default_factory=dict)
    """Those that the configuration names now."""
    judged: str = ""
    """What validation has answered before."""
    before: SeriesState | None = None
    """How the series stood after its last run."""
    rescalings: pd.DataFrame = field(default_factory=rescaling_rows)

    @property
    def is_same_source(self) -> bool:
        """Whether the prices came from the source that is configured now."""
        return self.origin.get("source") == self.configured.get("source")


@dataclass(frozen=True)
class Ingested:
    """The result of ingesting a series: the prices to store, and what validation found."""

    prices: pd.DataFrame
    """The whole history: date, open, high, low, close, adj_close, volume."""
    changed: bool
    quarantined: pd.DataFrame
    """Rejected bars, with `reason`."""
    replaced: pd.DataFrame
    """The stored bars that were restated or withdrawn, with `reason`."""
    checks: pd.DataFrame
    """Each expectation's rule, outcome, success, count and detail."""
    warnings: pd.DataFrame
    """Date, rule and detail."""
    held: str | None = None
    held_at: date | None = None
    jump_date: date | None = None
    """The first day that the hold keeps out."""
    stale: str | None = None
    is_apart: bool = False
    """The source has days, the lake has days, and none is in both."""
    notices: Mapping[str, str] = field(default_factory=dict)
    """What needs attention although the series goes on: a sentence for each kind."""
    splits: pd.DataFrame = field(default_factory=split_rows)
    """The `date` and `ratio` of each known split for which `prices` are adjusted."""
    rescalings: pd.DataFrame = field(default_factory=rescaling_rows)
    origin: Mapping[str, str] = field(default_factory=dict)
    judged: str = ""
    looks_back: bool = False
    """The run is as of a past day, so the lake keeps its later warnings and checks."""

    @property
    def checks_json(self) -> str:
        """The checks as JSON, for the table `runs`."""
        return self.checks.to_json(orient="records")
