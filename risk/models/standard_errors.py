"""Standard errors of a fit, from numerical derivatives of its objective."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from risk.arrays import Floats
from risk.models.filtering import FilteredReturns, Parts
from risk.volatility.base import Estimates

#: From some parameters to each day's term of a log-likelihood, or to the parameters as reported.
Function = Callable[[Floats], Floats]

#: Differences span this share of a parameter's standard error, were the others known.
_SPAN = 0.02
#: They also stay within this share of the parameter, or of 1, lest they step over a limit.
_WIDEST = 1e-4
#: The size of a residual gives the likelihood a kink where that residual is 0, and the mean often
#: ends on one. Its curvature is then taken over a span that holds many.
_SPAN_ON_A_KINK = 0.5
#: A score of this many standard deviations means that a limit holds the parameter back.
_HELD_BACK = 0.01


def named(parts: Parts, paths: FilteredReturns) -> dict[str, float]:
    """Return a fit's mean, volatility and distribution parameters by name."""
    fits = paths.estimates
    assert fits.shape is not None
    found = {"mean": float(paths.offset[0] + fits.mean[0])}
    own = parts.volatility.describe(fits.parameters[0])
    prefix = "mean_" if "log_square_mean" in own else ""  # Log-GARCH has such terms of its own.
    for kind, terms in (("ar", fits.ar), ("ma", fits.ma)):
        for lag, term in enumerate([] if terms is None else terms[0].tolist(), start=1):
            found[f"{prefix}{kind}[{lag}]"] = term
    return found | own | dict(zip(parts.tail.law.shape_names, fits.shape[0].tolist(), strict=True))


def parameter_count(parts: Parts, paths: FilteredReturns) -> int:
    """Count the parameters that are estimated from the data."""
    if parts.volatility.is_estimated:
        return len(named(parts, paths))
    return (not parts.fits_mean) + len(parts.tail.law.shape_names)


# A step past a limit may give NaN, which leaves that parameter without a standard error.
@np.errstate(all="ignore")
def estimate(parts: Parts, paths: FilteredReturns) -> tuple[dict[str, float], dict[str, float]]:
    """Return a fit's plain and robust standard errors, by parameter name.

    Each stage of the fit treats the estimates of earlier stages as known.
    """
    volatility, law, fits, y = parts.volatility, parts.tail.law, paths.estimates, paths.descaled
    assert fits.shape is not None
    means = [np.empty((1, 0)) if terms is None else terms for terms in (fits.ar, fits.ma)]
    # The mean is in units of the data's spread, so that every parameter is of order 1.
    spread = float(y.std())
    pieces = [fits.mean / spread, means[0][0], means[1][0], fits.parameters[0], fits.shape[0]]
    point, edges = np.concatenate(pieces), np.cumsum([piece.size for piece in pieces])[:-1]
    level, ar, ma, own, shape = np.split(np.arange(point.size), edges)

    def estimates(at: Floats) -> Estimates:
        moved = replace(fits, mean=spread * at[level], parameters=at[None, own])
        moved = replace(moved, shape=at[None, shape])
        return moved if fits.ar is None else replace(moved, ar=at[None, ar], ma=at[None, ma])

    def likelihood(at: Floats) -> Floats:
        e = estimates(at).residuals(y)
        sigma = volatility.sigma(at[None, own], e)[0, :-1]
        return law.log_density(e[0] / sigma, at[shape]) - np.log(sigma)

    def of_mean(at: Floats) -> Floats:
        # The window's own mean is taken before any scale.
        values = y if parts.fits_mean else paths.returns - paths.offset
        return _least_squares(estimates(at).residuals(values)[0])

    def of_volatility(at: Floats) -> Floats:
        return _least_squares(volatility.own_errors(at[own], paths.residuals[0]))

    mean, searched = [*level, *ar, *ma], list(own[volatility.searched])
    stages: list[tuple[Function, list[int]]] = []
    if volatility.own_errors(fits.parameters[0], paths.residuals[0]) is not None:
        stages += [(of_mean, mean), (of_volatility, searched)]
    else:
        stages += [(of_mean, mean)] * (not parts.fits_mean)
        stages += [(likelihood, [*mean * parts.fits_mean, *searched, *shape])] * bool(searched)

    def reported(at: Floats) -> Floats:
        return np.array(list(named(parts, replace(paths, estimates=estimates(at))).values()))

    if not parts.fits_mean:
        spread = float(paths.returns.std())
    # The mean, if a step in it could change the sign of a residual.
    kinked = [0] if np.abs(paths.residuals).min() < 2 * _WIDEST * y.std() else []
    names = list(named(parts, paths))
    found: dict[int, Floats] = {}
    for terms, moving in stages:
        found |= _errors(terms, reported, point, moving, kinked) if moving else {}
    plain, robust = ({names[k]: float(found[k][i]) for k in sorted(found)} for i in (0, 1))
    return plain, robust


