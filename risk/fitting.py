"""Fitting a model once, to inspect its parameters, standard errors and volatility."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from risk import checks, doubts
from risk.forecasting import LEVELS, holdout_timeline
from risk.models import filtering, standard_errors, suspensions
from risk.models.base import Model
from risk.models.blend import Blend
from risk.models.catalogue import ModelLike
from risk.models.composed import MOSTLY_STALE, Composed
from risk.models.plausibility import is_sound
from risk.models.timeline import Timeline


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A model fitted to one series: its parameters, standard errors and volatility.

    `fit` returns it. What the model does not have, or a failed fit did not give, is None.
    """

    model: Model
    returns: "pd.Series[float]"
    #: As in a forecast: "ok", or what a forecast would do instead.
    status: str
    #: In the unit of the returns. With a scale, the volatility's are for the descaled returns.
    parameters: dict[str, float] = field(default_factory=dict)
    #: Of the returns as given, under the law that the fit assumes: normal for an empirical tail.
    log_likelihood: float | None = None
    #: Each day's conditional standard deviation, the scale included. Days of stale prices are
    #: missing here, and from the log-likelihood.
    volatility: "pd.Series[float] | None" = None
    scale: "pd.Series[float] | None" = None
    bandwidth: float | None = None
    #: The fits of a blend's members.
    members: tuple["Fit", ...] = ()
    #: From the curvature of the likelihood, for the parameters that have them. NaN where a
    #: parameter is at a limit that leaves it none, or the data do not determine it.
    standard_errors: dict[str, float] = field(default_factory=dict)
    #: Those that also hold if the law is wrong (Bollerslev and Wooldridge, 1992).
    robust_standard_errors: dict[str, float] = field(default_factory=dict)
    #: How many of the likelihood's parameters come from the data. A scale is not counted.
    parameter_count: int | None = None

    @property
    def information_criteria(self) -> dict[str, float]:
        """The fit's information criteria: `aic` and `bic` as in arch, and rugarch's four."""
        if self.log_likelihood is None or self.parameter_count is None:
            return {}
        n = (self.returns if self.volatility is None else self.volatility).size
        k, deviance = self.parameter_count, -2 * self.log_likelihood
        return {
            "aic": deviance + 2 * k,
            "bic": deviance + k * math.log(n),
            "akaike": (deviance + 2 * k) / n,
            "bayes": (deviance + k * math.log(n)) / n,
            "shibata": deviance / n + math.log((n + 2 * k) / n),
            "hannan_quinn": (deviance + 2 * k * math.log(math.log(n))) / n,
        }

    @property
    def aic(self) -> float | None:
        """Akaike's information criterion."""
        return self.information_criteria.get("aic")

    @property
    def bic(self) -> float | None:
        """Schwarz's Bayesian information criterion."""
        return self.information_criteria.get("bic")

    def summary(self) -> str:
        """Format the estimates, their standard errors and the information criteria as text.

        Examples
        --------
        >>> from arch.data import sp500
        >>> percent = 100 * np.log(sp500.load()["Close"]).diff().iloc[-1000:]
        >>> print(fit(percent, "fhs-garch").summary())  # doctest: +ELLIPSIS
        fhs-garch: Filtered historical simulation, GARCH volatility
          returns           1,000, from 2015-01-12 to 2018-12-31
          status            ok
          log-likelihood    -1107.388
          AIC               2222.776
        ...
          beta[1]           0.752...
          standard error           plain        t      p      robust        t      p
        ...
            of beta[1]           0.03423    21.98  0.000     0.05187    14.51  0.000
        """
        first, last = (checks.label(key) for key in self.returns.index[[0, -1]])
        rows = {"returns": f"{self.returns.size:,}, from {first} to {last}", "status": self.status}
        if self.log_likelihood is not None:
            rows["log-likelihood"] = f"{self.log_likelihood:.3f}"
        if criteria := self.information_criteria:
            rows |= {name.upper(): f"{criteria.pop(name):.3f}" for name in ("aic", "bic")}
            for name, value in criteria.items():
                rows[name.replace("_", "-").title()] = f"{value:.5f} per return"
        figures = dict(self.parameters)
        if self.scale is not None and self.bandwidth is not None:
            figures |= {"bandwidth": self.bandwidth, "last scale": self.scale.iloc[-1]}
        if self.volatility is not None:
            figures["last volatility"] = self.volatility.iloc[-1]
        rows |= {name: f"{value:.6g}" for name, value in figures.items()}
        lines = [f"  {name:<18}{text}" for name, text in rows.items()]
        own = "\n".join([f"{self.model.name}: {self.model.description}", *lines, *self._errors()])
        return "\n\n".join([own, *(member.summary() for member in self.members)])

    def _errors(self) -> list[str]:
        """Format the table of standard errors, with t statistics and two-sided p-values."""
        if not self.standard_errors:
            return []
        heads = "".join(f"{kind:>12}{'t':>9}{'p':>7}" for kind in ("plain", "robust"))
        lines = [f"  {'standard error':<18}{heads}"]
        for name, plain in self.standard_errors.items():
            cells = ""
            for error in (plain, self.robust_standard_errors[name]):
                t = self.parameters[name] / error
                cells += f"{error:>12.4g}{t:>9.2f}{math.erfc(abs(t) / math.sqrt(2)):>7.3f}"
            none = "none: it is at a limit, or the data do not determine it"
            lines.append(f"    of {name:<13}{none if math.isnan(plain) else cells}")
        return lines

    def __repr__(self) -> str:
        return self.summary()


