"""Euler allocation: each part's share of VaR and ES is the figure's derivative in that part.

A model's figure is proportional to the size of its window, so the derivatives add up to it (Tasche,
2008). They are taken through the whole model: a position also moves the volatility and its fit.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from risk.arrays import Floats, Indices
from risk.cache import FitCache
from risk.models.base import BLOCK, Model
from risk.models.blend import Blend
from risk.models.fitted_windows import NEXT_DAY, FittedWindows, Reader
from risk.models.timeline import StackedWindows, date_keys
from risk.tails.base import Measures, Outlook, all_ok
from risk.tails.empirical import SampleOutlook
from risk.tails.pareto import ParetoOutlook

#: A finite difference trades this share of a part.
_STEP = 0.01
#: As shares of the window's size: the limits of that step, and the step across a rough figure.
_LEAST_STEP, _LARGEST_STEP, _WIDE_STEP = 0.001, 0.03, 0.3
#: A figure is rough if its slopes on the two sides differ by this share of it. A Pareto tail bends
#: further without a jump, wherever another scenario becomes its threshold.
_ROUGH, _ROUGH_PARETO = 0.3, 5.0


def allocate(
    window: Floats, parts: Floats, as_of: pd.Timestamp, model: Model, levels: Floats
) -> Floats:
    """Split the model's VaR and ES of `window` among `parts`, whose rows add up to the window.

    The result is (VaR, ES) x levels x parts, in the window's units. `as_of` seeds any draws.
    """
    if isinstance(model, Blend):
        each = [allocate(window, parts, as_of, member, levels) for member in model.members]
        return np.asarray(np.mean(each, axis=0))
    key, read = date_keys(pd.DatetimeIndex([as_of])), _Recording()
    figures = _figures(window[None, :], key, model, levels, read)[..., 0]
    (outlook,), weights = read.outlooks, None
    if isinstance(outlook, SampleOutlook):
        losses = _losses(outlook)[0]
        weights = _tail_weights(losses, outlook.weights, levels, figures)
        if np.array_equal(losses, -window):  # Plain simulation is linear, and needs no differences.
            return np.asarray(0.0 - weights @ parts.T)

    # A part is a multiple of the window, whose derivative is the figure, plus a residual.
    betas = parts @ window / (window @ window)
    residuals = parts - betas[:, None] * window
    sizes = np.linalg.norm(residuals, axis=1) / np.linalg.norm(window)
    rows = np.flatnonzero(sizes > 1e-9 * np.abs(betas))
    own = np.zeros((*figures.shape, len(parts)))
    if rows.size:
        directions, again = residuals[rows] / sizes[rows, None], _SameRanks(weights=weights)
        steps = np.clip(_STEP * sizes[rows], _LEAST_STEP, _LARGEST_STEP)

        def moved(moves: Floats) -> Floats:
            return _figures(window + moves, key, model, levels, again)

        is_pareto = isinstance(outlook, ParetoOutlook)
        limit = _ROUGH_PARETO if is_pareto else _ROUGH
        slopes = _slopes(moved, figures[..., None], directions, steps, limit)
        if is_pareto:
            # Over a short step, the one scenario that is the threshold makes VaR's parts jump.
            slopes[0] = _wide_slopes(moved, directions)[0]
        own[..., rows] = slopes * sizes[rows]
    # The residuals' derivatives add up to nothing, but for the differences' small error.
    return np.asarray(own + (figures - own.sum(axis=-1))[..., None] * betas + 0.0)


def _figures(windows: Floats, key: Indices, model: Model, levels: Floats, read: Reader) -> Floats:
    """Return the model's VaR and ES for each window of returns, fitting each afresh.

    The shape is (VaR, ES) x levels x windows.
    """

    def stacked(rows: Floats) -> StackedWindows:
        return StackedWindows.of(rows, key.repeat(len(rows)), np.zeros(len(rows)), FitCache())

    step = min(model.days_at_once(stacked(windows[:1])), max(BLOCK // windows.shape[1], 1))
    found = []
    for start in range(0, len(windows), step):
        stack = stacked(windows[start : start + step])
        result = model.outlook(stack, stack.days, read).measures(levels, np.zeros(stack.days.size))
        found.append([result.var.T, result.es.T])
    return np.concatenate(found, axis=-1)


def _slopes(
    moved: Callable[[Floats], Floats],
    figures: Floats,
    directions: Floats,
    steps: Floats,
    limit: float,
) -> Floats:
    """Return the derivatives of VaR and ES in each direction, by central differences.

    Where the figure jumps, as with logs of squared returns or between two optima, a short step
    would magnify the jump. The slope is then taken over a wide one.
    """
    up, down = (moved(sign * steps[:, None] * directions) for sign in (1, -1))
    slopes, bends = (up - down) / (2 * steps), np.abs(up + down - 2 * figures) / steps
    rough = ~(bends <= limit * np.abs(figures).max()).all(axis=(0, 1))
    rough |= rough.mean() > 0.5  # The others then look smooth only by chance.
    if rough.any():
        slopes[..., rough] = _wide_slopes(moved, directions[rough])
    return slopes


def _wide_slopes(moved: Callable[[Floats], Floats], directions: Floats) -> Floats:
    up, down = (moved(sign * _WIDE_STEP * directions) for sign in (1, -1))
    return np.nan_to_num((up - down) / (2 * _WIDE_STEP))


@dataclass(frozen=True)
class _Recording(Reader):
    """Forecasts the next day, and keeps the loss distribution that the model's tail gave."""

    outlooks: list[Outlook] = field(default_factory=list)

    def __call__(self, source: FittedWindows) -> Outlook:
        self.outlooks.append(NEXT_DAY(source))
        return self.outlooks[-1]


