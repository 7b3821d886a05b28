"""A forecast's scenarios: the days of its window, as the model rescales and weighs them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from risk import checks
from risk.arrays import Floats
from risk.cache import FitCache
from risk.models import catalogue, suspensions
from risk.models.base import Model
from risk.models.blend import Blend
from risk.models.catalogue import ModelLike
from risk.models.fitted_windows import NEXT_DAY, FittedWindows, Reader
from risk.models.timeline import Timeline
from risk.tails.base import Outlook
from risk.tails.empirical import AgeWeighted, VolatilityWeighted


@dataclass(frozen=True)
class Scenarios:
    """One model's view of a window, in which day k loses `-window[k] * factors[k]`."""

    #: The model's part in a blend. All shares sum to 1.
    share: float
    factors: Floats
    #: Each day's weight: equal, or by age, and 0 for a day that was left out as stale.
    probabilities: Floats
    #: The model's own figures, for each level in ascending order.
    var: Floats
    es: Floats


@dataclass(frozen=True)
class _Noting(Reader):
    sources: list[FittedWindows] = field(default_factory=list)

    def __call__(self, source: FittedWindows) -> Outlook:
        self.sources.append(source)
        return NEXT_DAY(source)


def filtered_scenarios(
    window: checks.Values,
    model: ModelLike,
    levels: float | Iterable[float],
    cache: FitCache | None = None,
) -> list[Scenarios]:
    """What `forecast(window, model, levels)` rests on, fallbacks included, for each member.

    A parametric or Pareto tail gives the filtered simulation with its volatility.
    """
    past = checks.history(window)
    timeline = Timeline(past, past.values.size, cache or FitCache(), fit_once=True)
    return _scenarios(catalogue.model(model), timeline, checks.confidence_levels(levels))


def _scenarios(model: Model, timeline: Timeline, levels: Floats) -> list[Scenarios]:
    if isinstance(model, Blend):
        found = [each for member in model.members for each in _scenarios(member, timeline, levels)]
        return [replace(each, share=each.share / len(model.members)) for each in found]
    read = _Noting()
    figures = model.outlook(timeline, timeline.days, read).measures(levels, np.zeros(1))
    (source,), values = read.sources, timeline.history.values
    kept, own = np.arange(values.size), np.ones(values.size)
    if source.timeline.breaks is not None:
        left = suspensions.traded(values)
        kept, own = left.kept, left.factors
    tail, weights = source.parts.tail, np.ones(kept.size)
    if source.paths is not None:
        filtered = source.filtered()
        sigma = filtered.sigma_today if isinstance(tail, VolatilityWeighted) else filtered.sigma
        scale = 1.0 if source.paths.scale is None else source.paths.scale[0]
        own = own * sigma[0] / (source.divisors()[0] * scale)
    if isinstance(tail, AgeWeighted):
        weights = tail.weights(kept.size)
    factors, probabilities = np.zeros((2, values.size))
    factors[kept], probabilities[kept] = own, weights / weights.sum()
    return [Scenarios(1.0, factors, probabilities, figures.var[0], figures.es[0])]
