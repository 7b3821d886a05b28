"""Find the forecasts of one model that are missing or out of date, and compute them."""

import warnings
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pandas as pd

import risk
from tasks.errors import TailwatchError
from tasks.forecasts.fingerprints import fingerprints
from tasks.forecasts.stale import mentions_stale_prices
from tasks.jobs.recipes import ForecastInputs, Mask, Recipe, Span

Places = npt.NDArray[np.intp]

# A run says these once, and its report shows them.
warnings.filterwarnings("ignore", category=risk.DoubtfulInputWarning, module=__name__)


@dataclass(frozen=True)
class Plan:
    """The forecasts of one model that must be computed, and the stored rows that must go."""

    due: pd.Series  # the fingerprint of each forecast to compute, by as_of
    obsolete: Mask  # the stored rows whose day or level is no longer forecast
    left_out_of_date: int  # stored rows outside a closed span that a daily run would redo

    @property
    def as_of(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.due.index)


def basis_of(returns: pd.Series, recipe: Recipe, notes: pd.Series | None = None) -> ForecastInputs:
    """Describe the inputs of each day's forecast (a hash of returns, stale prices) and its loss."""
    first_used, stale = np.full(len(returns), -1), np.zeros(len(returns), dtype=bool)
    if len(returns) >= recipe.window:
        first_used = risk.first_used(returns, recipe.model, recipe.window)
        stale = risk.stale_days(returns, recipe.model, recipe.window)
    days, loss = (
        pd.DatetimeIndex(returns.index),
        risk.realised_losses(returns.to_numpy(), recipe.horizon),
    )
    return ForecastInputs(
        days, first_used >= 0, fingerprints(returns, first_used), loss, stale, notes
    )


def plan(
    returns: pd.Series | ForecastInputs,
    recipe: Recipe,
    stored: pd.DataFrame,
    span: Span,
    recompute: bool = False,
) -> Plan:
    """Find the forecasts that are missing or out of date; with `recompute`, all in the span."""
    basis = returns if isinstance(returns, ForecastInputs) else basis_of(returns, recipe)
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


def outdated(returns: pd.Series | ForecastInputs, recipe: Recipe, stored: pd.DataFrame) -> bool:
    """Tell whether a stored forecast has other returns, settings or losses than today's."""
    basis = returns if isinstance(returns, ForecastInputs) else basis_of(returns, recipe)
    rows = stored[stored["level"].isin(recipe.levels)]
    at = basis.days.get_indexer(pd.DatetimeIndex(rows["as_of"]))
    if not np.append(basis.possible, False)[at].all():
        return True
    judged_rightly = rows["date"].isna().to_numpy() | _same_outcome(rows, at, basis, recipe)
    return not (judged_rightly & _same_making(rows, at, basis, recipe)).all()


def compute(
    returns: pd.Series, recipe: Recipe, as_of: pd.DatetimeIndex, cache: risk.FitCache | None = None
) -> pd.DataFrame:
    """Compute the forecasts as of the given days. Raise if one of them is not finite."""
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


def _same_outcome(rows: pd.DataFrame, at: Places, basis: ForecastInputs, recipe: Recipe) -> Mask:
    day, stored_day = basis.later(recipe.horizon)[at], rows["date"].to_numpy()
    same = (stored_day == day) & (rows["loss"].to_numpy() == basis.loss[at])
    return np.asarray(np.where(np.isnat(day), np.isnat(stored_day), same))


def _same_making(rows: pd.DataFrame, at: Places, basis: ForecastInputs, recipe: Recipe) -> Mask:
    same = np.asarray(rows["settings"].array == recipe.settings, dtype=bool)
    same = same & (rows["window"].to_numpy() == recipe.window)
    same &= rows["inputs"].to_numpy() == basis.inputs[at]
    return np.asarray(same & mentions_stale_prices(rows, basis.stale[at], basis.notes))
