"""Forecasts whose window holds a run of stale prices: their own, or a member's."""

from collections.abc import Mapping

import numpy as np
import numpy.typing as npt
import pandas as pd

import risk

_MEMBER, _RUN = "stale prices of ", f"{risk.STALE_MARK} a run of days without a move"


def member_notes(returns: pd.Series, members: Mapping[str, pd.Series], window: int) -> pd.Series:
    """What a portfolio's status inherits from its members, on the days when there is something.

    Parameters
    ----------
    returns : Series
        The portfolio's.
    members : mapping of Series
        Each member's own returns.
    window : int

    Examples
    --------
    >>> days = pd.bdate_range("2024-01-01", periods=30)
    >>> moving = pd.Series([0.01, -0.01] * 15, days)
    >>> frozen = moving.mask(days >= "2024-01-29", 0.0)
    >>> member_notes(moving + frozen, {"A": moving, "B": frozen}, 20).tolist()
    ['stale prices of B: the window holds a run of days without a move']
    """
    names = np.full(len(returns), "", dtype=object)
    for name, own in sorted(members.items()):
        # `stale_days` leaves out a window with no move at all, which has another status.
        still = own.diff().ne(0).astype(float).rolling(window - 1).sum().eq(0)
        stale = (still | risk.stale_days(own, "hs", window)).reindex(
            returns.index, fill_value=False
        )
        names[stale.to_numpy()] += f", {name}"
    noted = names != ""
    notes = [f"{_MEMBER}{text[2:]}: {_RUN}" for text in names[noted]]
    return pd.Series(notes, returns.index[noted], dtype="str")


def with_notes(forecasts: pd.DataFrame, notes: pd.Series) -> pd.DataFrame:
    """The forecasts, with each day's note at the end of its status."""
    note, status = notes.reindex(forecasts["as_of"]).to_numpy(), forecasts["status"]
    added = (status + "; ").mask(status == "ok", "") + pd.Series(note, status.index, dtype="str")
    return forecasts.assign(status=added.fillna(status))


def says_so(
    rows: pd.DataFrame, stale: npt.NDArray[np.bool_], notes: pd.Series | None
) -> npt.NDArray[np.bool_]:
    """Whether each stored status tells what it should. Version 1.0 took runs for calm days, and
    this is how its forecasts of those windows, and no others, are found."""
    status, right = rows["status"], np.ones(len(rows), dtype=bool)
    if stale.any():
        right[stale] = status[stale].str.contains(risk.STALE_MARK, regex=False)
    if notes is not None:
        said = status.str.extract(f"({_MEMBER}.*)", expand=False).fillna("").to_numpy()
        right &= said == notes.reindex(rows["as_of"], fill_value="").to_numpy()
    return right
