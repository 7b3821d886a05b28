"""What to forecast: with which model and settings, for which days, and from which data."""

import json
from dataclasses import dataclass
from datetime import date
from typing import Any, Protocol

import numpy as np
import numpy.typing as npt
import pandas as pd

import risk

Mask = npt.NDArray[np.bool_]
Days = npt.NDArray[np.datetime64]


@dataclass(frozen=True)
class Recipe:
    """The model and the settings with which a forecast is made."""

    model: risk.Model
    window: int
    levels: tuple[float, ...]
    horizon: int = 1
    horizon_method: str | None = None
    paths: int | None = None

    @property
    def ahead(self) -> dict[str, Any]:
        """Return the keyword arguments that set the horizon in `risk`'s forecast functions."""
        return {"horizon": self.horizon, "horizon_method": self.horizon_method, "paths": self.paths}

    @property
    def method(self) -> str:
        return str(self._how["method"])

    @property
    def settings(self) -> str:
        how = {"horizon": self._how} if self.horizon > 1 else {}
        return json.dumps(self.model.settings() | how, sort_keys=True)

    @property
    def _how(self) -> dict[str, Any]:
        return risk.check_horizon(self.model, window=self.window, levels=self.levels, **self.ahead)


@dataclass(frozen=True)
class Span:
    """The days to forecast, both ends included.

    A `closed` span leaves the stored rows outside it as they are. An open one keeps them up to
    date, and only adds none.
    """

    start: date | None = None
    end: date | None = None
    closed: bool = False

    def holds(self, as_of: Days, day: Days) -> Mask:
        """Tell which forecasts, each made on `as_of` for `day`, lie within the span.

        Tomorrow's has no day yet. For the start it counts as the next weekday's.
        """
        as_of, day = as_of.astype("datetime64[D]"), day.astype("datetime64[D]")
        undated = np.isnat(day)
        inside = np.ones(len(as_of), dtype=bool)
        if self.start is not None:
            next_weekday = np.busday_offset(as_of, 1, roll="backward")
            inside &= np.where(undated, next_weekday, day) >= np.datetime64(self.start)
        if self.end is not None:
            inside &= np.where(undated, as_of, day) <= np.datetime64(self.end)
        return inside

    def of(self, returns: pd.Series) -> Mask:
        """Mark the returns whose day's forecast lies within this range of dates."""
        days = returns.index.to_numpy()
        return self.holds(days, _later(days, 1))


@dataclass(frozen=True)
class ForecastInputs:
    """A summary of each forecast day's input data, used to detect outdated stored forecasts."""

    days: pd.DatetimeIndex
    possible: Mask  # whether there is a forecast as of the day
    inputs: npt.NDArray[np.int64]  # the fingerprint of the data behind it
    loss: npt.NDArray[np.float64]  # over the horizon that follows; NaN until known
    stale: Mask  # whether its status must tell of stale prices
    notes: pd.Series | None = None  # for a portfolio, what its members add to the status

    def later(self, count: int) -> Days:
        """Return for each day the trading day `count` days later, or NaT past the last one."""
        return _later(self.days.to_numpy(), count)


class Forecaster(Protocol):
    """The interface for computing the VaR and ES forecasts of a series, a portfolio or a book."""

    def basis(self, recipe: Recipe) -> ForecastInputs: ...

    def compute(self, recipe: Recipe, as_of: pd.DatetimeIndex) -> pd.DataFrame: ...


def _later(days: Days, count: int) -> Days:
    return np.append(days[count:], np.full(min(count, len(days)), "NaT", days.dtype))
