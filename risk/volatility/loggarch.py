"""The volatilities Log-GARCH (Geweke, 1986) and FI-Log-GARCH (Feng and others, 2020).

Both are linear models of the centred log squares y: phi(B) (1 - B)^d y = theta(B) e, fitted by
least squares: conditional on the start for the ARMA part, and with Haslett and Raftery's weights
for the fractional difference.

An ARMA mean of the returns is fitted first, by least squares too. A joint fit would have no
minimum: it could take any one log square to minus infinity.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from risk import arma, checks
from risk.arrays import Floats
from risk.distributions import Law
from risk.long_memory import MAX_D, difference_weights, fractional_innovations, log_squares
from risk.volatility.base import (
    OBSERVATIONS_PER_PARAMETER,
    Estimates,
    OrderedVolatility,
    rounded,
    standardised,
)

_MAX_PARTIAL = 0.9999
_MONTH = 21


def _lag_polynomial(partials: Floats) -> Floats:
    """Build the stationary lag polynomial 1 - c_1 B - ... from partial autocorrelations."""
    coefficients = np.empty(0)
    for partial in partials:
        coefficients = np.append(coefficients - partial * coefficients[::-1], partial)
    return np.append(1.0, -coefficients)


@dataclass(frozen=True)
class LogGarch(OrderedVolatility):
    """Log-GARCH: sigma = C exp(prediction / 2), where C gives residuals a mean square of 1.

    A row of parameters is the unit of the data, the mean of y, C, d, and the partial
    autocorrelations of phi and of theta. `lags` cuts the predictor short, as ufRisk does at 50.

    Once a scale is taken out, least squares often ends with an MA term of -1, which undoes the
    smoother: a month of large returns then lowers the forecast, without limit. As with GARCH's
    alpha >= 0, such minima are ruled out, and at worst the volatility is constant.
    """

    lags: int | None = None

    title = "Log-GARCH"
    order_rule = "p >= 1 and p >= q"
    #: (d, first AR term, first MA term) from which to search.
    starts: ClassVar[tuple[tuple[float, float, float], ...]] = ((0, 0.98, 0.93), (0, 0.5, 0.4))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lags is not None:
            object.__setattr__(self, "lags", checks.whole_number(self.lags, "lags", 1))

    def takes(self, p: int, q: int) -> bool:
        return p >= q and (p >= 1 or self.long_memory)

    @property
    def least_observations(self) -> int:
        return OBSERVATIONS_PER_PARAMETER * (
            2 + self.long_memory + sum(self.order) + sum(self.arma)
        )

    def _polynomials(self, theta: Floats) -> tuple[Floats, Floats]:
        ar, ma = np.split(theta[1:], [self.order[0]])
        return _lag_polynomial(ar), _lag_polynomial(ma)

    def estimate(self, windows: Floats, law: Law, with_mean: bool) -> Estimates:
        rows, centre, unit = standardised(windows, with_mean)
        if not self.has_arma:
            return self._estimate(rows, centre, unit)
        ar, ma = (np.full((len(rows), lags), np.nan) for lags in self.arma)
        for k in np.flatnonzero(np.isfinite(rows).all(axis=1)):
            ar[k], ma[k], _ = arma.least_squares(rounded(rows[k]), *self.arma)
        rows, _, share = standardised(rows - arma.predictions(rows, ar, ma)[:, :-1], False)
        return replace(self._estimate(rows, centre, unit * share), ar=ar, ma=ma)

    def _estimate(self, rows: Floats, centre: Floats, unit: Floats) -> Estimates:
        parameters = np.full((len(rows), 4 + sum(self.order)), np.nan)
        for k in np.flatnonzero(np.isfinite(rows).all(axis=1)):
            y = log_squares(rows[k], 1.0)
            theta = self._least_squares(rounded(y - y.mean()))
            shape = np.exp(self._predict(theta, y - y.mean())[:-1] / 2)
            parameters[k] = [unit[k], y.mean(), np.sqrt(np.mean((rows[k] / shape) ** 2)), *theta]
        return Estimates(parameters, centre, np.isfinite(parameters).all(axis=1))

    @property
    def searched(self) -> slice:
        return slice(4 - self.long_memory, None)

    def own_errors(self, parameters: Floats, residuals: Floats) -> Floats:
        return self._errors(parameters[3:], log_squares(residuals, parameters[0]) - parameters[1])

    def _errors(self, theta: Floats, y: Floats) -> Floats:
        from scipy.signal import lfilter

        differenced = fractional_innovations(y, theta[0]) if self.long_memory else y
        return np.asarray(lfilter(*self._polynomials(theta), differenced))

    def _least_squares(self, y: Floats) -> Floats:
        from scipy.optimize import least_squares

        p, q = self.order
        skip = int(not self.long_memory)  # Without long memory, d is no parameter.

        def errors(free: Floats) -> Floats:
            return self._errors(np.append([0.0] * skip, free), y)

        high = np.array([MAX_D] + [_MAX_PARTIAL] * (p + q))
        low = np.append(0.0, -high[1:])
        minima = []
        for d, ar, ma in self.starts:
            start = np.concatenate([[d], ar * (np.arange(p) == 0), ma * (np.arange(q) == 0)])
            fit = least_squares(errors, start[skip:], bounds=(low[skip:], high[skip:]), ftol=1e-10)
            if fit.success:
                minima.append((fit.cost, np.append([0.0] * skip, fit.x)))
        allowed = [each for each in minima if self._weights(each[1], _MONTH).sum() >= 0]
        if not allowed:
            return np.full(1 + p + q, 0.0 if minima else np.nan)
        return min(allowed, key=lambda each: each[0])[1]

    def _weights(self, theta: Floats, count: int) -> Floats:
        """Return the weight of each earlier day in the prediction of a log square."""
        from scipy.signal import lfilter

        inverse = lfilter(*self._polynomials(theta), difference_weights(theta[0], count + 1))
        return np.asarray(-inverse[1:])

    def _predict(self, theta: Floats, y: Floats) -> Floats:
        """Return the one-step prediction of each log square, and of the next."""
        from scipy.signal import lfilter

        weights = self._weights(theta, min(self.lags or y.size, y.size))
        # A direct sum: by FFT, later days would reach the last bits of earlier ones.
        return np.append(0.0, lfilter(weights, [1.0, 0.0], y))

    def sigma(self, parameters: Floats, residuals: Floats) -> Floats:
        paths = []
        for row, x in zip(parameters, residuals, strict=True):
            unit, centre, constant = row[:3]
            prediction = self._predict(row[3:], log_squares(x, unit) - centre)
            paths.append(unit * constant * np.exp(prediction / 2))
        return np.array(paths)

    def describe(self, parameters: Floats) -> dict[str, float]:
        unit, centre, constant, d = parameters[:4].tolist()
        ar, ma = self._polynomials(parameters[3:])
        return {
            "log_square_mean": centre + 2 * float(np.log(unit)),
            "constant": constant * float(np.exp(-centre / 2)),
            **({"d": d} if self.long_memory else {}),
            **{f"ar[{lag}]": -float(ar[lag]) for lag in range(1, ar.size)},
            **{f"ma[{lag}]": float(ma[lag]) for lag in range(1, ma.size)},
        }


@dataclass(frozen=True)
class FiLogGarch(LogGarch):
    """FI-Log-GARCH: Log-GARCH with long memory.

    It is fitted from two starting points, since the fit often has two minima.
    """

    title = "FI-Log-GARCH"
    long_memory = True
    order_rule = "p >= q"
    starts = ((0.01, 0.98, 0.93), (0.4, 0.2, 0.6))
