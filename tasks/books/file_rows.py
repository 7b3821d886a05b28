"""Turn the rows of a holdings file into a book's positions, using prices and exchange rates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pandas as pd

import risk
from tasks.books.spec import BookSpec
from tasks.errors import SourceError
from tasks.sources.holdings_file import BOOK
from tasks.sources.holdings_file.matching import Matched
from tasks.tables import quoted

Floats = npt.NDArray[np.float64]

#: A download may be this much newer than the last close, as on a Monday morning.
_LONG_WEEKEND = pd.Timedelta(days=4)


@dataclass(frozen=True)
class Converter:
    """Converts amounts between currencies, at a book's exchange rates."""

    spec: BookSpec
    prices: Mapping[str, pd.DataFrame]

    def factors(self, source: str, target: str, days: npt.ArrayLike) -> Floats:
        """Return what one unit of `source` is in `target` on each day; NaN without a rate.

        NaT stands for the last day.
        """
        home = self.spec.book.currency or ""
        (one, parts), (other, other_parts) = (
            risk.currency_unit(home if code == BOOK else code) for code in (source, target)
        )
        days = np.asarray(days, dtype="datetime64[us]")
        rate = (
            np.ones(days.size) if one == other else self._rate(other, days) / self._rate(one, days)
        )
        return rate * other_parts / parts

    def _rate(self, currency: str, days: npt.NDArray[np.datetime64]) -> Floats:
        if currency == self.spec.base:
            return np.ones(days.size)
        bars = self.prices.get(self.spec.rates.get(currency, ""))
        if bars is None or bars.empty:
            return np.full(days.size, np.nan)
        places = np.searchsorted(bars["date"].to_numpy(), days, side="right") - 1
        return np.asarray(bars["close"].to_numpy()[np.maximum(places, 0)])


def book_rows(
    matched: Matched,
    spec: BookSpec,
    prices: Mapping[str, pd.DataFrame],
    splits: Mapping[str, pd.DataFrame],
    *,
    is_first: bool,
) -> tuple[pd.DataFrame, list[str]]:
    """Return the holdings with trades added up and values in the quote currency, and notices.

    `is_first` says that there are no earlier holdings, which could stand for the last close.
    """
    file, notices = matched.file, []
    rows = file.held(splits)
    ends = [prices[name]["date"].iloc[-1] for name in spec.series if len(prices[name])]
    if is_first and ends and file.is_snapshot:
        day, last = rows["date"].iloc[0], max(ends)
        if last < day <= last + _LONG_WEEKEND:
            rows = rows.assign(date=rows["date"].mask(rows["date"] == day, last))
            notices.append(
                f"its holdings are of {day:%Y-%m-%d}, and are valued at the close of "
                f"{last:%Y-%m-%d}, which is the last"
            )
    if (valued := np.flatnonzero(rows["value"].notna())).size:
        converter, values = Converter(spec, prices), rows["value"].to_numpy(copy=True)
        for name, places in rows.iloc[valued].groupby("named").indices.items():
            security, own = file.securities[str(name)], valued[places]
            ours = rows["series"].iloc[own[0]]
            source = security.value_in or security.currency
            target = spec.series[ours].currency if ours in spec.series else ours
            if not (source and target and risk.is_currency(target)):
                continue
            factors = converter.factors(source, target, rows["date"].to_numpy()[own])
            if np.isnan(factors).any():
                raise SourceError(
                    f"{file.name} gives the value of {quoted(str(name))} in {source}, but it is "
                    f"quoted in {target}. Give exchange rates, or its quantity"
                )
            values[own] *= factors
        rows = rows.assign(value=values)
    return rows, notices
