"""Which forecasts of one series and model are due, and computing them."""

import json
from dataclasses import dataclass
from datetime import date

import numpy as np
import numpy.typing as npt
import pandas as pd

import risk
from tasks.errors import TailwatchError
from tasks.forecasts.fingerprints import fingerprints

Mask = npt.NDArray[np.bool_]
Days = npt.NDArray[np.datetime64]


@dataclass(frozen=True)
class Recipe:
    """All that a forecast depends on, apart from the returns."""

    model: risk.Model
    window: int
    levels: tuple[float, ...]

    @property
    def settings(self) -> str:
        return json.dumps(self.model.settings(), sort_keys=True)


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
        return self.holds(returns.index.to_numpy(), _next_days(returns))


@dataclass(frozen=True)
class Plan:
    """The work on one series and model."""

    due: pd.Series  # the fingerprint of each forecast to compute, by as_of
    obsolete: Mask  # the stored rows whose day or level is no longer forecast
    left_out_of_date: int  # stored rows outside a closed span that a daily run would redo

    @property
    def as_of(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.due.index)


def plan(
    returns: pd.Series, recipe: Recipe, stored: pd.DataFrame, span: Span, recompute: bool = False
) -> Plan:
    """With `recompute`, rows that look up to date are due too."""
    count = len(returns)
    possible, inputs = _inputs(returns, recipe)

    position = returns.index.get_indexer(pd.DatetimeIndex(stored["as_of"]))
    has_day = np.append(possible, False)[position]  # a day that is not found has position -1
    valid = has_day & stored["level"].isin(recipe.levels).to_numpy()
    current = valid.copy()
    current[valid] = _up_to_date(stored[valid], position[valid], returns, inputs, recipe)
    complete = np.bincount(position[current], minlength=count) == len(recipe.levels)

    wanted = span.of(returns) & possible
    if span.closed:
        inside = span.holds(stored["as_of"].to_numpy(), stored["date"].to_numpy())
        inside[has_day] = wanted[position[has_day]]
    else:
        inside = np.ones(len(stored), dtype=bool)
        wanted[position[has_day]] = True
    due = wanted if recompute else wanted & ~complete
    return Plan(
        due=pd.Series(inputs[due], returns.index[due]),
        obsolete=inside & ~valid,
        left_out_of_date=int((~inside & ~current).sum()),
    )


def outdated(returns: pd.Series, recipe: Recipe, stored: pd.DataFrame) -> bool:
    """Was a stored forecast made from other returns or settings, or judged by another loss?"""
    rows = stored[stored["level"].isin(recipe.levels)]
    possible, inputs = _inputs(returns, recipe)
    position = returns.index.get_indexer(pd.DatetimeIndex(rows["as_of"]))
    if not np.append(possible, False)[position].all():
        return True
    awaits_outcome = rows["date"].isna().to_numpy() & _same_making(rows, inputs[position], recipe)
    return not (_up_to_date(rows, position, returns, inputs, recipe) | awaits_outcome).all()


def _inputs(returns: pd.Series, recipe: Recipe) -> tuple[Mask, npt.NDArray[np.int64]]:
    """For each day, whether it has a forecast, and the fingerprint of the returns behind that."""
    if len(returns) < recipe.window:
        first_used = np.full(len(returns), -1)
    else:
        first_used = risk.first_used(returns, recipe.model, recipe.window)
    return first_used >= 0, fingerprints(returns, first_used)


def compute(
    returns: pd.Series, recipe: Recipe, as_of: pd.DatetimeIndex, cache: risk.FitCache | None = None
) -> pd.DataFrame:
    """The forecasts as of the given days. Needs no lake, so it runs on any worker."""
    frame = risk.rolling_forecast(
        returns, recipe.model, window=recipe.window, levels=recipe.levels, as_of=as_of, cache=cache
    )
    whole = len(frame) == len(as_of) * len(recipe.levels)
    if not (whole and np.isfinite(frame[["var", "es"]].to_numpy()).all()):
        raise TailwatchError(
            "the model left days without a finite forecast, so none of them was stored. "
            "This is a fault in Tailwatch: please report it"
        )
    return frame


def _up_to_date(
    rows: pd.DataFrame,
    position: npt.NDArray[np.intp],
    returns: pd.Series,
    inputs: npt.NDArray[np.int64],
    recipe: Recipe,
) -> Mask:
    """Made from today's returns and settings, and showing the outcome as it is known today."""
    day, loss = _next_days(returns)[position], -np.append(returns.to_numpy()[1:], np.nan)[position]
    stored_day = rows["date"].to_numpy()
    same_outcome = np.where(
        np.isnat(day), np.isnat(stored_day), (stored_day == day) & (rows["loss"] == loss)
    )
    return np.asarray(same_outcome & _same_making(rows, inputs[position], recipe))


def _same_making(rows: pd.DataFrame, inputs: npt.NDArray[np.int64], recipe: Recipe) -> Mask:
    same_recipe = (rows["window"] == recipe.window) & (rows["settings"] == recipe.settings)
    return np.asarray(same_recipe & (rows["inputs"] == inputs))


def _next_days(returns: pd.Series) -> Days:
    return returns.index.to_series().shift(-1).to_numpy()
