"""Choosing the smoother's bandwidth from the data, by iterative plug-in.

Feng, Gries and Fritz (2020) for short memory; Letmathe, Beran and Feng (2023) for long memory.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from risk import checks
from risk.arrays import Floats
from risk.errors import InputError
from risk.scale.arma_errors import MAX_ORDER, Orders, fit_arma, fit_farima
from risk.scale.equivalent_kernel import equivalent_kernel
from risk.scale.lag_window import long_run_variance
from risk.scale.smoother import Smoother
from risk.stored_options import unstored_default

LEAST_OBSERVATIONS = 50
_WIDEST = 0.49
_ROUNDS = 40

#: The power of the bandwidth at which the derivative is estimated, from 2k + 1 - 2d.
INFLATIONS: dict[str, Callable[[float], float]] = {
    "optimal": lambda rate: rate / (rate + 2),
    "naive": lambda rate: rate / (rate + 4),
    "stable": lambda rate: 0.5,
}
#: The orders among which each model of short-memory errors is chosen. The lag window needs none.
_ERRORS: dict[str, Orders | None] = {
    "lag_window": None,
    "ar": ((0, MAX_ORDER), (0, 0)),
    "ma": ((0, 0), (0, MAX_ORDER)),
    "arma": ((0, MAX_ORDER), (0, MAX_ORDER)),
}
_NO_ORDERS: Orders = ((0, 0), (0, 0))


@dataclass(frozen=True)
class Bandwidth:
    """The smoothing bandwidth that `select_bandwidth` chose, with the estimates behind it."""

    bandwidth: float
    #: The bandwidth after each round.
    iterations: tuple[float, ...]
    variance_factor: float
    #: The mean square of the trend's derivative of order degree + 1.
    curvature: float
    #: The memory parameter; None for short memory.
    d: float | None


def select_bandwidth(
    values: checks.Values,
    *,
    long_memory: bool = False,
    degree: int = 3,
    kernel_exponent: int = 1,
    start_bandwidth: float = 0.15,
    inflation: str = "optimal",
    boundary: str = "shift",
    trim: float = 0.05,
    method: str = "polynomial",
    enlarge: bool = True,
    errors: str = "lag_window",
    error_orders: Orders = _NO_ORDERS,
) -> Bandwidth:
    """Find the bandwidth for `local_polynomial` that minimises the asymptotic squared error.

    Parameters
    ----------
    values : Series or array
        Finite and equally spaced; at least 50.
    long_memory : bool
        Whether the errors about the trend are fractional noise, or have a short memory of any form.
    degree, kernel_exponent : int
        As in `local_polynomial`, but the degree must be 1 or 3.
    start_bandwidth : float
        Where the search starts.
    inflation : {"optimal", "naive", "stable"}
        How much wider the bandwidth for the derivative is.
    boundary : {"shift", "cut", "flat"}
        As in `local_polynomial`. Flat ends are no estimates, so "flat" searches as "shift" does.
    trim : float
        The share at each end whose error does not count: at least 0, and under 0.5.
    method : {"polynomial", "kernel"}
        "kernel" searches with degree 1, whatever `degree` is.
    enlarge : bool
        For short memory, whether the residuals come from a somewhat wider bandwidth.
    errors : {"lag_window", "ar", "ma", "arma"}
        For short memory, how their long-run variance is estimated: with no model, or from one
        whose orders, up to 5, are chosen by BIC.
    error_orders : ((int, int), (int, int))
        For long memory, the least and the most p, then q, of the errors' FARIMA(p, d, q). They are
        chosen by BIC, and are at most 5.

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).standard_normal(1000)
    >>> values = np.sin(np.linspace(0, 9, 1000)) + noise
    >>> round(select_bandwidth(values).bandwidth, 2)
    0.14
    >>> round(select_bandwidth(values, method="kernel", errors="ar").bandwidth, 2)
    0.08
    """
    y = checks.history(values, "values").values
    if y.size < LEAST_OBSERVATIONS:
        raise InputError(
            f"A bandwidth search needs at least {LEAST_OBSERVATIONS} values; got {y.size}. "
            "Give more, or fix the bandwidth."
        )
    plug_in = PlugIn(
        degree,
        kernel_exponent,
        start_bandwidth=start_bandwidth,
        inflation=inflation,
        boundary=boundary,
        trim=trim,
        method=method,
        enlarge=enlarge,
        errors=errors,
        error_orders=error_orders,
    )
    plug_in.check_memory(long_memory)
    return plug_in.search(y, long_memory)


@dataclass(frozen=True)
class PlugIn(Smoother):
    """The plug-in bandwidth search, with the checked options of `select_bandwidth`."""

    degree: int = 3
    start_bandwidth: float = 0.15
    inflation: str = "optimal"
    trim: float = unstored_default(0.05)
    enlarge: bool = unstored_default(True)
    errors: str = unstored_default("lag_window")
    error_orders: Orders = unstored_default(_NO_ORDERS)  # noqa: RUF009

    def __post_init__(self) -> None:
        if self.degree not in (1, 3):
            raise InputError(f"A data-driven bandwidth needs degree 1 or 3; got {self.degree!r}.")
        super().__post_init__()
        checks.fraction(self.start_bandwidth, "start_bandwidth", example=0.15, below=0.5)
        checks.one_of(self.inflation, "inflation", INFLATIONS)
        checks.one_of(self.errors, "errors", _ERRORS)
        trim: object = self.trim
        if isinstance(trim, bool) or not isinstance(trim, Real) or not 0 <= float(trim) < 0.5:
            raise InputError(f"trim must be at least 0 and under 0.5, such as 0.05; got {trim!r}.")
        if not isinstance(self.enlarge, bool | np.bool_):
            raise InputError(f"enlarge must be True or False; got {self.enlarge!r}.")
        object.__setattr__(self, "trim", float(trim))
        object.__setattr__(self, "enlarge", bool(self.enlarge))
        object.__setattr__(self, "error_orders", _orders(self.error_orders))

    def check_memory(self, long_memory: bool) -> None:
        """Raise `InputError` if an option does not suit short-memory or long-memory errors."""
        long = "long memory (long_memory=True, or a model with figarch or filoggarch)"
        if long_memory and _ERRORS[self.errors]:
            raise InputError(f"errors is for short memory. For {long}, give error_orders.")
        if not long_memory and self.error_orders != _NO_ORDERS:
            raise InputError(f"error_orders is for {long}. For short memory, give errors='arma'.")

    def search(self, y: Floats, long_memory: bool) -> Bandwidth:
        """Iterate the plug-in formula until the bandwidth settles."""
        if np.ptp(y) == 0:
            return Bandwidth(_WIDEST, (), 0.0, 0.0, 0.0 if long_memory else None)
        n, k = y.size, 2 if self.method == "kernel" else self.degree + 1
        kernel = equivalent_kernel(k - 1, self.kernel_exponent)
        ends = "cut" if self.boundary == "cut" else "shift"
        trend, pilot = (Smoother(r, self.kernel_exponent, boundary=ends) for r in (k - 1, k + 1))
        trim, narrowest = math.floor(self.trim * n), n ** (-(2 * k + 1) / (2 * k + 3))
        rounds: list[float] = []
        b = self.start_bandwidth
        while len(rounds) < _ROUNDS:
            if long_memory:
                d, variance = fit_farima(y - trend.smooth(y, b), self.error_orders)
                factor, roughness = variance / (2 * math.pi), kernel.long_memory_roughness(d)
            else:
                e = y - trend.smooth(y, min(kernel.enlargement * b, _WIDEST) if self.enlarge else b)
                orders = _ERRORS[self.errors]
                factor = long_run_variance(e) if orders is None else fit_arma(e, orders)
                d, roughness = 0.0, kernel.roughness
            rate = 2 * k + 1 - 2 * d
            inflated = min(b ** INFLATIONS[self.inflation](rate), _WIDEST)
            curvature = float(np.mean(pilot.smooth(y, inflated, k)[trim : n - trim] ** 2))
            gain = (1 - 2 * self.trim) * math.factorial(k) ** 2 * roughness * max(factor, 0.0)
            ratio = gain / (2 * k * kernel.bias**2 * curvature) if curvature else math.inf
            b = min(max((ratio * n ** (2 * d - 1)) ** (1 / rate), narrowest), _WIDEST)
            rounds.append(b)
            if len(rounds) >= 3 and abs(b - rounds[-2]) < b / n:
                break
            if len(rounds) >= 4 and abs(b - rounds[-3]) < b / n:
                b = (b + rounds[-2]) / 2
                break
        return Bandwidth(b, tuple(rounds), factor, curvature, d if long_memory else None)


def _orders(given: Any) -> Orders:
    try:
        (least_p, most_p), (least_q, most_q) = given
    except (TypeError, ValueError):
        raise InputError(
            "error_orders must be ((least p, most p), (least q, most q)), such as "
            f"((0, 1), (0, 1)); got {given!r}."
        ) from None

    def span(least: object, most: object, name: str) -> tuple[int, int]:
        low = checks.whole_number(least, f"The least {name} of error_orders", 0, MAX_ORDER)
        return low, checks.whole_number(most, f"The most {name} of error_orders", low, MAX_ORDER)

    return span(least_p, most_p, "p"), span(least_q, most_q, "q")
