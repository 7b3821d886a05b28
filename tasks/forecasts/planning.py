"""Which forecasts of one series and model are due, and computing them."""

import json
import warnings
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

import risk
from tasks.errors import TailwatchError
from tasks.forecasts.fingerprints import fingerprints
from tasks.forecasts.stale import says_so

Mask = npt.NDArray[np.bool_]
Days = npt.NDArray[np.datetime64]
Places = npt.NDArray[np.intp]

# A run says these once, and its report shows them.
warnings.filterwarnings("ignore", category=risk.DoubtfulInputWarning, module=__name__)


@dataclass(frozen=True)
class Recipe:
    """All that a forecast depends on, apart from the returns."""

    model: risk.Model
    window: int
    levels: tuple[float, ...]
    horizon: int = 1
    horizon_method: str | None = None
    paths: int | None = None

    @property
    def ahead(self) -> dict[str, Any]:
        """The horizon, as the library's forecast functions take it."""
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
        """Tomorrow's forecast has no day yet. It counts as the next weekday's, and as the end's."""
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
        """For each return, whether the forecast as of it is for a day of the span."""
        days = returns.index.to_numpy()
        return self.holds(days, _later(days, 1))


@dataclass(frozen=True)
class Plan:
    """The work on one series and model."""

    due: pd.Series  # the fingerprint of each forecast to compute, by as_of
    obsolete: Mask  # the stored rows whose day or level is no longer forecast
    left_out_of_date: int  # stored rows outside a closed span that a daily run would redo

    @property
    def as_of(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.due.index)


@dataclass(frozen=True)
class Basis:
    """What the stored forecasts of one recipe must agree with. Each array has an entry a day."""

    days: pd.DatetimeIndex
    possible: Mask  # whether there is a forecast as of the day
    inputs: npt.NDArray[np.int64]  # the fingerprint of the data behind it
    loss: npt.NDArray[np.float64]  # over the horizon that follows; NaN until known
    stale: Mask  # whether its status must tell of stale prices
    notes: pd.Series | None = None  # for a portfolio, what its members add to the status

    def later(self, count: int) -> Days:
        """For each day, the one so many days after it."""
        return _later(self.days.to_numpy(), count)


def basis_of(returns: pd.Series, recipe: Recipe, notes: pd.Series | None = None) -> Basis:
    """For a series, or for a portfolio with its `member_notes`."""
    first_used, stale = np.full(len(returns), -1), np.zeros(len(returns), dtype=bool)
    if len(returns) >= recipe.window:
        first_used = risk.first_used(returns, recipe.model, recipe.window)
        stale = risk.stale_days(returns, recipe.model, recipe.window)
    days, loss = (
        pd.DatetimeIndex(returns.index),
        risk.realised_losses(returns.to_numpy(), recipe.horizon),
    )
    return Basis(days, first_used >= 0, fingerprints(returns, first_used), loss, stale, notes)


def plan(
    returns: pd.Series | Basis,
    recipe: Recipe,
    stored: pd.DataFrame,
    span: Span,
    recompute: bool = False,
) -> Plan:
    """With `recompute`, rows that look up to date are due too."""
    basis = returns if isinstance(returns, Basis) else basis_of(returns, recipe)
    position = basis.days.get_indexer(pd.DatetimeIndex(stored["as_of"].to_numpy()))
    has_day = np.append(basis.possible, False)[position]  # a day that is not found has position -1
    valid = has_day & np.isin(stored["level"].to_numpy(), recipe.levels)
    current, rows, at = valid.copy(), stored if valid.all() else stored[valid], position[valid]
    current[valid] = _same_making(rows, at, basis, recipe) & _same_outcome(rows, at, basis, recipe)
    complete = np.bincount(position[current], minlength=len(basis.days)) == len(recipe.levels)

    wanted = span.holds(basis.days.to_numpy(), basis.later(1)) & basis.possible
    if span.closed:
        inside = span.holds(stored["as_of"].to_numpy(), stored["date"].to_numpy())
        inside[has_day] = wanted[position[has_day]]
    else:
        inside = np.ones(len(stored), dtype=bool)
        wanted[position[has_day]] = True
    due = wanted if recompute else wanted & ~complete
    return Plan(
        due=pd.Series(basis.inputs[due], basis.days[due]),
        obsolete=inside & ~valid,
        left_out_of_date=int((~inside & ~current).sum()),
    )


def outdated(returns: pd.Series | Basis, recipe: Recipe, stored: pd.DataFrame) -> bool:
    """Was a stored forecast made from other returns or settings, or judged by another loss?"""
    basis = returns if isinstance(returns, Basis) else basis_of(returns, recipe)
    rows = stored[stored["level"].isin(recipe.levels)]
    at = basis.days.get_indexer(pd.DatetimeIndex(rows["as_of"]))
    if not np.append(basis.possible, False)[at].all():
        return True
    judged_rightly = rows["date"].isna().to_numpy() | _same_outcome(rows, at, basis, recipe)
    return not (judged_rightly & _same_making(rows, at, basis, recipe)).all()


def compute(
    returns: pd.Series, recipe: Recipe, as_of: pd.DatetimeIndex, cache: risk.FitCache | None = None
) -> pd.DataFrame:
    """The forecasts as of the given days. Needs no lake, so it runs on any worker."""
    frame = risk.rolling_forecast(
        returns,
        recipe.model,
        recipe.window,
        recipe.levels,
        as_of=as_of,
        cache=cache,
        **recipe.ahead,
    )
    whole = len(frame) == len(as_of) * len(recipe.levels)
    if not (whole and all(np.isfinite(frame[name].to_numpy()).all() for name in ("var", "es"))):
        raise TailwatchError(
            "the model left days without a finite forecast, so none of them was stored. "
            "This is a fault in Tailwatch: please report it"
        )
    return frame


def _same_outcome(rows: pd.DataFrame, at: Places, basis: Basis, recipe: Recipe) -> Mask:
    day, stored_day = basis.later(recipe.horizon)[at], rows["date"].to_numpy()
    same = (stored_day == day) & (rows["loss"].to_numpy() == basis.loss[at])
    return np.asarray(np.where(np.isnat(day), np.isnat(stored_day), same))


def _same_making(rows: pd.DataFrame, at: Places, basis: Basis, recipe: Recipe) -> Mask:
    same = np.asarray(rows["settings"].array == recipe.settings, dtype=bool)
    same = same & (rows["window"].to_numpy() == recipe.window)
    same &= rows["inputs"].to_numpy() == basis.inputs[at]
    return np.asarray(same & says_so(rows, basis.stale[at], basis.notes))


def _later(days: Days, count: int) -> Days:
    return np.append(days[count:], np.full(min(count, len(days)), "NaT", days.dtype))
