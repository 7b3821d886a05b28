"""Each volatility model's response to a shock, in the form that `paths_kernel` simulates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from risk.arrays import Floats
from risk.horizons.paths_kernel import EXPONENTIAL, LOG_SQUARE, POWER, SQUARE
from risk.long_memory import difference_weights
from risk.volatility.aparch import Aparch
from risk.volatility.base import NoVolatility, Volatility
from risk.volatility.egarch import Egarch
from risk.volatility.ewma import Ewma
from risk.volatility.figarch import Figarch
from risk.volatility.garch import Garch, Gjr
from risk.volatility.loggarch import FiLogGarch, LogGarch


@dataclass(frozen=True)
class Response:
    """The lag weights by which past shocks move a model's volatility, with a row for each fit."""

    family: int
    #: Fits x (size, fall, memory) x lags.
    weights: Floats
    #: The power, or the residual that stands for one of zero in log squares.
    constants: Floats

    def linear(self, sigma: Floats) -> Floats:
        """Return the power or log of the volatility in which its recursion is linear."""
        if self.family in (SQUARE, POWER):
            return sigma * sigma if self.family == SQUARE else sigma ** self.constants[:, None]
        return 2 * np.log(sigma)


def _response(family: int, *terms: Floats, constants: Floats | None = None) -> Response:
    weights = np.zeros((len(terms[0]), 3, max(1, *(term.shape[1] for term in terms))))
    for k, term in enumerate(terms):
        weights[:, k, : term.shape[1]] = term
    constants = np.zeros(len(weights)) if constants is None else constants.copy()
    return Response(family, weights, constants)


def _constant(volatility: NoVolatility, parameters: Floats, lags: int) -> Response:
    return _response(SQUARE, np.zeros((len(parameters), 1)))


def _ewma(volatility: Ewma, parameters: Floats, lags: int) -> Response:
    decay = np.full((len(parameters), 1), volatility.decay)
    return _response(SQUARE, 1 - decay, 0 * decay, decay)


def _garch(volatility: Garch, parameters: Floats, lags: int) -> Response:
    p = volatility.order[0]
    return _response(SQUARE, *np.split(parameters[:, 2:], [p, p + p * volatility.asymmetric], 1))


def _egarch(volatility: Egarch, parameters: Floats, lags: int) -> Response:
    p = volatility.order[0]
    return _response(EXPONENTIAL, *np.split(parameters[:, 2:], [p, 2 * p], axis=1))


def _aparch(volatility: Aparch, parameters: Floats, lags: int) -> Response:
    p = volatility.order[0]
    alpha, gamma, beta, delta = np.split(parameters[:, 2:], [p, 2 * p, -1], axis=1)
    rise, fall = alpha * (1 - gamma) ** delta, alpha * (1 + gamma) ** delta
    return _response(POWER, rise, fall - rise, beta, constants=delta[:, 0])


def _figarch(volatility: Figarch, parameters: Floats, lags: int) -> Response:
    """Return the ARCH weights of FIGARCH, 1 - (1 - phi B) (1 - B)^d / (1 - beta B)."""
    from scipy.signal import lfilter

    p, rows = volatility.order[0], []
    for theta in parameters[:, 2:]:
        phi, d, beta = theta[:p].sum(), theta[p], theta[p + 1 :].sum()
        rows.append(-lfilter([1, -phi], [1, -beta], difference_weights(d, lags + 1))[1:])
    return _response(SQUARE, np.array(rows))


def _loggarch(volatility: LogGarch, parameters: Floats, lags: int) -> Response:
    count = min(lags, volatility.lags or lags)
    rows = np.array([volatility._weights(theta, count) for theta in parameters[:, 3:]])
    return _response(LOG_SQUARE, rows, constants=1e-3 * parameters[:, 0])


#: From a volatility, its rows of parameters, and how many lags can matter. A subclass may have
#: another recursion, so it needs a line of its own.
RESPONSES: dict[type[Volatility], Callable[[Any, Floats, int], Response]] = {
    NoVolatility: _constant,
    Ewma: _ewma,
    Garch: _garch,
    Gjr: _garch,
    Egarch: _egarch,
    Aparch: _aparch,
    Figarch: _figarch,
    LogGarch: _loggarch,
    FiLogGarch: _loggarch,
}
