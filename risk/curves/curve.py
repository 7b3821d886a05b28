"""A yield curve's history of quotes."""

import re
import warnings
from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd

from risk import checks
from risk.arrays import Floats, Indices
from risk.curves.bootstrap import zero_rates_from_par
from risk.curves.discounting import fill_tenors
from risk.dates import Days, as_days
from risk.errors import DoubtfulInputWarning, InputError

_TENOR = re.compile(r"(\d+(?:\.\d+)?)\s*(?:(m)(?:o|os|onths?)?|y(?:r|rs|ears?)?)?", re.IGNORECASE)
#: No curve has had a rate beyond this, in percent.
_LARGEST_RATE = 200
#: Nor has one with long tenors stayed under this.
_LARGEST_FRACTION = 0.2


def tenor_years(tenor: str | float) -> float:
    """Return a tenor in years, from a number of years or a label in months or years.

    Examples
    --------
    >>> tenor_years("6M"), tenor_years("10 Yr"), tenor_years(2)
    (0.5, 10.0, 2.0)
    """
    years = float(tenor) if isinstance(tenor, Real) else 0.0
    if isinstance(tenor, str) and (found := _TENOR.fullmatch(tenor.strip())):
        years = float(found[1]) / (12 if found[2] else 1)
    if not 0 < years <= 100:
        raise InputError(f"{tenor!r} is not a tenor. Give years, or a label such as 3M or 10Y.")
    return years


class Curve:
    """A yield curve on each day of its history.

    Zero rates are continuously compounded, linear between tenors and flat beyond them.

    Parameters
    ----------
    quotes : DataFrame
        In percent, by date, with a column for each tenor: years, or a label such as "3M".
        NaN is a tenor without a quote on that day.
    currency : str
    kind : {"par", "zero"}
        A par quote is the coupon of a bond worth par that pays twice a year, or once if it runs
        for six months or less.

    Examples
    --------
    >>> import pandas as pd
    >>> quotes = pd.DataFrame({"1Y": [4.0], "10Y": [5.0]}, pd.to_datetime(["2023-03-01"]))
    >>> Curve(quotes, "USD").zeros.round(2).iloc[0].to_dict()
    {1.0: 3.95, 10.0: 5.03}
    """

    def __init__(self, quotes: pd.DataFrame, currency: str, kind: str = "par") -> None:
        self.currency, self.kind = currency.upper(), checks.one_of(kind, "kind", ("par", "zero"))
        if not isinstance(quotes, pd.DataFrame):
            raise InputError("A curve's quotes must be a DataFrame, with a column for each tenor.")
        tenors = pd.Index([tenor_years(label) for label in quotes.columns])
        if not tenors.is_unique:
            twice = quotes.columns[tenors.duplicated(keep=False)]
            raise InputError(f"The curve has a tenor twice, as {twice[0]} and {twice[1]}.")
        index = checks.as_dates(quotes.index, "a curve's quotes")
        if not isinstance(index, pd.DatetimeIndex) or index.hasnans or not index.is_unique:
            raise InputError("A curve's quotes need dates as their index, each once.")
        numbers = checks.as_floats(quotes, "A curve's quotes")
        if (np.abs(numbers) > _LARGEST_RATE).any():
            raise InputError(f"A curve's quotes are in percent; got {np.nanmax(numbers):g}.")
        frame = pd.DataFrame(numbers, index.tz_localize(None), tenors).dropna(how="all")
        if frame.empty:
            raise InputError("The curve has no quotes.")
        if tenors.to_numpy().max() >= 5 and 0 < np.nanmax(np.abs(numbers)) < _LARGEST_FRACTION:
            message = "The curve's quotes are all under 0.2, as if fractions. Give them in percent."
            warnings.warn(DoubtfulInputWarning(message), stacklevel=2)
        self.quotes = frame.sort_index().sort_index(axis="columns")
        self.days: Days = as_days(self.quotes.index)
        self.tenors: Floats = self.quotes.columns.to_numpy(np.float64, copy=True)

    def __repr__(self) -> str:
        return f"<Curve of {self.kind} rates in {self.currency}, to {self.days[-1]}>"

    @cached_property
    def zeros(self) -> pd.DataFrame:
        """The curve's zero rates in percent, by date and tenor in years."""
        rates = self._zero_rates(self.days, self.quotes.to_numpy())
        return pd.DataFrame(rates, self.quotes.index, self.quotes.columns)

    def changes(self, before: Indices, after: Indices) -> Floats:
        """Return each tenor's change in zero rate between pairs of quote days, in percent.

        `before` and `after` are row indices into `quotes`.

        Only the tenors that both rows have count. Where those are not all, both rows are
        bootstrapped again from them, or a tenor that comes or goes would move its neighbours.
        """
        quotes, zeros = self.quotes.to_numpy(), self.zeros.to_numpy()
        changes = zeros[after] - zeros[before]
        unlike = (np.isnan(quotes[before]) != np.isnan(quotes[after])).any(axis=1)
        if unlike.any():
            old, new = (
                self._zero_rates(self.days[rows], quotes[rows] + 0 * changes[unlike])
                for rows in (before[unlike], after[unlike])
            )
            changes[unlike] = new - old
        return fill_tenors(self.tenors, np.ascontiguousarray(changes))

    def _zero_rates(self, days: Days, quotes: Floats) -> Floats:
        if self.kind == "zero":
            return quotes
        zeros = 100 * zero_rates_from_par(days, self.tenors, quotes / 100)
        if (failed := (np.isfinite(zeros) == np.isnan(quotes)).any(axis=1)).any():
            raise InputError(
                f"No zero rates fit the {self.currency} curve's par quotes of {days[failed][0]}. "
                "Mend that day's quotes."
            )
        return zeros
