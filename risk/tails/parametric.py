"""Normal, t and skewed t tails, as in ufRisk: VaR = -mean + sigma x quantile."""

from dataclasses import dataclass

import numpy as np

from risk.arrays import Floats
from risk.distributions import Law, SkewedT, StudentT
from risk.tails.base import Filtered, Measures, Outlook, Tail, all_ok


@dataclass(frozen=True)
class LawOutlook(Outlook):
    """A parametric loss distribution: the return is its mean plus sigma times an innovation."""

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
    """A normal tail. The other parametric tails differ only in `law`, the distribution."""

    title = "normal tail"
    fits_mean = False
    reads = None

    def outlook(self, filtered: Filtered) -> Outlook:
        return LawOutlook(self.law, filtered)


class StudentTail(NormalTail):
    """A Student t tail, with estimated degrees of freedom."""

    title = "Student t tail"
    law = StudentT()
    least_observations = 20


class SkewedTail(NormalTail):
    """A tail that follows Hansen's skewed t distribution."""

    title = "skewed t tail"
    law = SkewedT()
    least_observations = 30
