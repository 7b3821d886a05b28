"""Compare a source's prices with the stored ones, telling real revisions from rounding noise."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tasks.sources.bars import PRICES, among, is_usable

Tolerance = Mapping[str, float]

# The relative change that is no restatement. Yahoo's adjusted closes jitter by about 1e-5 between
# calls, also in files saved from it. A file's other prices may differ as single precision does.
FEED_TOLERANCE: Tolerance = dict.fromkeys(PRICES, 5e-5)
FILE_TOLERANCE: Tolerance = {**dict.fromkeys(PRICES, 1.5e-7), "adj_close": 5e-5}

_ARITHMETIC = 1e-13
_STANDARD_ERRORS = 4


def in_common(stored: pd.DataFrame, fresh: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return the stored (`old`) and fetched (`new`) prices on the days when both are valid."""
    old, new = is_usable(stored, column), is_usable(fresh, column)
    old_days, new_days = stored["date"].to_numpy(), fresh["date"].to_numpy()
    old &= among(old_days, new_days[new])
    new &= among(new_days, old_days[old])
    values = {"old": stored[column].to_numpy()[old], "new": fresh[column].to_numpy()[new]}
    return pd.DataFrame(values, old_days[old])


def log_ratios(stored: pd.DataFrame, fresh: pd.DataFrame, column: str) -> "pd.Series[float]":
    """Return by date the logarithm of the newly fetched price divided by the stored price."""
    both = in_common(stored, fresh, column)
    return pd.Series(np.log(both["new"].to_numpy()) - np.log(both["old"].to_numpy()), both.index)


def restates(stored: pd.DataFrame, fresh: pd.DataFrame, tolerance: Tolerance) -> bool:
    """Return whether `fresh` has another close, or adjusted close, for any stored day."""
    return any(
        (np.abs(log_ratios(stored, fresh, column)) > tolerance[column]).any()
        for column in ("close", "adj_close")
    )


def allowing_for_accruals(
    tolerance: Tolerance, stored: pd.DataFrame, fresh: pd.DataFrame, price: str
) -> Tolerance:
    """Tighten the tolerance for adjusted closes if they all moved one way, as a fund's accruals do.

    Jitter goes up on one day and down on the next. A fund's daily accrual is as small, but lowers
    every earlier adjusted close alike, and is all that the fund returns.
    """
    if price != "adj_close":
        return tolerance
    ratios = log_ratios(stored, fresh, price).to_numpy()
    small = ratios[np.abs(ratios) <= tolerance[price]]
    if not len(small):
        return tolerance
    noise = _STANDARD_ERRORS * small.std() / np.sqrt(max(len(small) - 1, 1))
    accrues = abs(small.mean()) > noise + _ARITHMETIC
    return {**tolerance, price: _ARITHMETIC} if accrues else tolerance
