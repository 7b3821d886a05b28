"""Check that a source still gives the instrument whose prices are stored."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pandas as pd

from tasks.sources.comparing import in_common

_ROUNDING_DIGITS = 7
_SHARE_OF_A_DAY = 0.02
_FEWEST_RETURNS = 3
_MORE_THAN_TWO_CORRECTIONS = 5


@dataclass(frozen=True)
class Overlap:
    """Counts of how many fetched prices and returns match the stored ones on their common days."""

    days: int
    equal_prices: int
    returns: int
    """Those between these days that are not zero in both."""
    changed_returns: int

    @property
    def is_other(self) -> bool:
        """Whether the source seems to give a different instrument, as most returns have changed.

        A split or a dividend changes only one return, and a corrected price two.
        """
        fewest = _MORE_THAN_TWO_CORRECTIONS if self.equal_prices else _FEWEST_RETURNS
        return self.changed_returns > self.returns / 2 and self.changed_returns >= fewest

    @property
    def is_same(self) -> bool:
        """Whether most prices or most returns are equal, which proves the same instrument."""
        same_returns = self.returns - self.changed_returns
        return self.equal_prices > self.days / 2 or (
            same_returns >= max(_FEWEST_RETURNS, self.returns / 2)
        )


def overlap(stored: pd.DataFrame, fresh: pd.DataFrame, price: str, jitter: float) -> Overlap:
    """Count how many fetched prices and returns match the stored ones, allowing for rounding."""
    both = in_common(stored, fresh, price)
    old, new = both["old"].to_numpy(), both["new"].to_numpy()
    ratios, was = np.log(new) - np.log(old), np.diff(np.log(old))
    change = np.abs(np.diff(ratios))
    changed = change > 2 * jitter
    if changed.any():
        error = jitter + _rounding(old) + _rounding(new)
        changed = change > np.maximum(error[1:] + error[:-1], _SHARE_OF_A_DAY * np.median(abs(was)))
    return Overlap(
        days=len(both),
        equal_prices=int(np.sum(np.abs(ratios) <= jitter)),
        returns=int(np.sum(changed | (was != 0))),
        changed_returns=int(changed.sum()),
    )


def overlap_of_values(old: npt.NDArray[np.float64], new: npt.NDArray[np.float64]) -> Overlap:
    """Count the fetched rates, levels or volatilities that match the stored ones."""
    equal = int(np.isclose(new, old, rtol=0.002, atol=0.006).sum())
    return Overlap(len(old), equal, returns=len(old), changed_returns=len(old) - equal)


def _rounding(prices: npt.NDArray[np.float64]) -> npt.NDArray[np.float64]:
    """Estimate each price's relative rounding error from the decimals that all of them have."""
    for digits in range(_ROUNDING_DIGITS):
        if np.allclose(prices, prices.round(digits), rtol=1e-12, atol=0):
            return 0.5 * 10.0**-digits / prices
    return np.zeros(len(prices))
