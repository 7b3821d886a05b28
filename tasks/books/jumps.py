"""Measure how much a book's holdings change between dates, excluding the effect of prices."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import numpy.typing as npt
import pandas as pd
from pydantic import BaseModel

import risk

Floats = npt.NDArray[np.float64]

_SLIPPED = 90  # times: a position that changes more is suspect even if it is small
_HABIT = 3  # A change up to so many times the book's usual one is no jump.


class Baseline(BaseModel):
    """A book's last holdings that passed the checks, against which a new file is compared.

    It is needed when the holdings file keeps no earlier dates.
    """

    day: str
    value: float
    exposures: dict[str, float]

    @classmethod
    def of(cls, book: risk.Book) -> Self | None:
        """Record the value and exposures of a book's last day; None if it cannot be valued."""
        exposures, value = (
            book.values.iloc[-1],
            book.valuations().set_index("date")["value"].reindex(book.days[-1:]),
        )
        if value.isna().any() or exposures.isna().any():
            return None
        held = {str(name): float(size) for name, size in exposures.items() if size}
        return cls(day=f"{book.days[-1]:%Y-%m-%d}", value=value.item(), exposures=held)


@dataclass(frozen=True)
class Changes:
    """A book before and after each change of its holdings, both at the prices of that day."""

    dates: pd.DatetimeIndex
    names: pd.Index
    #: Dates x names: signed exposures.
    before: Floats
    after: Floats
    #: The net value, for each date.
    value_before: Floats
    value_after: Floats

    @classmethod
    def between_dates(cls, book: risk.Book, dates: pd.DatetimeIndex) -> Self:
        """Return the book before and after each of the holdings' `dates` but the first."""
        places = book.days.searchsorted(dates)
        is_change = (places > places[0]) & (places < len(book.days))
        is_change[:-1] &= places[:-1] != places[1:]  # Of a weekend's dates, the last counts.
        days, exposures = places[is_change], book.values
        moves = book.returns.iloc[days].reindex(columns=exposures.columns).fillna(0).to_numpy()
        value = book.valuations().set_index("date")["value"].reindex(book.days).to_numpy()
        sizes, lost = exposures.to_numpy(), np.nan_to_num(book.losses().to_numpy())
        before = sizes[days - 1] * (1 + moves)
        return cls(
            dates[is_change], exposures.columns, before, sizes[days],
            value[days - 1] - lost[days - 1], value[days],
        )  # fmt: skip

    @classmethod
    def since(cls, book: risk.Book, baseline: Baseline, date: pd.Timestamp) -> Self:
        """Return the change in holdings from `baseline` to the book's last day, labelled `date`."""
        then, now = pd.Series(baseline.exposures, dtype=float), book.values.iloc[-1]
        names = now.index.union(then.index)
        growth = (1 + book.returns[book.days > pd.Timestamp(baseline.day)].fillna(0)).prod()
        before = then.reindex(names, fill_value=0) * growth.reindex(names, fill_value=1)
        return cls(
            pd.DatetimeIndex([date]),
            names,
            before.to_numpy()[None],
            now.reindex(names, fill_value=0).to_numpy()[None],
            np.array([baseline.value + before.sum() - then.sum()]),
            book.valuations().set_index("date")["value"].reindex(book.days[-1:]).to_numpy(),
        )

    @property
    def _size(self) -> Floats:
        size = np.maximum(np.abs(self.before).sum(axis=1), np.abs(self.value_before))
        return np.asarray(np.where(size > 0, size, np.nan))

    @property
    def _flow(self) -> Floats:
        """The net value added by each change of holdings, as a share of the book's size.

        It is 0 for a rebalancing.
        """
        return np.asarray((self.value_after - self.value_before) / self._size)

    def flows(self) -> pd.DataFrame:
        """Return the value that each change of holdings adds or removes, as a share of the book."""
        flow = self._flow
        return self._frame(_unusual(flow, np.abs(flow)), self.value_before, self.value_after)

    def counts(self, is_position: npt.NDArray[np.bool_]) -> pd.DataFrame:
        """Return the ratio of position counts after and before each suspicious holdings change.

        Such a change may come from lost or duplicated rows in the file.

        Positions that are sold for cash or for others change no value, and do not count.
        """
        before, after = (
            (one[:, is_position] != 0).sum(axis=1) for one in (self.before, self.after)
        )
        ratio = after / np.where(before > 0, before, np.nan)
        grown = (np.abs(self.after).sum(axis=1) - np.abs(self.before).sum(axis=1)) / self._size
        flow = np.abs(self._flow)
        sold = np.abs((self.after - self.before).sum(axis=1) / self._size - self._flow)
        # Lost rows take their value with them, or else as much of the long side as of the short.
        is_unpaid = (np.abs(grown) > 0.25) & (sold < 0.05)
        is_enough = np.abs(after - before) >= np.where((ratio <= 0.6) | (ratio >= 2), 2, 8)
        is_telling = (is_enough & ((flow > 0.1) | is_unpaid)) | (
            (before - after >= 8) & (flow > 0.01)
        )
        ratio = _unusual(ratio, np.abs(ratio - 1))
        return self._frame(np.where(is_telling, ratio, np.nan), before, after)

    def positions(self, *, only_slips: bool) -> pd.DataFrame:
        """Return the positions that more than double or halve, and may be mistakes."""
        with np.errstate(divide="ignore", invalid="ignore"):
            times = np.abs(self.after / self.before)
        day, place = np.nonzero((times > 0) & np.isfinite(times) & ((times > 2) | (times < 0.5)))
        times, before, after = times[day, place], self.before[day, place], self.after[day, place]
        change = np.abs(after - before) / self._size[day]
        is_unpaid = np.abs(self._flow[day]) >= change / 2
        digits = np.abs(np.log10(times))
        is_round = np.abs(digits - np.round(digits)) < 0.05
        is_slip = (digits > np.log10(_SLIPPED)) & (change > 0.005) & (is_unpaid | is_round)
        kept = is_slip | ((change > 0.2) & is_unpaid & (not only_slips))
        columns = {"date": self.dates[day], "position": self.names[place], "value": times}
        rows = pd.DataFrame({**columns, "times": times, "before": before, "after": after})
        return rows.iloc[np.flatnonzero(kept)]

    def _frame(self, value: Floats, before: npt.ArrayLike, after: npt.ArrayLike) -> pd.DataFrame:
        columns = {"date": self.dates, "position": "", "value": value}
        return pd.DataFrame({**columns, "before": before, "after": after})


def _unusual(values: Floats, sizes: Floats) -> Floats:
    """Keep the changes in holdings that are far larger than usual for the book; else NaN."""
    usual = pd.Series(sizes).rolling(20, min_periods=5).median().shift().fillna(0).to_numpy()
    return np.where((sizes > _HABIT * usual) | (sizes > 5), values, np.nan)
