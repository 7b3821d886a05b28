"""Scores and loss functions. They have no verdict: on the same days, the lower model is better."""

from collections.abc import Callable

import numpy as np

from risk.arrays import Floats
from risk.backtests.results import Finding, NotApplicable, counted
from risk.backtests.sample import Sample

# From a day's loss and the capital held against it, to the capital that is charged for.
Idle = Callable[[Floats, Floats], Floats]

IDLE_CAPITAL: dict[str, Idle] = {
    "regulatory": lambda loss, capital: np.zeros_like(capital),
    "firm": lambda loss, capital: capital,
    "abad": lambda loss, capital: capital - loss,
    "feng": lambda loss, capital: np.minimum(capital - loss, capital),
}


def loss_function(idle: Idle, figure: str, sample: Sample) -> Finding:
    """Sum the squared losses beyond "es" or "var", and the cost of idle capital on other days."""
    capital = getattr(sample, figure)
    exceeded = sample.loss > capital
    cost = sample.options.beta * idle(sample.loss, capital)
    total = np.where(exceeded, (sample.loss - capital) ** 2, cost).sum()
    return Finding(float(total), detail=f"sum over {counted(sample.days)}")


def quantile_score(sample: Sample) -> Finding:
    """Score VaR by the mean tick loss of Koenker and Bassett (1978)."""
    ticks = (sample.breached - sample.tail) * (sample.loss - sample.var)
    return Finding(float(ticks.mean()), detail=f"mean over {counted(sample.days)}")


def fz0_score(sample: Sample) -> Finding:
    """Score VaR and ES by the mean FZ0 loss, leaving out days on which a book was empty."""
    if (is_invested := (sample.loss != 0) | (sample.var != 0) | (sample.es != 0)).any():
        sample = sample.select(is_invested)
    if (sample.es <= 0).any():
        raise NotApplicable(f"ES is not positive on {counted(int((sample.es <= 0).sum()))}")
    return Finding(float(daily_fz0(sample).mean()), detail=f"mean over {counted(sample.days)}")


def daily_fz0(sample: Sample) -> Floats:
    """Return each day's FZ0 loss of VaR and ES (Patton, Ziegel and Chen, 2019)."""
    loss, var, es = sample.loss, sample.var, sample.es
    return sample.breached * (loss - var) / (sample.tail * es) + var / es + np.log(es) - 1
