"""How much of a limit a risk figure uses, day by day."""

import numpy as np
import pandas as pd

from risk.errors import InputError


def limit_use(
    figure: pd.Series,
    allowed: float | pd.Series,
    warn_at: float | None = None,
    days: pd.Index | None = None,
) -> pd.DataFrame:
    """Return how much of its limit a risk figure uses on each day, and the limit's state.

    Parameters
    ----------
    figure
        VaR, ES or a stress loss by day, in ascending order. NaN where it is not known.
    allowed
        The limit, in the figure's unit: one number, or one for each day.
    warn_at
        The use, between 0 and 1, above which a day counts as near the limit.
    days
        All trading days, if `figure` has only some. They are what the column `days` counts.

    Returns
    -------
    DataFrame
        With the index of `figure`. `used` is `figure / allowed`. `state` is "passed" (exceeded)
        above 1, "near" above `warn_at`, else "kept"; it is "unknown" where either number is missing
        or nothing is allowed. `days` says how long the state has lasted, the day itself included.
        Unknown days do not end a state: it goes on if the next known day has it too.

    Examples
    --------
    >>> var = pd.Series([0.15, 0.17, 0.21, None, 0.22], pd.bdate_range("2024-03-04", periods=5))
    >>> limit_use(var, 0.20, warn_at=0.8)[["used", "state", "days"]]
                used    state  days
    2024-03-04  0.75     kept     1
    2024-03-05  0.85     near     1
    2024-03-06  1.05   passed     1
    2024-03-07   NaN  unknown     1
    2024-03-08  1.10   passed     3
    """
    _check(figure, allowed, warn_at)
    use = pd.DataFrame({"figure": figure}, dtype=float)
    use["allowed"] = allowed
    is_known = np.isfinite(use["figure"]) & np.isfinite(use["allowed"]) & (use["allowed"] > 0)
    use["used"] = (use["figure"] / use["allowed"]).where(is_known)
    use["state"] = np.select(
        [~is_known, use["used"] > 1, use["used"] > (warn_at or 1)],
        ["unknown", "passed", "near"],
        "kept",
    )
    calendar = use.index if days is None else use.index.union(days)
    number = pd.Series(calendar.get_indexer(use.index), use.index)
    use["days"] = _lasted(use["state"], number)
    use.loc[is_known, "days"] = _lasted(use["state"][is_known], number[is_known])
    return use


def _lasted(state: pd.Series, number: pd.Series) -> pd.Series:
    first = number.where(state != state.shift()).ffill()
    return (number - first + 1).astype("int64")


def _check(figure: pd.Series, allowed: float | pd.Series, warn_at: float | None) -> None:
    for name, given in (("figure", figure), ("allowed", allowed)):
        if name == "allowed" and isinstance(given, int | float | np.number):
            if not 0 < given < np.inf:
                raise InputError(f"allowed is {given}: give a positive number, such as 0.2.")
        elif not isinstance(given, pd.Series) or (given.dtype.kind not in "fiu" and len(given)):
            raise InputError(f"{name} must be a pandas Series of numbers, with one for each day.")
        elif not (given.index.is_unique and given.index.is_monotonic_increasing):
            raise InputError(
                f"The days of {name} must ascend without repeats: take one model and level, "
                "and sort by day."
            )
    if warn_at is not None and not 0 < warn_at < 1:
        raise InputError(f"warn_at is {warn_at}: give a share of the limit, such as 0.8 for 80%.")
