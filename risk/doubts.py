"""Warnings about input that is valid but likely to give misleading figures.

Each function returns its warnings, so that a report can show what the library warns of.
"""

import inspect
import math
import warnings
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from risk.errors import (
    DoubtfulInputWarning,
    LowLevelWarning,
    NoisyScaleWarning,
    NotPricesWarning,
    NotReturnsWarning,
    ShortWindowWarning,
)

__all__ = ["about_lead", "about_levels", "about_prices", "about_returns"]

#: Cash also gains on every day, but far less than this.
_MOST_INTEREST = 0.002


class _Model(Protocol):
    @property
    def name(self) -> str: ...

    def settings(self) -> dict[str, Any]: ...


def about_returns(returns: ArrayLike) -> list[DoubtfulInputWarning]:
    """Return a warning if a series of returns looks like prices or gross returns.

    Examples
    --------
    >>> about_returns([1.01, 0.98, 1.0, 1.02])  # doctest: +ELLIPSIS
    [NotReturnsWarning('The returns look like prices or gross returns: ...')]
    >>> about_returns([0.01, -0.02, 0.0, 0.02])
    []
    """
    values = np.asarray(returns, dtype=np.float64)
    if values.size < 3 or np.count_nonzero(values > 0) < 0.99 * values.size:
        return []
    # A few small gains in a row are nothing strange.
    if (typical := np.median(values)) < (_MOST_INTEREST if values.size >= 20 else 0.5):
        return []
    return [
        NotReturnsWarning(
            f"The returns look like prices or gross returns: they are typically {typical:.4g}, and "
            "hardly ever negative. Convert prices with risk.log_returns, and gross returns with "
            "numpy.log."
        )
    ]


def about_prices(prices: ArrayLike) -> list[DoubtfulInputWarning]:
    """Return a warning if a series of prices looks like gross returns, which scatter about 1.

    Examples
    --------
    >>> gross = 1 + np.random.default_rng(0).normal(0, 0.01, 100)
    >>> len(about_prices(gross)), len(about_prices(gross.cumprod()))
    (1, 0)
    """
    values = np.asarray(prices, dtype=np.float64)
    if values.size < 50 or not abs(np.median(values) - 1) < 0.01:
        return []
    # Unrelated values change by 1.41 standard deviations. A coin or fund held at 1 hardly moves.
    if not np.diff(values).std() > max(1.2 * values.std(), 0.002):
        return []
    return [
        NotPricesWarning(
            "The prices look like gross returns: they scatter about 1, each unrelated to the one "
            "before. Taken as prices, those overstate VaR by about 40%. Give their running product."
        )
    ]


def about_levels(levels: Iterable[float], window: int | None = None) -> list[DoubtfulInputWarning]:
    """Return a warning for each confidence level under 0.5, or too high for the window's length.

    Examples
    --------
    >>> [type(doubt).__name__ for doubt in about_levels([0.01, 0.99, 0.999], window=250)]
    ['LowLevelWarning', 'ShortWindowWarning']
    """
    found: list[DoubtfulInputWarning] = []
    for level in levels:
        if level < 0.5:
            found.append(
                LowLevelWarning(
                    f"The level {level:g} is under 0.5, so its VaR describes gains. A level is the "
                    f"confidence: for the worst {100 * level:g}% of days, give {1 - level:g}."
                )
            )
        elif window is not None and window < (needed := math.ceil(1 / (1 - level) - 1e-6)):
            found.append(
                ShortWindowWarning(
                    f"A window of {window:,} returns is too short for the level {level:g}: one "
                    f"loss in {needed:,} lies beyond it, so VaR is likely to be too low. Use at "
                    f"least {needed:,} returns, and better several times that, or a lower level."
                )
            )
    return found


def about_lead(model: _Model) -> list[DoubtfulInputWarning]:
    """Return a warning if the lead model, whose figures are reported, is a `semi-` model.

    Examples
    --------
    >>> import risk
    >>> [len(about_lead(risk.model(name))) for name in ("semi-garch-t", "garch-t")]
    [1, 0]
    """
    if not _has_searched_scale(model.settings()):
        return []
    return [
        NoisyScaleWarning(
            f"The model {model.name} rests on the noisy end of a smoother: on a window of "
            "1,000 days such semi- models breach their 99% VaR up to twice as often as they "
            "should, however often they are refitted. Let another model lead, such as blend."
        )
    ]


def _has_searched_scale(settings: dict[str, Any]) -> bool:
    return "start_bandwidth" in settings or any(
        map(_has_searched_scale, settings.get("members", ()))
    )


def warn(doubts: Iterable[DoubtfulInputWarning]) -> None:
    """Issue the warnings so that they point at the user's own line of code."""
    frame, depth = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("risk."):
        frame, depth = frame.f_back, depth + 1
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=depth)
