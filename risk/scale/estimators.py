"""Estimating the scale, the slowly moving level of volatility in a `semi-` model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from risk import checks
from risk.arrays import Floats
from risk.long_memory import log_squares
from risk.scale.bandwidth import LEAST_OBSERVATIONS, PlugIn
from risk.scale.smoother import Smoother


@dataclass(frozen=True)
class Scale(Smoother, ABC):
    """Estimates the slowly moving level of volatility, by smoothing log squared returns.

    The scale is C exp(g / 2), where g is their trend. The fields are the user's options.
    """

    least_observations = LEAST_OBSERVATIONS

    @abstractmethod
    def choose_bandwidth(self, y: Floats, long_memory: bool) -> float: ...

    def estimate(self, windows: Floats, long_memory: bool) -> tuple[Floats, Floats]:
        """Return the slow volatility scale and the bandwidth of each window of returns.

        Both are NaN for a window whose returns are all equal.
        """
        scales, bandwidths = np.full(windows.shape, np.nan), np.full(len(windows), np.nan)
        for row in np.flatnonzero(np.ptp(windows, axis=1) > 0):
            deviations = windows[row] - windows[row].mean()
            y = log_squares(deviations, float(np.sqrt(np.mean(deviations**2))))
            bandwidths[row] = bandwidth = self.choose_bandwidth(y, long_memory)
            shape = np.exp(self.smooth(y, bandwidth) / 2)
            scales[row] = shape * np.sqrt(np.mean((deviations / shape) ** 2))
        return scales, bandwidths


@dataclass(frozen=True)
class FixedScale(Scale):
    """Estimates the slowly moving level of volatility, with a bandwidth that the user gives."""

    degree: int = 1
    bandwidth: float = 0.15

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.fraction(self.bandwidth, "bandwidth", example=0.15, below=0.5)

    def choose_bandwidth(self, y: Floats, long_memory: bool) -> float:
        return self.bandwidth


@dataclass(frozen=True)
class DataDrivenScale(PlugIn, Scale):
    """Estimates the slowly moving level of volatility, with a bandwidth chosen from the data."""

    degree: int = 3

    def choose_bandwidth(self, y: Floats, long_memory: bool) -> float:
        return self.search(y, long_memory).bandwidth
