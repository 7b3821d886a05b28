"""Hash the returns that each forecast uses, to detect when a stored forecast is out of date.

Fingerprints are stored in the lake: a change to this arithmetic recomputes every forecast.
"""

import numpy as np
import numpy.typing as npt
import pandas as pd

Words = npt.NDArray[np.uint64]


def fingerprints(returns: pd.Series, first_used: npt.NDArray[np.intp]) -> npt.NDArray[np.int64]:
    """Return for each position t a hash of the dated returns from `first_used[t]` to t.

    It is the sum of one hash for each return, so differences of a running sum give all of them
    in one pass. The hashes include the dates, and thereby the order.
    """
    days = returns.index.to_numpy().astype("datetime64[D]").view(np.uint64)
    values = returns.to_numpy(dtype=np.float64) + 0.0  # -0.0 becomes 0.0
    sums = np.zeros(len(values) + 1, dtype=np.uint64)
    np.cumsum(mix(mix(days) ^ values.view(np.uint64)), out=sums[1:])
    return (sums[1:] - sums[np.maximum(first_used, 0)]).view(np.int64)


def mix(words: Words) -> Words:
    """Hash each 64-bit word with SplitMix64 (Steele, Lea and Flood)."""
    words = words + np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))
