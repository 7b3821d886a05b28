"""The three methods that forecast over several days, and the checks of a requested horizon."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from risk import checks
from risk.arrays import Floats
from risk.errors import InputError
from risk.horizons import paths as simulation
from risk.horizons.responses import RESPONSES
from risk.models import catalogue
from risk.models.base import Model, Patchwork
from risk.models.blend import Blend
from risk.models.catalogue import ModelLike
from risk.models.composed import Composed
from risk.models.fitted_windows import NEXT_DAY, FittedWindows, Reader
from risk.models.timeline import Timeline
from risk.tails.base import OK, Measures, Outlook, Windows
from risk.tails.empirical import Plain

METHODS = ("paths", "overlap", "sqrt")
PATHS, LEAST_PATHS, MOST_PATHS = 20_000, 100, 1_000_000
#: A window must be this many horizons long.
PERIODS_IN_WINDOW = 4
EXPLODED = "fallback: square root of time, as the paths exploded"


@dataclass(frozen=True)
class Scaled(Outlook):
    """A loss distribution multiplied by a factor."""

    outlook: Outlook
    factor: float

    def measures(self, levels: Floats, loss: Floats) -> Measures:
        one, factor = self.outlook.measures(levels, loss / self.factor), self.factor
        return replace(one, var=one.var * factor, es=one.es * factor, sigma=one.sigma * factor)

    def quantile(self, probability: Floats) -> Floats:
        return self.outlook.quantile(probability) * self.factor


@dataclass(frozen=True)
class Horizon(Reader):
    """Forecasts the total loss of the next `days` from a fitted model."""

    #: None gives `paths` where there is a volatility or a scale, and otherwise `overlap`.
    method: str | None = None
    paths: int = PATHS

    def __call__(self, source: FittedWindows) -> Outlook:
        if self.days == 1:
            return NEXT_DAY(source)
        method = self.method or ("overlap" if source.paths is None else "paths")
        return {"paths": self._paths, "overlap": self._overlap, "sqrt": self._sqrt}[method](source)

    def days_at_once(self, model: Model, timeline: Timeline) -> int:
        """Return how many forecasts to make in one call, so that their paths fit in memory."""
        own = model.days_at_once(timeline)
        if self.days == 1 or self.method == "sqrt":
            return own
        return min(own, max(2**20 // max(self.paths, timeline.window, 2**14), 1))

    def _sqrt(self, source: FittedWindows) -> Outlook:
        return Scaled(NEXT_DAY(source), math.sqrt(self.days))

    def _overlap(self, source: FittedWindows) -> Outlook:
        """Return the multi-day loss distribution from overlapping sums of standardised losses.

        The model's tail is applied to the sums. A parametric distribution is replaced by the
        empirical.
        """
        if source.parts.tail.reads is None:
            source = replace(source, parts=replace(source.parts, tail=Plain()))
        if source.paths is not None:
            # The sums are to keep the returns' own correlation.
            source = replace(source, paths=source.paths.about_constant_mean())
        one = source.filtered()
        assert one.losses is not None
        rows, size = one.losses.rows(), one.losses.size - self.days + 1
        sums = np.zeros((len(rows), size))
        for lag in range(self.days):
            sums += rows[:, lag : lag + size]
        # Dividing here and multiplying afterwards leaves `sigma` that of the whole horizon.
        root = math.sqrt(self.days)
        losses = Windows(sums.ravel() / root, np.arange(size - 1, sums.size, size), size)
        summed = replace(one, losses=losses, mean=one.mean * root)
        return Scaled(source.parts.tail.outlook(summed), root)

    def _paths(self, source: FittedWindows) -> Outlook:
        found = simulation.simulate(source, self.days, self.paths)
        pieces = []
        if (sound := np.flatnonzero(~found.exploded)).size:
            pieces.append((sound, found.outlook(sound), OK))
        if found.exploded.any():
            instead = self._sqrt(source.only(found.exploded))
            pieces.append((np.flatnonzero(found.exploded), instead, EXPLODED))
        return Patchwork(pieces)


def checked(
    model: Model, window: int, levels: Floats, days: int, method: str | None, paths: int | None
) -> Horizon:
    """Return a `Horizon`, or raise `InputError` if the model and window cannot forecast it."""
    days = checks.whole_number(days, "horizon", 1)
    if days > 1 and days * PERIODS_IN_WINDOW > window:
        raise InputError(
            f"A horizon of {days:,} days is too long for a window of {window:,} returns, which "
            f"must hold it {PERIODS_IN_WINDOW} times. Use a window of at least "
            f"{days * PERIODS_IN_WINDOW:,}, or a horizon of at most "
            f"{max(window // PERIODS_IN_WINDOW, 1):,}."
        )
    if method is not None:
        checks.one_of(method, "horizon_method", METHODS)
    paths = PATHS if paths is None else checks.whole_number(paths, "paths", LEAST_PATHS, MOST_PATHS)
    for member in _members(model) if days > 1 else ():
        if (method or _default(member)) != "paths":
            continue
        if type(member.parts.volatility) not in RESPONSES:
            raise InputError(
                f"Model {member.name!r} cannot be simulated: no recursion for paths is known for "
                f"its {member.parts.volatility.title} volatility. Set horizon_method to 'sqrt' or "
                "'overlap'."
            )
        if paths < (needed := math.ceil(1 / (1 - levels.max()) - 1e-6)):
            raise InputError(
                f"{paths:,} paths are too few for the level {levels.max():g}. Give at least "
                f"{needed:,} paths, or a lower level."
            )
    return Horizon(days, method, paths)


def check_horizon(
    model: ModelLike,
    horizon: int,
    window: int = 1000,
    levels: float | Iterable[float] = 0.99,
    horizon_method: str | None = None,
    paths: int | None = None,
) -> dict[str, Any]:
    """Check that a model can forecast a horizon, and return the method that it would use.

    The arguments are those of `rolling_forecast`. Raises `InputError` if they do not fit together.

    Returns
    -------
    dict
        The `method`, and the number of `paths` if any are simulated. The members of a blend may
        differ in their methods, as in "overlap+paths".

    Examples
    --------
    >>> check_horizon("blend", 10), check_horizon("hs", 10)
    ({'method': 'paths', 'paths': 20000}, {'method': 'overlap'})
    """
    chosen, confidence = catalogue.model(model), checks.confidence_levels(levels)
    read = checked(chosen, window, confidence, horizon, horizon_method, paths)
    used = sorted({horizon_method or _default(member) for member in _members(chosen)})
    return {"method": "+".join(used)} | ({"paths": read.paths} if "paths" in used else {})


def _default(model: Composed) -> str:
    return "overlap" if model.refit is None else "paths"


def _members(model: Model) -> list[Composed]:
    if isinstance(model, Blend):
        return [each for member in model.members for each in _members(member)]
    assert isinstance(model, Composed)
    return [model]
