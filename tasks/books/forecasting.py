"""Forecast a book, and derive its daily valuations and returns."""

import warnings
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import numpy.typing as npt
import pandas as pd

import risk
from tasks.forecasts.fingerprints import fingerprints, mix
from tasks.jobs.recipes import ForecastInputs, Recipe

# A run says these once, and its report shows them.
warnings.filterwarnings("ignore", category=risk.DoubtfulInputWarning, module=r"tasks\.books\.")


@dataclass(frozen=True)
class BookForecaster:
    """Computes a book's VaR and ES from the P&L of each day's positions in past scenarios."""

    book: risk.Book
    _inputs: dict[int, npt.NDArray[np.int64]] = field(default_factory=dict)

    def basis(self, recipe: Recipe) -> ForecastInputs:
        book, window = self.book, recipe.window
        if window not in self._inputs:
            self._inputs[window] = _fingerprints(book, window)
        possible = ~book.lacks(window).to_numpy()
        loss = np.asarray(relative_losses(book, recipe.horizon), np.float64)
        return ForecastInputs(
            book.days, possible, self._inputs[window], loss, np.zeros_like(possible)
        )

    def compute(self, recipe: Recipe, as_of: pd.DatetimeIndex) -> pd.DataFrame:
        return risk.rolling_book_forecast(
            self.book, recipe.model, recipe.window, recipe.levels, as_of=as_of, **recipe.ahead
        )


def relative_losses(book: risk.Book, horizon: int = 1) -> "pd.Series[float]":
    """Return the realised loss of each day's holdings, as a fraction of their exposure."""
    exposure = book.valuations().set_index("date")["exposure"].reindex(book.days, fill_value=0.0)
    return book.losses(horizon) / exposure.replace(0.0, np.inf) + 0.0


def valued_tables(book: risk.Book, last: date) -> dict[str, pd.DataFrame]:
    """Return a book's tables `valuations` and `returns`, up to its last day.

    A return is that of the evening before's holdings, on their exposure. The first day has none,
    nor has a loss of all the exposure.
    """
    rows = book.valuations()
    rows = rows[rows["date"] <= pd.Timestamp(last)]
    evenings = relative_losses(book).where(book.days.isin(rows["date"]))
    gains = 0.0 - evenings.shift(1)[rows["date"]].to_numpy()
    logs = np.log1p(np.where(gains > -1, gains, np.nan))
    returns = {"date": rows["date"].to_numpy(), "log_return": logs, "spans_gap": False}
    return {"valuations": rows, "returns": pd.DataFrame(returns)}


def _fingerprints(book: risk.Book, window: int) -> npt.NDArray[np.int64]:
    """Hash each day's position values and window of returns, to detect outdated forecasts."""
    first = np.arange(len(book.days)) - window + 1
    values, doubts, total = book.values, book.doubts(), np.zeros(first.size, dtype=np.uint64)
    for name, returns in book.returns.items():
        own = fingerprints(returns, first).view(np.uint64)
        if name in doubts:
            marks = np.append(0, np.cumsum(doubts[name].to_numpy(dtype=np.int64)))
            own = own + (marks[1:] - marks[np.maximum(first, 0)]).astype(np.uint64)
        value = values[name].to_numpy()
        total += mix(own ^ mix(np.ascontiguousarray(value).view(np.uint64))) * (value != 0)
    total += (book.late_share(only_certain=True) > 0).to_numpy()  # which its status tells
    return total.view(np.int64) + book.instrument_fingerprints(window).to_numpy()
