"""The backtest stage: every test, the ranking and the daily zones of one series' models."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from risk.backtests.comparison import RANKING_COLUMNS, ranking_rows
from risk.backtests.inputs import check_frame
from risk.backtests.regulatory import zones_by_day
from risk.backtests.running import FORECAST_COLUMNS, backtest_rows
from risk.backtests.sample import Options, Sample

PERIODS = {"last_250": 250, "all": None}

_DATE = "datetime64[us]"
_BACKTESTS = {
    "model": "str",
    "level": "float64",
    "period": "str",
    "start": _DATE,
    "end": _DATE,
    "days": "int64",
    "test": "str",
    **dict.fromkeys(["statistic", "p_value", "exact_p_value"], "float64"),
    "verdict": "str",
    "detail": "str",
}
_RANKINGS = {
    "model": "str",
    "level": "float64",
    "period": "str",
    "days": "int64",
    "rank": "int64",
    **dict.fromkeys(["fz0_score", "dm_statistic", "dm_p_value", "mcs_p_value"], "float64"),
    "in_confidence_set": "bool",
    **dict.fromkeys(["peak_to_trough", "rise_1d", "rise_5d", "rise_30d"], "float64"),
}
_ZONES = {
    "model": "str",
    "level": "float64",
    "date": _DATE,
    "days": "int64",
    "breaches": "int64",
    "zone": "str",
}


@dataclass(frozen=True)
class SeriesBacktests:
    """What the lake stores for a series. Frames without rows keep their columns and types."""

    backtests: pd.DataFrame
    rankings: pd.DataFrame
    zones: pd.DataFrame


def backtest_series(forecasts: Mapping[str, pd.DataFrame]) -> SeriesBacktests:
    """Backtest and compare the models of one series, over the last 250 days and over all."""
    stretches = {model: _stretches(frame) for model, frame in forecasts.items()}
    whole = {
        model: parts[0] if len(parts) == 1 else check_frame(forecasts[model], Options())
        for model, parts in stretches.items()
    }
    latest = {model: parts[-1] for model, parts in stretches.items()}
    periods = [(period, last, latest if last else whole) for period, last in PERIODS.items()]
    backtests = [
        (model, period, *row)
        for model in forecasts
        for period, last, samples in periods
        for row in backtest_rows(samples[model], last)
    ]
    rankings = [
        (period, *row) for period, last, samples in periods for row in ranking_rows(samples, last)
    ]
    zones = [
        zones_by_day(sample).assign(model=model, level=sample.level)
        for model, parts in stretches.items()
        for sample in sorted(chain(*parts), key=lambda sample: sample.level)
    ]
    return SeriesBacktests(
        _typed(pd.DataFrame(backtests, columns=["model", "period", *FORECAST_COLUMNS]), _BACKTESTS),
        _typed(pd.DataFrame(rankings, columns=["period", *RANKING_COLUMNS]), _RANKINGS),
        _typed(pd.concat(zones, ignore_index=True) if zones else pd.DataFrame(), _ZONES),
    )


def _stretches(frame: pd.DataFrame) -> list[list[Sample]]:
    """Each run of days with no hole, by level. Backfills of ranges years apart make no one year."""
    dated = frame[frame["date"].notna()]
    starts = dated["as_of"][~dated["as_of"].isin(dated["date"])].drop_duplicates().sort_values()
    if len(starts) < 2:
        return [check_frame(frame, Options())]
    stretch = starts.searchsorted(dated["as_of"], side="right")
    return [check_frame(rows, Options()) for _, rows in dated.groupby(np.asarray(stretch))]


def warm_up() -> None:
    """Do the slow import and load the kernels, so that this can overlap a server's start."""
    days = pd.date_range("2000-01-03", periods=40)
    frame = pd.DataFrame({"date": days, "level": 0.9, "loss": days.day / 30, "var": 0.9, "es": 1.0})
    frame["as_of"] = days.shift(-1)
    frame["pit"] = frame["loss"].clip(upper=1)
    backtest_series({"low": frame, "high": frame.assign(es=2.0)})


def _typed(table: pd.DataFrame, types: dict[str, str]) -> pd.DataFrame:
    return table.reindex(columns=list(types)).astype(types)
