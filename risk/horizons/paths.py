"""Filtered simulation of whole paths (Barone-Adesi, Giannopoulos and Vosper, 1999).

Paths have no drift. A window's mean is mostly noise, which a horizon of h days multiplies by h.
An ARMA mean brings only its movements about that level.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from risk import arma
from risk.arrays import Flags, Floats, Indices
from risk.horizons import paths_kernel, time_zones
from risk.horizons.responses import RESPONSES, Response
from risk.models.base import WithSigma
from risk.models.fitted_windows import FittedWindows
from risk.tails.base import Filtered, Outlook, Windows
from risk.tails.empirical import Empirical, SampleOutlook, VolatilityWeighted

#: A law is drawn from as this many equally likely values, interpolated between some quantiles.
_VALUES, _KNOTS = 2**14, 129
#: Paths have exploded if they spread this much further than if every day moved by the window's
#: largest return, or by three times the volatility where that is more.
_EXPLODED = 1.5


@dataclass(frozen=True)
class Simulated:
    """The simulated losses of several forecasts, with a row for each."""

    #: The loss on each path, and the root mean square of those.
    losses: Floats
    spread: Floats
    #: The root of the summed daily variances, as the paths expect them.
    sigma: Floats
    exploded: Flags

    def outlook(self, rows: Indices) -> Outlook:
        # In units of their spread, one day's tail shows where to look for the next day's.
        unit, count = np.where(self.spread[rows] > 0, self.spread[rows], 1.0), self.losses.shape[1]
        values = (self.losses[rows] / unit[:, None]).ravel()
        sample = Windows(values, np.arange(count - 1, values.size, count), count)
        return WithSigma(SampleOutlook(sample, unit), self.sigma[rows])


@np.errstate(all="ignore")
def simulate(source: FittedWindows, days: int, count: int) -> Simulated:
    """Simulate the total loss on `count` paths of `days` days, for each fitted window."""
    filtered, size = source.filtered(), source.days.size
    response, calm, scale = _volatility(source, days)
    echo, drift = _mean(source, days)
    if not echo.size:  # An ARMA mean has the returns' autocorrelation already.
        scale = scale * time_zones.stretch(source.timeline.lag_correlation(source.days), days)
    seed = getattr(source.parts.tail, "seed", 0)
    seeds = [
        np.random.SeedSequence([seed, key]).generate_state(1, np.uint64)[0]
        for key in filtered.keys().tolist()
    ]
    losses, variance = np.empty((size, count)), np.empty(size)
    paths_kernel.simulate(
        np.array(seeds),
        _innovations(source, filtered),
        response.family,
        response.constants,
        response.linear(calm),
        response.weights,
        echo,
        drift,
        scale,
        source.timeline.net(source.days),
        losses,
        variance,
    )
    largest = np.abs(source.returns()).max(axis=1)
    if source.paths is not None:
        largest = np.maximum(largest, 3 * filtered.sigma)
    spread = np.sqrt([np.square(row).mean() for row in losses])
    sound = np.isfinite(variance) & (spread <= _EXPLODED * days**0.5 * largest)
    return Simulated(losses, spread, np.sqrt(variance), ~sound)


def _volatility(source: FittedWindows, days: int) -> tuple[Response, Floats, Floats]:
    """Return the volatility inputs of a path simulation, with a row for each forecast.

    They are the response to shocks, the volatility on each day ahead if no shock comes, and the
    scale that multiplies the returns.
    """
    volatility, paths, size = source.parts.volatility, source.paths, source.days.size
    respond = RESPONSES[type(volatility)]
    if paths is None:
        return respond(volatility, np.empty((size, 0)), days), np.ones((size, days)), np.ones(size)
    # As for one day, the volatility of `vwhs-` has not yet seen the last return.
    seen = source.last + (not isinstance(source.parts.tail, VolatilityWeighted))
    parameters = paths.estimates.parameters[source.rows]
    residuals = np.pad(paths.residuals[source.rows], [(0, 0), (0, days)])
    residuals[np.arange(residuals.shape[1]) >= seen[:, None]] = 0.0
    ahead = seen[:, None] + np.arange(days)
    calm = np.take_along_axis(volatility.sigma(parameters, residuals), ahead, axis=1)
    scale = np.ones(size) if paths.scale is None else paths.scale[source.rows, -1]
    return respond(volatility, parameters, days), calm, scale


def _mean(source: FittedWindows, days: int) -> tuple[Floats, Floats]:
    """Return the ARMA mean's impulse response, and its forecast for each day ahead."""
    size, paths = source.days.size, source.paths
    if paths is None or (ar := paths.estimates.ar) is None or (ma := paths.estimates.ma) is None:
        return np.empty((size, 0)), np.zeros((size, days))
    echo, drift = np.empty((size, days - 1)), np.empty((size, days))
    for k, (row, last) in enumerate(zip(source.rows, source.last, strict=True)):
        echo[k] = arma.ahead(np.ones(1), ar[row], ma[row], days - 1)
        drift[k] = arma.ahead(paths.residuals[row, : last + 1], ar[row], ma[row], days)
    return echo, drift


def _innovations(source: FittedWindows, filtered: Filtered) -> Floats:
    """Return equally likely standardised returns to draw from, with a mean of 0."""
    tail, size = source.parts.tail, source.days.size
    if not isinstance(tail, Empirical):
        ones = np.ones(size)
        standard = tail.outlook(replace(filtered, mean=0 * ones, sigma=ones, sigma_today=ones))
        scores = special.ndtri((np.arange(_VALUES) + 0.5) / _VALUES)
        knots = np.linspace(scores[0], scores[-1], _KNOTS)
        quantiles = np.array([standard.quantile(p * ones) for p in special.ndtr(knots)])
        z = np.array([-np.interp(scores, knots, row) for row in quantiles.T])
    elif source.paths is None:
        z = source.returns()
    else:
        z = source.in_window(source.paths.residuals) / source.divisors()
    return np.asarray(z - z.mean(axis=1, keepdims=True))