@dataclass(frozen=True)
class _SameRanks(Reader):
    """Forecasts a slightly changed window of returns with the original's scenario weights.

    Keeping the weights fixed stops scenarios from changing rank in a finite difference.
    """

    weights: Floats | None = None

    def __call__(self, source: FittedWindows) -> Outlook:
        outlook = NEXT_DAY(source)
        if self.weights is None or not isinstance(outlook, SampleOutlook):
            return outlook
        return _WeightedSample(outlook, self.weights)


@dataclass(frozen=True)
class _WeightedSample(Outlook):
    """Gives VaR and ES as fixed weighted sums of scenario losses.

    They are NaN if the number of scenarios differs from the number of weights.
    """

    outlook: SampleOutlook
    weights: Floats

    def measures(self, levels: Floats, loss: Floats) -> Measures:
        figures = np.full((2, loss.size, levels.size), np.nan)
        if self.outlook.sample.size == self.weights.shape[-1]:
            figures = _losses(self.outlook) @ self.weights.transpose(0, 2, 1)
        status = all_ok(loss.size, levels.size)
        return Measures(figures[0], figures[1], status, np.zeros(loss.size), self.outlook.sigma)

    def quantile(self, probability: Floats) -> Floats:
        return self.outlook.quantile(probability)


def _losses(outlook: SampleOutlook) -> Floats:
    return outlook.sample.rows() * outlook.sigma[:, None]


def _tail_weights(
    losses: Floats, chances: Floats | None, levels: Floats, figures: Floats
) -> Floats:
    """Return each scenario's weight in VaR and ES, as (VaR, ES) x levels x scenarios.

    The weighted sum of the losses equals `figures`. VaR's weight is spread over neighbouring
    scenarios, since the contributions of a single scenario would jump from day to day.
    """
    order = np.argsort(losses, kind="stable")
    ranked = losses[order]
    chances = np.full(order.size, 1 / order.size) if chances is None else chances[order]
    weights = np.zeros((2, levels.size, order.size))
    for measure, weigh in enumerate((_harrell_davis, _beyond_var)):
        for k, level in enumerate(levels):
            found = weigh(ranked, chances, level)
            if own := found @ ranked:
                weights[measure, k, order] = figures[measure, k] / own * found
    return weights


def _harrell_davis(losses: Floats, chances: Floats, level: float) -> Floats:
    """Return the quantile weights of Harrell and Davis (1982) for ascending losses.

    For unequal chances n is Kish's effective number of scenarios, as in Akinshin (2023). Tied
    losses share their weights, since they have no order.
    """
    n = chances.sum() ** 2 / (chances @ chances)
    steps = np.append(0, np.cumsum(chances))
    weights = np.diff(special.betainc((n + 1) * level, (n + 1) * (1 - level), steps / steps[-1]))
    tie = np.append(0, np.cumsum(np.diff(losses) != 0))
    return np.asarray((np.bincount(tie, weights) / np.bincount(tie, chances))[tie] * chances)


def _beyond_var(losses: Floats, chances: Floats, level: float) -> Floats:
    """Return ES weights for sorted losses: the probability of each loss above VaR, else 0.

    If no loss exceeds VaR, the largest loss gets the weight.
    """
    if np.ptp(chances) == 0:
        below = math.floor((losses.size - 1) * level + 1e-9)
    else:
        below = max(int(np.searchsorted(np.cumsum(chances) / chances.sum(), level, "right")) - 1, 0)
    beyond = losses > losses[below]
    return np.asarray(chances * (beyond if beyond.any() else losses == losses[-1]))
