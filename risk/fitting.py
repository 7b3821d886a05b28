"""One fit of a model, opened up."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from risk import checks
from risk.forecasting import LEVELS, holdout_timeline
from risk.models import filtering
from risk.models.base import Model
from risk.models.blend import Blend
from risk.models.catalogue import ModelLike
from risk.models.composed import Composed
from risk.models.soundness import is_sound
from risk.models.timeline import Timeline


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A model's estimates. What a model does not have, or a failed fit did not give, is None."""

    model: Model
    returns: "pd.Series[float]"
    #: As in a forecast: "ok", or what a forecast would do instead.
    status: str
    #: In the unit of the returns. With a scale, the volatility's are for the descaled returns.
    parameters: dict[str, float] = field(default_factory=dict)
    #: Of the returns as given, under the law that the fit assumes: normal for an empirical tail.
    log_likelihood: float | None = None
    #: Each day's conditional standard deviation, the scale included.
    volatility: "pd.Series[float] | None" = None
    scale: "pd.Series[float] | None" = None
    bandwidth: float | None = None
    #: The fits of a blend's members.
    members: tuple["Fit", ...] = ()

    def summary(self) -> str:
        """The estimates as a small table of text."""
        first, last = (checks.label(key) for key in self.returns.index[[0, -1]])
        rows = {"returns": f"{self.returns.size:,}, from {first} to {last}", "status": self.status}
        if self.log_likelihood is not None:
            rows["log-likelihood"] = f"{self.log_likelihood:.3f}"
        figures = dict(self.parameters)
        if self.scale is not None and self.bandwidth is not None:
            figures |= {"bandwidth": self.bandwidth, "last scale": self.scale.iloc[-1]}
        if self.volatility is not None:
            figures["last volatility"] = self.volatility.iloc[-1]
        rows |= {name: f"{value:.6g}" for name, value in figures.items()}
        lines = [f"  {name:<18}{text}" for name, text in rows.items()]
        own = "\n".join([f"{self.model.name}: {self.model.description}", *lines])
        return "\n\n".join([own, *(member.summary() for member in self.members)])

    def __repr__(self) -> str:
        return self.summary()


def fit(returns: checks.Values, model: ModelLike) -> Fit:
    """Fit a model to all of `returns`, exactly as `forecast` does, and show the estimates."""
    timeline, chosen = holdout_timeline(returns, model, last=0)
    return _fit(chosen, timeline)


def _fit(model: Model, timeline: Timeline) -> Fit:
    today, index = np.array([timeline.window - 1]), timeline.history.index
    status = model.outlook(timeline, today).measures(np.array(LEVELS[:1]), np.zeros(1)).status[0, 0]
    found: dict[str, Any] = {}
    if isinstance(model, Blend):
        found["members"] = tuple(_fit(member, timeline) for member in model.members)
    elif isinstance(model, Composed) and model.refit and not timeline.constant[-1]:
        found = _estimates(model, timeline)
    return Fit(model, pd.Series(timeline.history.values, index), status, **found)


def _estimates(model: Composed, timeline: Timeline) -> dict[str, Any]:
    row, today, index = np.array([0]), np.array([timeline.window - 1]), timeline.history.index
    paths, tail = filtering.run(model.parts, timeline, today, after=0), model.parts.tail
    if not is_sound(model.parts, paths, timeline.window, row, today)[0]:
        return {}
    filtered = filtering.for_tail(paths, tail, timeline, row, today, today)
    mean = {"mean": float(paths.offset[0] + paths.estimates.mean[0])}
    z = (paths.descaled[0] - paths.estimates.mean[0]) / paths.volatility[0, :-1]
    sigma = paths.sigma[0, :-1]
    found: dict[str, Any] = {
        "parameters": mean
        | model.parts.volatility.describe(paths.estimates.parameters[0])
        | tail.describe(filtered),
        "log_likelihood": float(np.sum(tail.law.log_density(z, filtered.shape[0]) - np.log(sigma))),
        "volatility": pd.Series(sigma, index, name="volatility"),
    }
    if paths.scale is not None and paths.bandwidth is not None:
        found["scale"] = pd.Series(paths.scale[0], index, name="scale")
        found["bandwidth"] = float(paths.bandwidth[0])
    return found
