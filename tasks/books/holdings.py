"""Joins a holdings file to the holdings in the lake, and keeps count of shares across splits.

Stored prices are in today's shares, and a quantity is in those of its own day. So each row has
`shares_of`, the day whose shares it counts, and every later split multiplies it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

KEY = ["date", "position", "group"]
AMOUNTS = ["quantity", "value"]

#: A quantity that is this close to the old one times a split's ratio is the same holding.
_RECOUNTED = 1e-3
_REDATED = pd.Timedelta(days=45)


@dataclass(frozen=True)
class Reconciled:
    holdings: pd.DataFrame
    #: The stored rows that were restated or withdrawn, with a `reason`.
    replaced: pd.DataFrame
    #: The last date of the rows that stay although the file begins after them.
    kept_until: pd.Timestamp | None


def reconcile(
    stored: pd.DataFrame,
    rows: pd.DataFrame,
    splits: Mapping[str, pd.DataFrame],
    last_closes: Mapping[str, pd.Timestamp],
) -> Reconciled:
    """Merge a holdings file into the stored holdings, keeping those before its first date."""
    fresh = rows.rename(columns={"series": "position"})[[*KEY, *AMOUNTS]]
    undated = bool(fresh["date"].isna().all())
    today = fresh["position"].map(last_closes) if undated else fresh["date"]
    fresh = fresh.assign(shares_of=today.astype("datetime64[us]"))
    if stored.empty:
        return Reconciled(fresh, fresh[:0].assign(reason=""), None)

    earlier = stored["date"] < fresh["date"].iloc[0]
    kept, old = stored[earlier], stored[~earlier].reset_index(drop=True)
    if fresh[: len(old)][[*KEY, *AMOUNTS]].equals(old[[*KEY, *AMOUNTS]]) and not (
        fresh["date"][len(old) :].isin(old["date"].tail(1)).any()
    ):
        parts, replaced = [kept, old, fresh[len(old) :]], old[:0].assign(reason="")
    else:
        fresh, replaced = _restated(old, fresh, splits, undated)
        parts = [kept, fresh]
    holdings = pd.concat(parts, ignore_index=True)
    return Reconciled(holdings, replaced, kept["date"].iloc[-1] if len(kept) else None)


def _restated(
    old: pd.DataFrame, fresh: pd.DataFrame, splits: Mapping[str, pd.DataFrame], undated: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    def lines(rows: pd.DataFrame) -> pd.DataFrame:
        how = {"quantity": "sum", "value": "sum", "shares_of": "first"}
        return rows.groupby(KEY, dropna=False, as_index=False).agg(how)

    both = lines(old).merge(lines(fresh), "left", on=KEY, suffixes=("", "_new"))
    gone = both["quantity_new"].isna()
    same = {
        name: np.isclose(both[name], both[f"{name}_new"], rtol=1e-12, atol=0) for name in AMOUNTS
    }
    if undated:
        both["shares_of"] = both["shares_of"].where(same["quantity"], both["shares_of_new"])
    reasons = {}
    changed = np.flatnonzero(~(same["quantity"] & same["value"])).tolist()
    for row, line in zip(changed, both.iloc[changed].to_dict("records"), strict=True):
        name = "value" if same["quantity"][row] else "quantity"
        before, after = line[name], line[f"{name}_new"]
        reasons[row] = f"restated: {name} {before:.10g} became {after:.10g}"
        later = splits.get(line["position"])
        if later is not None and name == "quantity":
            later = later[later["date"] > line["shares_of"]].sort_values("date")
            fits = np.isclose(before * later["ratio"].cumprod(), after, rtol=_RECOUNTED, atol=0)
            for day in later["date"][fits].tail(1):
                both.loc[row, "shares_of"] = day
                reasons[row] += f", in the shares of the split of {day:%Y-%m-%d}"
    both["reason"] = pd.Series(reasons, dtype="str").reindex(both.index).mask(gone, "withdrawn")

    known = fresh[KEY].merge(both[[*KEY, "shares_of"]], "left", on=KEY)["shares_of"]
    replaced = old.merge(both.loc[both["reason"].notna(), [*KEY, "reason"]], on=KEY)
    return fresh.assign(shares_of=known.fillna(fresh["shares_of"])), replaced


def recounted(holdings: pd.DataFrame, splits: Mapping[str, pd.DataFrame], day: date) -> str | None:
    """Return a notice if a split has multiplied any quantity that is held on `day`."""
    end = pd.Timestamp(day)
    rows = holdings[~(holdings["date"] > end)]
    rows = rows[~(rows["date"] < rows["date"].max())]
    past = {name: own[own["date"] <= end] for name, own in splits.items()}
    counts = zip(
        rows["position"], rows["quantity"], in_todays_shares(rows, past)["quantity"], strict=True
    )
    changed = [(name, old, new) for name, old, new in counts if abs(new - old) > 0]
    said = [f"{old:.10g} of {name} count as {new:.10g}" for name, old, new in changed]
    if not said:
        return None
    more = f", and {len(said) - 5} more" if len(said) > 5 else ""
    return (
        f"its holdings are older than a split, so {', '.join(said[:5])}{more}. "
        "If that is right, write the new quantities in the file"
    )


def in_todays_shares(holdings: pd.DataFrame, splits: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Restate held quantities in today's shares, by multiplying them by all later split ratios.

    The rows are returned as `risk.book` takes them.
    """
    quantity = holdings["quantity"].to_numpy(copy=True)
    # A row that was rewritten in the shares of a split stays so, if that is dated later since.
    own_day = holdings["shares_of"]
    counted = own_day.mask(own_day > holdings["date"], own_day + _REDATED).to_numpy()
    for name, own in splits.items():
        rows = np.flatnonzero(holdings["position"] == name) if len(own) else np.empty(0, dtype=int)
        for day, ratio in zip(own["date"], own["ratio"], strict=True):
            quantity[rows[counted[rows] < day.to_numpy()]] *= ratio
    unused = ["shares_of", *["date"] * bool(holdings["date"].isna().all())]
    return (
        holdings.assign(quantity=quantity)
        .drop(columns=unused)
        .rename(columns={"position": "series"})
    )