def fit(returns: checks.Values, model: ModelLike) -> Fit:
    """Fit a model to all of the log returns, as `forecast` does. The estimates are in their unit.

    Examples
    --------
    >>> from arch.data import sp500
    >>> found = fit(np.log(sp500.load()["Close"]).diff().iloc[-1000:], "garch-t")
    >>> round(found.parameters["beta[1]"], 2), round(found.standard_errors["beta[1]"], 2)
    (0.82, 0.04)
    """
    timeline, chosen = holdout_timeline(returns, model, last=0)
    doubts.warn(doubts.about_returns(timeline.history.values))
    return _fit(chosen, timeline)


def _fit(model: Model, timeline: Timeline) -> Fit:
    today, index = np.array([timeline.window - 1]), timeline.history.index
    status = model.outlook(timeline, today).measures(np.array(LEVELS[:1]), np.zeros(1)).status[0, 0]
    found: dict[str, Any] = {}
    if isinstance(model, Blend):
        found["members"] = tuple(_fit(member, timeline) for member in model.members)
    elif isinstance(model, Composed) and model.refit and not timeline.constant[-1]:
        found = {} if MOSTLY_STALE in status else _estimates(model, _traded(model, timeline))
    return Fit(model, pd.Series(timeline.history.values, index), status, **found)


def _traded(model: Composed, timeline: Timeline) -> Timeline:
    """Return the history of returns without its runs of stale prices, as a forecast sees it."""
    if not model.disturbed(timeline)[-1]:
        return timeline
    left = suspensions.traded(timeline.history.values)
    history = checks.History(left.values, timeline.history.index[left.kept])
    return Timeline(history, left.kept.size, timeline.cache, fit_once=True, breaks=left.breaks)


def _estimates(model: Composed, timeline: Timeline) -> dict[str, Any]:
    row, today, index = np.array([0]), np.array([timeline.window - 1]), timeline.history.index
    paths, tail = filtering.run(model.parts, timeline, today, after=0), model.parts.tail
    if not is_sound(model.parts, paths, timeline.window, row, today)[0]:
        return {}
    filtered = filtering.for_tail(paths, tail, timeline, row, today, today)
    z, sigma = paths.residuals[0] / paths.volatility[0, :-1], paths.sigma[0, :-1]
    plain, robust = standard_errors.estimate(model.parts, paths)
    found: dict[str, Any] = {
        "parameters": standard_errors.named(model.parts, paths) | tail.describe(filtered),
        "standard_errors": plain,
        "robust_standard_errors": robust,
        "parameter_count": standard_errors.parameter_count(model.parts, paths),
        "log_likelihood": float(np.sum(tail.law.log_density(z, filtered.shape[0]) - np.log(sigma))),
        "volatility": pd.Series(sigma, index, name="volatility"),
    }
    if paths.scale is not None and paths.bandwidth is not None:
        found["scale"] = pd.Series(paths.scale[0], index, name="scale")
        found["bandwidth"] = float(paths.bandwidth[0])
    return found
