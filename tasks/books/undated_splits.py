"""Estimate the date of a stock split from a book's quantities, when prices do not give it.

That happens if runs were missed and the split shows only as rescaled past prices.

Such a split lies somewhere after the last stored close. Holdings of the days in between may count
old shares or new ones, and the wrong choice multiplies or divides the position by the ratio.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

#: A quantity counts new shares once it has made this share of the split's jump, in logs.
_MOST_OF_THE_JUMP = 0.9
_EXACT = 1e-3


@dataclass(frozen=True)
class DatedSplits:
    """Each series' stock splits with their dates, and a warning for each date that was guessed."""

    splits: dict[str, pd.DataFrame]
    guesses: list[tuple[pd.Timestamp, str]]

    def notice(self, day: date) -> str:
        """Return a notice on the splits in the year up to a day whose dates had to be guessed."""
        return "; ".join(text for last, text in self.guesses if (day - last.date()).days < 365)


def date_splits(
    splits: Mapping[str, pd.DataFrame],
    rescalings: Mapping[str, pd.DataFrame],
    holdings: pd.DataFrame,
) -> DatedSplits:
    """Estimate each undated stock split's date from when a book's held quantities jump."""
    dated, guesses = dict(splits), []
    for name in splits.keys() & rescalings.keys():
        undated = rescalings[name].query("kind == 'split'")
        own = holdings["quantity"].where(holdings["position"] == name)
        counts = own.groupby(holdings["date"]).sum()
        for first, last, ratio in undated[["date", "until", "ratio"]].itertuples(index=False):
            inside = counts[(counts.index >= first) & (counts.index < last)]
            if not inside.any():
                continue
            before, after = counts[counts.index < first], counts[counts.index >= last]
            around = pd.concat([before.tail(1), inside, after.head(1)])
            day, is_sure = _first_in_new_shares(around, ratio, last)
            dated[name] = dated[name].replace({"date": {first: day}})
            if not is_sure:
                guesses.append((last, _guess(name, inside[inside != 0], first, last, day, ratio)))
    return DatedSplits(dated, sorted(guesses))


def _first_in_new_shares(
    counts: "pd.Series[float]", ratio: float, last: pd.Timestamp
) -> tuple[pd.Timestamp, bool]:
    """Return the day on which held quantities show a stock split, and whether that is certain."""
    growth = counts / counts.shift()
    jumps = np.log(growth.where((growth > 0) & (growth < np.inf)).to_numpy()) / np.log(ratio)
    if (exact := counts.index[np.abs(jumps - 1) < _EXACT]).size:
        return min(exact[0], last), True
    likely = counts.index[jumps >= _MOST_OF_THE_JUMP]
    untraded = counts[counts.index < last]
    return min([*likely[:1], last]), len(untraded) > 1 and untraded.nunique() == 1


def _guess(
    name: str,
    counts: "pd.Series[float]",
    first: pd.Timestamp,
    last: pd.Timestamp,
    chosen: pd.Timestamp,
    ratio: float,
) -> str:
    day, count = counts.index[-1], counts.iloc[-1]
    taken = f"old shares, and so as {count * ratio:.10g}" if day < chosen else "new shares"
    return (
        f"{name} split {ratio:.4g} for 1 on an unknown day from {first:%Y-%m-%d} to "
        f"{last:%Y-%m-%d}, and the {count:.10g} held on {day:%Y-%m-%d} count as {taken}. Give the "
        f"series the split's day, as in splits = {{ YYYY-MM-DD = {ratio:.4g} }}"
    )
