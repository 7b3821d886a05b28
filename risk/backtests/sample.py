"""The losses and forecasts under test, and the settings of the tests."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import isclose, isnan, nan
from typing import Self

import numpy as np
import pandas as pd

from risk.arrays import Flags, Floats, Indices
from risk.backtests.results import PASS, REJECT, Finding


@dataclass(frozen=True)
class BacktestOptions:
    """The significance, cost of capital and seed of a backtest, as `risk.backtest` takes them."""

    significance: float = 0.05
    beta: float = 1e-4
    seed: int = 0


@dataclass(frozen=True)
class Sample:
    """Losses and forecasts at one level, oldest first. A figure that is missing is NaN.

    `partner` is the same model at 99% where this is at 97.5%, and the other way round. Each loss
    spans `horizon` days, and rows that are `overlap` or more apart share none of them.
    """

    dates: pd.Index
    loss: Floats
    var: Floats
    es: Floats
    pit: Floats
    level: float
    options: BacktestOptions
    partner: "Sample | None" = None
    horizon: int = 1
    overlap: int = 1

    @property
    def days(self) -> int:
        return len(self.loss)

    @property
    def tail(self) -> float:
        """The probability of a VaR breach if the forecasts are right: 1 - level."""
        return 1 - self.level

    @property
    def expected(self) -> float:
        """The mean number of breaches, if the forecasts are right."""
        return self.days * self.tail

    @cached_property
    def breached(self) -> Flags:
        return self.loss > self.var

    @cached_property
    def breach_days(self) -> Indices:
        return np.flatnonzero(self.breached)

    @property
    def breaches(self) -> int:
        return len(self.breach_days)

    @cached_property
    def missing(self) -> Flags:
        return np.isnan(self.loss) | np.isnan(self.var)

    def is_at(self, level: float) -> bool:
        return isclose(self.level, level, rel_tol=1e-7)

    def select(self, days: Flags | Indices | slice) -> Self:
        figures = {
            name: getattr(self, name)[days] for name in ("dates", "loss", "var", "es", "pit")
        }
        return replace(self, **figures)

    def latest(self, days: int | None) -> Self:
        return self if days is None or days >= self.days else self.select(slice(-days, None))

    def apart(self) -> Self:
        """Keep rows whose losses do not overlap, counting back from the latest complete one."""
        if self.overlap == 1:
            return self
        last = self.days - 1 - int(self.missing[::-1].argmin())
        return replace(self.select(slice(last % self.overlap, None, self.overlap)), overlap=1)

    def having(self, figure: str) -> Self:
        """Keep the days that have a loss, a VaR and the figure: "var", "es" or "pit"."""
        lacking = self.missing | np.isnan(getattr(self, figure))
        return self.select(~lacking) if np.count_nonzero(lacking) else self

    def judge(
        self, statistic: float, p_value: float, exact_p_value: float = nan, *, detail: str
    ) -> Finding:
        """Build a test's result and verdict. The exact p-value decides, if there is one."""
        deciding = p_value if isnan(exact_p_value) else exact_p_value
        verdict = REJECT if deciding <= self.options.significance else PASS
        return Finding(float(statistic), float(p_value), float(exact_p_value), verdict, detail)
