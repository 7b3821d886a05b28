"""Backtests of VaR against a desk's own actual and hypothetical P&L."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from risk import checks
from risk.backtests.attribution import pnl_mistakes, side_by_side
from risk.backtests.regulatory import YEAR
from risk.backtests.results import GREEN, RED, YELLOW
from risk.backtests.running import backtest
from risk.errors import InputError

_PLUS, _FRTB = "basel_plus_factor", "frtb_multiplier"


@dataclass(frozen=True)
class PnlCount:
    """The breaches of VaR by one kind of P&L (actual, hypothetical or theoretical).

    Attributes
    ----------
    days
        The days that have both a VaR and this P&L.
    breach_dates
        Those on which it lost more than the VaR. `breaches` is their number.
    missing
        The days since its first figure that lack one, or lack a VaR.
    zone, plus_factor, frtb_multiplier
        As in `backtest`. The last two are None unless there are 250 days at 99%.
    notes
        Whatever in this P&L looks like a mistake, in words.
    """

    #: A desk's P&L for so many of the last days may still be on its way.
    DAYS_TO_ARRIVE: ClassVar[int] = 2

    days: int
    breach_dates: tuple[pd.Timestamp, ...]
    missing: tuple[pd.Timestamp, ...]
    zone: str
    plus_factor: float | None
    frtb_multiplier: float | None
    notes: tuple[str, ...] = ()

    @property
    def breaches(self) -> int:
        """The number of breaches."""
        return len(self.breach_dates)


@dataclass(frozen=True)
class PnlBacktest:
    """The result of `pnl_backtest`: VaR breaches by kind of P&L, and which count is official.

    Attributes
    ----------
    level
        The confidence level of the VaR.
    counts
        By kind: "actual", "hypothetical" and "theoretical", where it has any day.
    official
        The kind whose count is the official one.
    """

    level: float
    counts: Mapping[str, PnlCount]
    official: str


def pnl_backtest(
    var: checks.Values,
    level: float = 0.99,
    *,
    actual: "checks.Values | None" = None,
    hypothetical: "checks.Values | None" = None,
    theoretical: "checks.Values | None" = None,
    last: int = YEAR,
) -> PnlBacktest:
    """Count VaR breaches by actual and hypothetical P&L. The higher count is the official one.

    That is the rule of Regulation (EU) 575/2013, Article 325bf. Where the desk gives no
    hypothetical P&L, the model's own stands in for it.

    Parameters
    ----------
    var, level
        The VaR that was forecast for each day, positive for a loss, and its confidence level.
    actual, hypothetical, theoretical
        Gains by the day of the outcome, in the unit of `var`: what the desk made with its trades,
        what the day before's holdings made by the desk's pricing, and by the risk model's.
    last
        How many of the latest days of `var` to count.

    Examples
    --------
    >>> import risk
    >>> actual, hypothetical = [0.0] * 247 + [-2.0] * 3, [0.0] * 244 + [-2.0] * 6
    >>> result = risk.pnl_backtest([1.0] * 250, 0.99, actual=actual, hypothetical=hypothetical)
    >>> count = result.counts[result.official]
    >>> result.official, count.breaches, count.zone, count.plus_factor
    ('hypothetical', 6, 'yellow', 0.5)
    """
    kinds = {"actual": actual, "hypothetical": hypothetical, "theoretical": theoretical}
    given = {kind: gains for kind, gains in kinds.items() if gains is not None}
    days = side_by_side(var=var, **given).reindex(side_by_side(var=var).index)
    if (days["var"] < 0).sum() > days["var"].count() / 2:
        raise InputError("var is negative on most days. Write a VaR as a positive number.")
    first = max(len(days) - checks.whole_number(last, "last", least=1), 0)
    counts = {
        kind: _count(days, kind, first, level)
        for kind in given
        if days[["var", kind]][first:].notna().all(axis=1).any()
    }
    if not counts:
        raise InputError(
            "No day has both a VaR and a P&L. Give actual or hypothetical, indexed like var by the "
            "day of the outcome."
        )
    rivals = ["actual", "hypothetical" if "hypothetical" in counts else "theoretical"]
    official = max(
        filter(counts.__contains__, rivals),
        key=lambda kind: (counts[kind].breaches, (GREEN, YELLOW, RED).index(counts[kind].zone)),
    )
    return PnlBacktest(level, counts, official)


def _count(days: pd.DataFrame, kind: str, first: int, level: float) -> PnlCount:
    known = np.flatnonzero(days[kind].notna())
    since = days.iloc[max(first, known[0]) :]
    # The FRTB counts a day without a figure as a breach, which is unfair to one that is on its way.
    is_awaited = np.arange(len(days))[-len(since) :] > max(
        known[-1], len(days) - 1 - PnlCount.DAYS_TO_ARRIVE
    )
    loss, var = -since[kind], since["var"]
    result = backtest(loss, var, level, tests="traffic_light")
    plus = backtest(loss.mask(var.isna()).fillna(0), var.fillna(1), level, tests=_PLUS)[
        _PLUS
    ].statistic
    multiplier = backtest(loss.mask(is_awaited, 0), var, level, tests=_FRTB)[_FRTB].statistic
    has_model = "theoretical" in days and kind != "theoretical"
    return PnlCount(
        days=result.days,
        breach_dates=tuple(since.index[loss > var]),
        missing=tuple(since.index[since[["var", kind]].isna().any(axis=1)]),
        zone=result["traffic_light"].verdict,
        plus_factor=None if np.isnan(plus) else plus,
        frtb_multiplier=None if np.isnan(multiplier) else multiplier,
        notes=pnl_mistakes(days[kind], days["theoretical"]) if has_model else (),
    )
