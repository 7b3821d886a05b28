"""The iterative plug-in bandwidth.

Feng, Gries and Fritz (2020) for short memory; Letmathe, Beran and Feng (2023) for long memory.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from risk import checks
from risk.arrays import Floats
from risk.errors import InputError
from risk.long_memory import fit_fractional_noise
from risk.scale.equivalent_kernel import equivalent_kernel
from risk.scale.lag_window import long_run_variance
from risk.scale.smoother import MAX_KERNEL_EXPONENT, smooth

LEAST_OBSERVATIONS = 50
_WIDEST = 0.49
_TRIM = 0.05
_ROUNDS = 40

#: The power of the bandwidth at which the derivative is estimated, from 2k + 1 - 2d.
INFLATIONS: dict[str, Callable[[float], float]] = {
    "optimal": lambda rate: rate / (rate + 2),
    "naive": lambda rate: rate / (rate + 4),
    "stable": lambda rate: 0.5,
}


@dataclass(frozen=True)
class Bandwidth:
    """The result of a bandwidth search, with the estimates of its last round."""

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
) -> Bandwidth:
    """The bandwidth for `local_polynomial` that minimises the trend's asymptotic squared error.

    Parameters
    ----------
    values : Series or array
        Finite and equally spaced; at least 50.
    long_memory : bool
        Whether the errors about the trend are fractional noise, or have a short memory of any form.
    degree : {1, 3}
    kernel_exponent : {0, 1, 2, 3}
    start_bandwidth : float
    inflation : {"optimal", "naive", "stable"}
        How much wider the bandwidth for the derivative is.
    """
    y = checks.history(values, "values").values
    if y.size < LEAST_OBSERVATIONS:
        raise InputError(
            f"A bandwidth search needs at least {LEAST_OBSERVATIONS} values; got {y.size}. "
            "Give more, or fix the bandwidth."
        )
    options = search_options(degree, kernel_exponent, start_bandwidth, inflation)
    return search(y, long_memory, *options)


def search_options(
    degree: object, kernel_exponent: object, start_bandwidth: object, inflation: object
) -> tuple[int, int, float, str]:
    """The options of a search, checked."""
    if degree not in (1, 3):
        raise InputError(f"A data-driven bandwidth needs degree 1 or 3; got {degree!r}.")
    return (
        checks.whole_number(degree, "degree", 1),
        checks.whole_number(kernel_exponent, "kernel_exponent", 0, MAX_KERNEL_EXPONENT),
        checks.fraction(start_bandwidth, "start_bandwidth", example=0.15, below=0.5),
        checks.one_of(inflation, "inflation", INFLATIONS),
    )


def search(
    y: Floats, long_memory: bool, degree: int, exponent: int, start: float, inflation: str
) -> Bandwidth:
    """`select_bandwidth`, unchecked."""
    n, k, kernel = y.size, degree + 1, equivalent_kernel(degree, exponent)
    if np.ptp(y) == 0:
        return Bandwidth(_WIDEST, (), 0.0, 0.0, 0.0 if long_memory else None)
    trim, narrowest = math.floor(_TRIM * n), n ** (-(2 * k + 1) / (2 * k + 3))
    rounds: list[float] = []
    b = start
    while len(rounds) < _ROUNDS:
        if long_memory:
            d, variance = fit_fractional_noise(y - smooth(y, b, degree, exponent))
            factor, roughness = variance / (2 * math.pi), kernel.long_memory_roughness(d)
        else:
            wider = min(kernel.enlargement * b, _WIDEST)
            factor = long_run_variance(y - smooth(y, wider, degree, exponent))
            d, roughness = 0.0, kernel.roughness
        rate = 2 * k + 1 - 2 * d
        pilot = min(b ** INFLATIONS[inflation](rate), _WIDEST)
        curvature = float(np.mean(smooth(y, pilot, k + 1, exponent, k)[trim : n - trim] ** 2))
        gain = (1 - 2 * _TRIM) * math.factorial(k) ** 2 * roughness * max(factor, 0.0)
        ratio = gain / (2 * k * kernel.bias**2 * curvature) if curvature else math.inf
        b = min(max((ratio * n ** (2 * d - 1)) ** (1 / rate), narrowest), _WIDEST)
        rounds.append(b)
        if len(rounds) >= 3 and abs(b - rounds[-2]) < b / n:
            break
        if len(rounds) >= 4 and abs(b - rounds[-3]) < b / n:
            b = (b + rounds[-2]) / 2
            break
    return Bandwidth(b, tuple(rounds), factor, curvature, d if long_memory else None)
