"""Where a book's risk comes from."""

import numpy as np
import pandas as pd

from risk import checks
from risk.arrays import Floats
from risk.books.scenarios import over
from risk.books.valuation import Book, Day
from risk.books.weights import scenario_weights
from risk.forecasting import LEVELS, Levels
from risk.models import catalogue
from risk.models.base import Model
from risk.models.catalogue import ModelLike
from risk.windows import window_forecasts

BY = ("position", "group", "currency")


def contributions(
    book: Book,
    model: ModelLike = "blend",
    window: int = 1000,
    levels: Levels = LEVELS,
    *,
    as_of: Day = None,
    by: str = "position",
    standalone: bool = True,
) -> pd.DataFrame:
    """The parts of a book's one-day VaR and ES, in money. They add up, and a hedge's is negative.

    Parameters
    ----------
    book, model, window, levels, as_of
        As for `book_forecast`.
    by : {"position", "group", "currency"}
        A series that is held in two groups is two positions.
    standalone : bool
        Whether to add what each part would risk by itself, which costs a fit for each.

    Returns
    -------
    DataFrame
        A row for each level and part: `as_of`, `level`, the part's name, `value`, `var` and `es`.
        Positions also have their `group`, `currency` and `quantity`. Then come `standalone_var`
        and `standalone_es`, whose sums exceed the book's figures by the diversification.

    Examples
    --------
    >>> import risk
    >>> parts = risk.contributions(risk.example_book(), "hs", levels=0.975)
    >>> parts.set_index("position")["es"].round().to_dict()
    {'NASDAQ': -69856.0, 'SP500': 221827.0, 'WTI': 30502.0}
    """
    checks.one_of(by, "by", BY)
    chosen, confidence = catalogue.model(model), checks.confidence_levels(levels)
    snapshot = book.snapshot(book.place(as_of))
    returns = snapshot.returns(checks.whole_number(window, "window", chosen.least_observations))
    days = book.market.days[: snapshot.day + 1][-window:]
    weights = scenario_weights(snapshot.scenarios(returns), days, chosen, confidence)
    parts, values = snapshot.frame(), snapshot.values
    figures = (weights @ returns.T) * -values + 0.0
    members = None
    if by != "position":
        place, names = pd.factorize(parts[by], sort=True)
        members = (place == np.arange(len(names))[:, None]).astype(float)
        parts, figures = pd.DataFrame({by: names, "value": members @ values}), figures @ members.T

    columns = {"var": figures[0], "es": figures[1]}
    if standalone:
        gains, sizes = values[:, None] * returns, np.abs(values)
        if members is not None:
            gains, sizes = members @ gains, members @ sizes
        alone = _alone(snapshot.as_of, gains, sizes, chosen, confidence)
        columns |= {"standalone_var": alone[0], "standalone_es": alone[1]}
    rows = np.tile(np.arange(len(parts)), confidence.size)
    return pd.DataFrame(
        {
            "as_of": pd.DatetimeIndex([snapshot.as_of]).repeat(rows.size),
            "level": confidence.repeat(len(parts)),
            **{str(name): column.array.take(rows) for name, column in parts.items()},
            **{name: column.ravel() for name, column in columns.items()},
        }
    )


def diversification(parts: pd.DataFrame) -> pd.DataFrame:
    """By how much a book's VaR and ES fall short of the sum of its parts' stand-alone figures.

    Parameters
    ----------
    parts : DataFrame
        As `contributions` gives it.

    Returns
    -------
    DataFrame
        `as_of`, `level`, `var` and `es`, in money.

    Examples
    --------
    >>> import risk
    >>> parts = risk.contributions(risk.example_book(), "hs", levels=0.975)
    >>> risk.diversification(parts)["es"].round().tolist()
    [177371.0]
    """
    gaps = {name: parts[f"standalone_{name}"] - parts[name] for name in ("var", "es")}
    return parts.assign(**gaps).groupby(["as_of", "level"], as_index=False)[["var", "es"]].sum()


def _alone(day: pd.Timestamp, gains: Floats, sizes: Floats, model: Model, levels: Floats) -> Floats:
    """(VaR, ES) x levels x parts."""
    figures = np.zeros((2, levels.size, sizes.size))
    if (rows := np.flatnonzero(gains.any(axis=1))).size:
        windows = over(gains[rows], sizes[rows, None])
        frame = window_forecasts(windows, model, levels, as_of=[day] * rows.size)
        figures[:, :, rows] = frame[["var", "es"]].to_numpy().reshape(rows.size, -1, 2).T
    return figures * sizes
