"""Contributions: how much of a book's VaR and ES each position, group or kind of risk brings."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from risk import checks
from risk.arrays import Floats
from risk.books.allocation import allocate
from risk.books.forecasting import scenario_returns
from risk.books.moves import Moves, OneRiskMoves, window_moves
from risk.books.notices import check_complete
from risk.books.positions import Positions
from risk.books.revaluation import book_pnl, revalue
from risk.books.sums import over
from risk.books.valuation import Book
from risk.dates import Day
from risk.forecasting import LEVELS, Levels
from risk.models import catalogue
from risk.models.base import Model
from risk.models.catalogue import ModelLike
from risk.windows import window_forecasts

BY = ("position", "group", "currency", "book", "risk")
RISK_TYPES = ("price", "rates", "credit", "volatility", "currency")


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
    """Split a book's one-day VaR and ES into parts, in money. They add up; a hedge's is negative.

    Parameters
    ----------
    book, model, window, levels, as_of
        As for `book_forecast`.
    by : {"position", "group", "currency", "book", "risk"}
        A series that is held in two groups is two positions. "book" goes by the holdings'
        `sub_book`. "risk" gives price, rates, credit, volatility and currency, each moved by
        itself, and what is left as "other": the passing of time, and joint moves.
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
    positions = book.on_day(book.place(as_of))
    check_complete(positions, checks.whole_number(window, "window", chosen.least_observations))
    moves, day, exposure = window_moves(window), positions.as_of[0], positions.exposure[0]
    split = _by_risk(positions, moves) if by == "risk" else _by_label(positions, moves, by)
    parts, gains, sizes, worst = split
    whole = scenario_returns(positions, moves)[0]
    figures = np.zeros((2, confidence.size, len(parts)))
    if whole.any():
        figures = allocate(whole, gains / exposure, day, chosen, confidence) * exposure + 0.0
    net = positions.net
    if net.is_option.any() and (over_limit := figures.sum(axis=2) > net.worst_losses.sum()).any():
        # The figure is then all that the book can lose.
        figures[over_limit] *= net.worst_losses.sum() / figures[over_limit].sum(axis=1)[:, None]

    columns = {"var": figures[0], "es": figures[1]}
    if standalone:
        alone = np.minimum(_alone(day, gains, sizes, chosen, confidence), worst)
        columns |= {"standalone_var": alone[0], "standalone_es": alone[1]}
    rows = np.tile(np.arange(len(parts)), confidence.size)
    return pd.DataFrame(
        {
            "as_of": positions.as_of.repeat(rows.size),
            "level": confidence.repeat(len(parts)),
            **{str(name): column.array.take(rows) for name, column in parts.items()},
            **{name: column.ravel() for name, column in columns.items()},
        }
    )


def diversification(parts: pd.DataFrame) -> pd.DataFrame:
    """Return by how much a book's VaR and ES fall short of its parts' stand-alone figures.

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


class _Parts(NamedTuple):
    """The names, scenario P&L and exposures of the parts into which a book's risk is split."""

    names: pd.DataFrame
    #: Each part's P&L in each scenario, its exposure, and the most that its options let it lose.
    gains: Floats
    sizes: Floats
    worst: Floats


def _by_label(positions: Positions, moves: Moves, by: str) -> _Parts:
    names, gains = positions.frame(), revalue(positions, moves)[:, 0]
    values, worst = positions.values[:, 0], positions.worst_losses[:, 0]
    sizes = np.abs(np.where(positions.linear, values, positions.at_risk[:, 0]))
    options = positions.is_option[:, 0]
    if by != "position" or "book" in names:
        if by == "position":  # what several books hold is one position of the firm
            parts = names.groupby(["position", "group", "currency"], as_index=False, sort=False)
            place, names = parts.ngroup().to_numpy(), parts[["quantity", "value"]].sum()
        else:
            place, labels = pd.factorize(
                names[by] if by in names else np.full(len(names), ""), sort=True
            )
            names = pd.DataFrame({by: labels, "value": np.bincount(place, values, len(labels))})
        members = (place == np.arange(len(names))[:, None]).astype(float)
        gains, sizes, options = members @ gains, members @ sizes, members @ options > 0
        worst = np.bincount(place, worst, len(names)).astype(float)
    return _Parts(names, gains, sizes, np.where(options, worst, np.inf))


def _by_risk(positions: Positions, moves: Moves) -> _Parts:
    present = {positions.market.risk_type(factor) for factor in positions.factors}
    risks = [each for each in RISK_TYPES if each in present]
    alone = [OneRiskMoves(moves=moves, risk_type=each, count=moves.count) for each in risks]
    gains = np.array([book_pnl(positions, each)[0] for each in [*alone, moves]])
    whole = np.abs(gains[-1]).max()
    gains[-1] -= gains[:-1].sum(axis=0)
    gains[-1] *= np.abs(gains[-1]).max() > 1e-10 * whole
    names = pd.DataFrame({"risk": pd.array([*risks, "other"], dtype="str"), "value": np.nan})
    return _Parts(names, gains, positions.exposure.repeat(len(gains)), np.full(len(gains), np.inf))


def _alone(day: pd.Timestamp, gains: Floats, sizes: Floats, model: Model, levels: Floats) -> Floats:
    """Return each part's stand-alone VaR and ES in money, as (VaR, ES) x levels x parts."""
    figures = np.zeros((2, levels.size, sizes.size))
    if (rows := np.flatnonzero(gains.any(axis=1))).size:
        windows = over(gains[rows], sizes[rows, None])
        frame = window_forecasts(windows, model, levels, as_of=[day] * rows.size, net=0.0)
        figures[:, :, rows] = frame[["var", "es"]].to_numpy().reshape(rows.size, -1, 2).T
    return figures * sizes