def _least_squares(errors: Floats | None) -> Floats:
    """Return each day's normal log-likelihood, at the variance of these errors."""
    assert errors is not None
    variance = np.mean(errors**2)
    return np.asarray(-0.5 * (errors**2 / variance + np.log(variance)))


def _slopes(function: Function, point: Floats, moves: Floats) -> Floats:
    """Differentiate a function by central differences, with a row for each move."""
    return np.array([(function(point + m) - function(point - m)) / (2 * m.sum()) for m in moves])


def _errors(
    terms: Function, reported: Function, point: Floats, moving: list[int], kinked: list[int]
) -> dict[int, Floats]:
    """Return plain and robust standard errors, by the index of the reported parameter.

    `terms` gives each day's log-likelihood. Only the parameters indexed by `moving` count as
    estimated.
    """
    axes, sizes = np.eye(point.size)[moving], np.maximum(np.abs(point[moving]), 1)
    scores = _slopes(terms, point, axes * 1e-7 * sizes[:, None])
    precision = np.sqrt(np.square(scores).sum(axis=1))
    steps = np.fmin(_SPAN / precision, _WIDEST * sizes)
    steps = np.where(np.isin(moving, kinked), np.fmin(_SPAN_ON_A_KINK / precision, 0.02), steps)
    moves, curvature = axes * steps[:, None], np.empty((len(moving), len(moving)))
    for i, j in combinations_with_replacement(range(len(moving)), 2):
        along, across = moves[i] + moves[j], moves[i] - moves[j]
        change = terms(point + across) + terms(point - across)
        change -= terms(point + along) + terms(point - along)
        curvature[i, j] = curvature[j, i] = change.sum() / (4 * steps[i] * steps[j])

    # As in arch, a parameter at a limit counts as free, so long as the curvature is a maximum's.
    free = np.isfinite(np.diag(curvature)) & (precision > 1e-6)
    push = np.abs(scores.sum(axis=1)) / precision
    while free.any() and not _is_definite(curvature[np.ix_(free, free)]):
        hardest = np.argmax(np.where(free, push, -1))
        free[hardest if push[hardest] > _HELD_BACK else slice(None)] = False
    slopes = _slopes(reported, point, axes * 1e-6 * sizes[:, None]).T
    plain = np.linalg.inv(curvature[np.ix_(free, free)])
    robust = plain @ (scores[free] @ scores[free].T) @ plain
    found = {}
    for place in np.flatnonzero(slopes.any(axis=1)).tolist():
        slope = slopes[place, free]
        variances = np.array([slope @ plain @ slope, slope @ robust @ slope])
        found[place] = np.sqrt(np.where(variances > 0, variances, np.nan))
    return found


def _is_definite(matrix: Floats) -> bool:
    scaled = matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    return bool(np.isfinite(scaled).all() and np.linalg.eigvalsh(scaled)[0] > 1e-9)
