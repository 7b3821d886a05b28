"""Fitting a model's scale and volatility, and standardising the returns by them."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from risk.arrays import Floats, Indices
from risk.compiled import kernel
from risk.models.timeline import Timeline
from risk.scale.estimators import DataDrivenScale, Scale
from risk.tails.base import Filtered, Tail, Windows
from risk.volatility.base import Estimates, Volatility, rounded


@dataclass(frozen=True)
class Parts:
    """The three parts of a model: return = scale x volatility x an innovation from the tail."""

    scale: Scale | None
    volatility: Volatility
    tail: Tail

    def __post_init__(self) -> None:
        if isinstance(self.scale, DataDrivenScale):
            self.scale.check_memory(self.volatility.long_memory)

    @property
    def fits_mean(self) -> bool:
        """Whether the mean return is fitted with the volatility, not subtracted beforehand."""
        return self.tail.fits_mean or self.volatility.has_arma


@dataclass(frozen=True)
class FilteredReturns:
    """The returns, residuals and volatility of each fit, over its window and the days after it."""

    returns: Floats
    #: The mean that was taken out before the fit, or 0.
    offset: Floats
    #: Over the fitted window; it stays at its last value afterwards. None without a scale.
    scale: Floats | None
    bandwidth: Floats | None
    estimates: Estimates
    #: The returns less the offset, over the scale.
    descaled: Floats
    #: What is left of those once their fitted mean is taken out. The volatility runs on these.
    residuals: Floats
    #: Their volatility, with a last column for the day after.
    volatility: Floats
    #: Scale times volatility.
    sigma: Floats

    def about_constant_mean(self) -> "FilteredReturns":
        """Return a copy whose residuals are taken about a constant mean, not the ARMA mean."""
        fits = replace(self.estimates, ar=None, ma=None)
        return replace(self, estimates=fits, residuals=fits.residuals(self.descaled))


# What goes wrong here is caught by `plausibility`, and named in the status.
@np.errstate(all="ignore")
def run(parts: Parts, timeline: Timeline, fit_days: Indices, after: int) -> FilteredReturns:
    """Fit scale and volatility to the windows ending on `fit_days`, and filter the returns.

    Each fit's volatility is also computed for `after` more days, with the same parameters.
    """
    values, n, cache = timeline.history.values, timeline.window, timeline.cache
    volatility, tail = parts.volatility, parts.tail
    x = Windows(values, fit_days + after, n + after).rows()
    data = (
        hashlib.sha256(values[fit_days[0] - n + 1 : fit_days[-1] + 1].data).digest(),
        (fit_days - fit_days[0]).tobytes(),
    )
    offset = np.zeros(len(x)) if parts.fits_mean else x[:, :n].mean(axis=1)
    y = x if parts.fits_mean else x - offset[:, None]

    scale = bandwidth = extended = None
    if (smoother := parts.scale) is not None:
        scale, bandwidth = cache._get(
            (data, smoother, volatility.long_memory),
            lambda: smoother.estimate(x[:, :n], volatility.long_memory),
        )
        extended = np.pad(scale, [(0, 0), (0, after + 1)], mode="edge")
        y = y / extended[:, :-1]

    def estimate() -> Estimates:
        windows = np.ascontiguousarray(y[:, :n])
        fits = volatility.estimate(windows, tail.law, parts.fits_mean)
        return fits if fits.shape is not None else replace(fits, shape=_shape(parts, windows, fits))

    fits = cache._get((data, smoother, volatility, tail.law, parts.fits_mean), estimate)
    e = fits.residuals(y)
    path = volatility.sigma(fits.parameters, e)
    sigma = path if extended is None else path * extended
    return FilteredReturns(x, offset, scale, bandwidth, fits, y, e, path, sigma)


def _shape(parts: Parts, windows: Floats, fits: Estimates) -> Floats:
    """Fit the error distribution's shape, for a volatility that was estimated without it."""
    law = parts.tail.law
    shape = np.full((len(windows), len(law.shape_names)), np.nan)
    if shape.size:
        e = fits.residuals(windows)
        z = e / parts.volatility.sigma(fits.parameters, e)[:, :-1]
        for row in np.flatnonzero(np.isfinite(z).all(axis=1)):
            shape[row] = law.estimate(rounded(z[row]))
    return shape


def for_tail(
    paths: FilteredReturns,
    tail: Tail,
    timeline: Timeline,
    rows: Indices,
    last: Indices,
    days: Indices,
) -> Filtered:
    """Build the tail model's input as of `days`: standardised losses, mean and volatility.

    `rows` and `last` give each day's row (its fit) and column in `paths`.
    """
    fits, mean = paths.estimates, paths.offset[rows]
    assert fits.shape is not None
    if tail.reads == "demeaned" or fits.ar is not None:
        scale = 1 if paths.scale is None else paths.scale[rows, -1]
        mean = fits.expected(paths.descaled)[rows, last + 1] * scale
    losses = None
    if tail.reads is not None:
        y = paths.residuals if tail.reads == "demeaned" else paths.descaled
        z = _standardised_losses(y, divisors(paths, timeline, rows, last, days))
        losses = Windows(z.ravel(), rows * z.shape[1] + last, timeline.window)
    return Filtered(
        losses=losses,
        mean=mean,
        sigma_today=paths.sigma[rows, last],
        sigma=paths.sigma[rows, last + 1],
        shape=fits.shape[rows],
        keys=lambda: timeline.keys[days],
    )


def divisors(
    paths: FilteredReturns, timeline: Timeline, rows: Indices, last: Indices, days: Indices
) -> Floats:
    """Return the volatilities by which returns are divided to standardise them.

    On a huge move after near-zero ones, as when a peg breaks, it is at least the window's standard
    deviation.
    """
    if timeline.breaks is None or not timeline.breaks.any():
        return paths.volatility
    volatility = paths.volatility.copy()
    for row, column, day in zip(rows, last, days, strict=True):
        at = np.flatnonzero(timeline.breaks[day - column : day + 1])
        spread = paths.residuals[row, : column + 1].std()
        volatility[row, at] = np.maximum(volatility[row, at], spread)
    return volatility


@kernel
def _standardised_losses(y: Floats, volatility: Floats) -> Floats:
    z = np.empty(y.shape)
    for row in range(y.shape[0]):
        for t in range(y.shape[1]):
            z[row, t] = 0.0 - y[row, t] / volatility[row, t]
    return z
