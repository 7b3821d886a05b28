"""Tails that follow a law, as in ufRisk: VaR = -mean + sigma x the law's quantile."""

from dataclasses import dataclass

import numpy as np

from risk.arrays import Floats
from risk.laws import Law, SkewedT, StudentT
from risk.tails.base import Filtered, Measures, Outlook, Tail, all_ok


@dataclass(frozen=True)
class LawOutlook(Outlook):
    """Each day's return is its mean, plus sigma times an innovation from the law."""

    law: Law
    day: Filtered

    def measures(self, levels: Floats, loss: Floats) -> Measures:
        mean, sigma, shape = self.day.mean, self.day.sigma, self.day.shape
        var, es = (
            -mean[:, None] - sigma[:, None] * measure(1 - levels[None, :], shape[:, None, :])
            for measure in (self.law.quantile, self.law.lower_mean)
        )
        pit = 1 - self.law.cdf((-loss - mean) / sigma, shape)
        return Measures(var, es, all_ok(*var.shape), pit, sigma)

    def quantile(self, probability: Floats) -> Floats:
        beyond = np.clip(1 - probability, 1e-16, 1 - 1e-16)
        return -self.day.mean - self.day.sigma * self.law.quantile(beyond, self.day.shape)


@dataclass(frozen=True)
class NormalTail(Tail):
    """The normal law; the others differ only in `law`."""

    title = "normal tail"
    fits_mean = False
    reads = None

    def outlook(self, filtered: Filtered) -> Outlook:
        return LawOutlook(self.law, filtered)


class StudentTail(NormalTail):
    """Student's t, with its degrees of freedom estimated."""

    title = "Student t tail"
    law = StudentT()
    least_observations = 20


class SkewedTail(NormalTail):
    """Hansen's skewed t."""

    title = "skewed t tail"
    law = SkewedT()
    least_observations = 30
