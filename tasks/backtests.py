"""The backtest stage: every test, the ranking and the daily zones of one series' models."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from risk.backtests import backtest_forecasts, compare_models, daily_zones
from risk.backtests.inputs import realised_by_level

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
    backtests = [
        backtest_forecasts(frame, last).assign(model=model, period=period)
        for model, frame in forecasts.items()
        for period, last in PERIODS.items()
    ]
    rankings = [
        compare_models(forecasts, last).assign(period=period) for period, last in PERIODS.items()
    ]
    zones = [
        daily_zones(rows["loss"], rows["var"], level).assign(model=model, level=level)
        for model, frame in forecasts.items()
        for level, rows in realised_by_level(frame).items()
    ]
    return SeriesBacktests(
        _table(backtests, _BACKTESTS), _table(rankings, _RANKINGS), _table(zones, _ZONES)
    )


def warm_up() -> None:
    """Do the slow import and load the kernels, so that this can overlap a server's start."""
    days = pd.date_range("2000-01-03", periods=40)
    frame = pd.DataFrame({"date": days, "level": 0.9, "loss": days.day / 30, "var": 0.9, "es": 1.0})
    frame["pit"] = frame["loss"].clip(upper=1)
    backtest_series({"low": frame, "high": frame.assign(es=2.0)})


def _table(parts: list[pd.DataFrame], types: Mapping[str, str]) -> pd.DataFrame:
    filled = [part for part in parts if len(part)]
    table = pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=list(types))
    return table[list(types)].astype(dict(types))
