"""Compute the log returns of a series, or of a portfolio of series."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

import risk
from tasks.calendars import spans_gap
from tasks.errors import TailwatchError
from tasks.lake import StoredSeries

# The portfolio's state says so, where a run and its report show it.
warnings.filterwarnings("ignore", category=risk.LeverageWarning, module=__name__)
warnings.filterwarnings("ignore", category=risk.DoubtfulInputWarning, module=__name__)


def series_returns(prices: pd.DataFrame, series: StoredSeries) -> pd.DataFrame:
    """Return a series' `date`, `log_return` and `spans_gap`, from its second price on."""
    chosen = _chosen_prices(prices, series)
    gaps = spans_gap(chosen.index, series.calendar)
    returns = np.asarray(risk.log_returns(chosen)) if len(chosen) > 1 else np.empty(0)
    return _frame(chosen.index, returns, gaps[1:])


def portfolio_returns(
    prices: Mapping[str, pd.DataFrame], members: Mapping[str, StoredSeries], portfolio: StoredSeries
) -> pd.DataFrame:
    """Compute a portfolio's returns between the days on which every member has a price.

    Prices are aligned before returns are taken, so a move on one market's holiday counts on the
    next common day. A return spans a gap if a member lacks one of its own trading days within it.
    """
    # The order of a sum shows in its last digit, and the order in the configuration must not.
    weights = dict(sorted((portfolio.weights or {}).items()))
    chosen = {name: _chosen_prices(prices[name], members[name]) for name in weights}
    common = pd.concat(chosen, axis="columns", join="inner").sort_index()
    if len(common) < 2:
        return _frame(common.index, np.empty(0), np.empty(0, dtype=bool))

    returns = np.asarray(
        risk.portfolio_returns(risk.log_returns(common), weights, exact=portfolio.exact)
    )
    gaps = np.zeros(len(returns), dtype=bool)
    for name, own in chosen.items():
        gaps_so_far = np.cumsum(spans_gap(own.index, members[name].calendar))
        gaps |= np.diff(gaps_so_far[own.index.get_indexer(common.index)]) > 0
    if portfolio.exact:
        if (returns <= -1).any():
            day = common.index[1:][returns <= -1][0]
            raise TailwatchError(
                f"the portfolio loses all its value on {day:%Y-%m-%d}, which has no log return: "
                "lower the weights, or remove exact = true"
            )
        returns = np.log1p(returns)
    return _frame(common.index, returns, gaps)


def as_series(returns: pd.DataFrame) -> pd.Series:
    """Turn rows of the table `returns` into a series of log returns by date."""
    return pd.Series(returns["log_return"].to_numpy(), pd.DatetimeIndex(returns["date"]))


def _chosen_prices(prices: pd.DataFrame, series: StoredSeries) -> pd.Series:
    column = series.price or "close"
    chosen = pd.Series(prices[column].to_numpy(), pd.DatetimeIndex(prices["date"]).as_unit("us"))
    if chosen.isna().any():
        raise TailwatchError(
            f"there is no {column} for {chosen.index[chosen.isna()][0]:%Y-%m-%d}: "
            "use a source that has it on every day, or choose the other `price`"
        )
    return chosen


def _frame(price_days: pd.Index, returns: np.ndarray, gaps: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"date": price_days[1:], "log_return": returns, "spans_gap": gaps})
