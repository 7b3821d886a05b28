"""Mark the forecasts whose window holds stale prices, of the series or of a member."""

from collections.abc import Mapping

import numpy as np
import numpy.typing as npt
import pandas as pd

import risk

_MEMBER, _RUN = "stale prices of ", f"{risk.STALE_MARK} a run of days without a move"


def member_notes(returns: pd.Series, members: Mapping[str, pd.Series], window: int) -> pd.Series:
    """Name, for each day of a portfolio, the members with stale prices in that day's window."""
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
    """Append each day's note to the status of its forecasts."""
    note, status = notes.reindex(forecasts["as_of"]).to_numpy(), forecasts["status"]
    added = (status + "; ").mask(status == "ok", "") + pd.Series(note, status.index, dtype="str")
    return forecasts.assign(status=added.fillna(status))


def mentions_stale_prices(
    rows: pd.DataFrame, stale: npt.NDArray[np.bool_], notes: pd.Series | None
) -> npt.NDArray[np.bool_]:
    """Tell for each stored row whether its status mentions the stale prices that it should.

    Version 1.0 took stale prices for calm days. This finds its forecasts of those windows.
    """
    status, right = rows["status"], np.ones(len(rows), dtype=bool)
    if stale.any():
        right[stale] = status[stale].str.contains(risk.STALE_MARK, regex=False)
    if notes is not None:
        said = status.str.extract(f"({_MEMBER}.*)", expand=False).fillna("").to_numpy()
        right &= said == notes.reindex(rows["as_of"], fill_value="").to_numpy()
    return right
