"""Joins a file of the desk's P&L to the rows in the lake."""

from datetime import date

import numpy as np
import pandas as pd

from tasks.sources.pnl_file import FIGURES


def join_pnl(
    stored: pd.DataFrame, rows: pd.DataFrame, until: date | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Merge a file's P&L into the table `desk_pnl`; return the table and the replaced rows.

    Each replaced row has a `reason`.

    The file rules from its first date up to `until`, and other days stay. A figure that arrives
    where there was none replaces nothing.
    """
    last = pd.Timestamp(until or pd.Timestamp.max)
    rows = rows[rows["date"] <= last]
    is_ruled = stored["date"].between(rows["date"].min(), last)
    old = stored[is_ruled]
    new = rows.set_index("date").reindex(old["date"]).set_axis(old.index)
    reasons = pd.Series("", old.index, dtype="str")
    for figure in FIGURES:
        is_changed = old[figure].notna() & ~np.isclose(old[figure], new[figure], 1e-12, 0)
        for row in old.index[is_changed]:
            before, after = old[figure][row], new[figure][row]
            change = "was withdrawn" if pd.isna(after) else f"became {after:.12g}"
            reasons[row] += f", {figure} {before:.12g} {change}"
    reasons = reasons.mask((reasons == "") & (old["currency"] != new["currency"]), ", its currency")
    reason = ("restated:" + reasons.str[1:]).mask(new["currency"].isna(), "withdrawn")
    joined = pd.concat([stored[~is_ruled], rows]).sort_values("date", ignore_index=True)
    return joined, old.assign(reason=reason)[reasons != ""]
