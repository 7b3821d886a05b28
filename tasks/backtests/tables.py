"""Compute the tables `backtests`, `rankings` and `zones` from VaR and ES forecasts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

import risk

# Stored backtests carry this tag. Raise it with any change to their answers, and they are redone.
METHODS = {"methods": "2"}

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
    """The tables `backtests`, `rankings` and `zones` of one series, portfolio or book.

    Empty frames keep their columns and types.
    """

    backtests: pd.DataFrame
    rankings: pd.DataFrame
    zones: pd.DataFrame


def backtest_series(forecasts: Mapping[str, pd.DataFrame]) -> SeriesBacktests:
    """Backtest and compare the models of one series, over the last 250 days and all."""
    found = risk.backtest_models(forecasts)
    return SeriesBacktests(
        _typed(found.backtests, _BACKTESTS),
        _typed(found.rankings, _RANKINGS),
        _typed(found.zones, _ZONES),
    )


def warm_up() -> None:
    """Load the compiled backtests ahead of their use, as while a server starts."""
    days = pd.date_range("2000-01-03", periods=40)
    frame = pd.DataFrame({"date": days, "level": 0.9, "loss": days.day / 30, "var": 0.9, "es": 1.0})
    frame["as_of"] = days.shift(-1)
    frame["pit"] = frame["loss"].clip(upper=1)
    backtest_series({"low": frame, "high": frame.assign(es=2.0)})


def _typed(table: pd.DataFrame, types: Mapping[str, Any]) -> pd.DataFrame:
    other = {name: kind for name, kind in types.items() if table[name].dtype != kind}
    return table[list(types)].assign(
        **{name: table[name].astype(kind) for name, kind in other.items()}
    )
