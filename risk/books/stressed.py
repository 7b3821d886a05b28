"""Stressed VaR and ES: plain simulation of today's holdings over their worst year of history."""

from collections.abc import Iterator
from datetime import date
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from risk import checks
from risk.arrays import Floats, Indices
from risk.books.allocation import allocate
from risk.books.forecasting import scenario_returns
from risk.books.histories import within
from risk.books.moves import HistoricalMoves, window_moves
from risk.books.notices import check_complete
from risk.books.positions import Positions
from risk.books.revaluation import revalue
from risk.books.stand_ins import flagged_share, held_still, leading_factors, with_stand_ins
from risk.books.stress_scenarios import Replay
from risk.books.valuation import Book
from risk.dates import Day
from risk.errors import InputError
from risk.forecasting import LEVELS, Levels, rolling_forecast
from risk.horizons.methods import PERIODS_IN_WINDOW
from risk.models import catalogue
from risk.tails.base import OK

STRESSED_DAYS = 250
_LEAST_DAYS = 40
_MEASURES = {"var": "VaR", "es": "ES"}
_COLUMNS = {
    "as_of": "datetime64[us]",
    "scenario": "str",
    "horizon": "int64",
    "level": "float64",
    "measure": "str",
    "start": "datetime64[us]",
    "end": "datetime64[us]",
    "loss": "float64",
    "proxied": "float64",
    "status": "str",
}

Period: TypeAlias = "Replay | tuple[date | str, date | str] | None"
#: A row of a table, and the loss of each position if it could be computed.
Result: TypeAlias = tuple[dict[str, Any], Floats | None]


def stressed_forecast(
    book: Book,
    window: int = 1000,
    levels: Levels = LEVELS,
    *,
    as_of: Day = None,
    horizon: int = 10,
    period: Period = None,
) -> pd.DataFrame:
    """Return stressed VaR and ES over a horizon, in money. `stress_test` has those of one day.

    The holdings are revalued over each run of `horizon` days within 250 consecutive days. Each
    measure takes the 250 days that make it largest.

    Parameters
    ----------
    book, window, levels, as_of
        As for `stress_test`.
    horizon : int
    period : pair of dates, optional
        The first and the last day of a fixed period, in place of the worst year.

    Returns
    -------
    DataFrame
        A row for each `level` and `measure`, with its name as a `scenario`, the `horizon`, and
        `start`, `end`, `loss`, `proxied` and `status` as in `Stress.totals`.

    Examples
    --------
    >>> import risk
    >>> rows = risk.stressed_forecast(risk.example_book(), levels=0.99)
    >>> rows["scenario"].tolist(), rows["end"].dt.year.tolist()
    (['Stressed VaR 99% over 10 days', 'Stressed ES 99% over 10 days'], [2008, 2008])
    """
    positions = book.on_day(book.place(as_of))
    check_complete(positions, 1)
    positions = with_stand_ins(positions, checks.whole_number(window, "window", 2))
    horizon = checks.whole_number(horizon, "horizon", 1, STRESSED_DAYS // PERIODS_IN_WINDOW)
    rows = [
        row | {"as_of": positions.as_of[0], "loss": np.nan if losses is None else losses.sum()}
        for row, losses in stressed(positions, checks.confidence_levels(levels), horizon, period)
    ]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def stressed(
    positions: Positions, levels: Floats, horizon: int, period: Period
) -> Iterator[Result]:
    """Yield a table row and the positions' losses for stressed VaR and ES at each level.

    The positions must have been through `with_stand_ins`, which extends short histories.
    """
    over = f" over {horizon} days" if horizon > 1 else ""
    rows = [
        {"scenario": f"Stressed {title} {100 * level:g}%{over}", "level": level, "measure": measure}
        | {"kind": "stressed", "horizon": horizon}
        for level in levels
        for measure, title in _MEASURES.items()
    ]
    fixed = None if period is None else as_period(period)
    try:
        ends, length = _periods(positions, horizon, fixed)
    except InputError as error:
        yield from ((row | {"status": str(error)}, None) for row in rows)
        return
    market, day, count = positions.market, int(positions.days[0]), length - horizon + 1
    # The scenario at each place begins with the move of the day at that place.
    gains = scenario_returns(positions, window_moves(day + 1, horizon))[0]
    plain, exposure = catalogue.model("hs"), positions.exposure[0] or 1.0
    years = rolling_forecast(gains, plain, count, levels, as_of=ends - horizon + 1)
    figures = years[list(_MEASURES)].to_numpy().reshape(ends.size, -1).T
    for k, row in enumerate(rows):
        # Many years hold the same worst days. Of those, the other measure chooses.
        worst = figures[k] >= figures[k].max() - 1e-12 * abs(figures[k].max())
        end = int(ends[np.argmax(np.where(worst, figures[k ^ 1], -np.inf))])
        span = slice(end - length + 1, end + 1)
        year = HistoricalMoves(back=day + 1 - span.start, count=count, steps=horizon)
        window, parts = gains[span][:count], revalue(positions, year)[:, 0] / exposure
        losses = allocate(window, parts, positions.as_of[0], plain, levels[k // 2, None])[k % 2, 0]
        still = [f for f in positions.factors if market.history(f).unknown[span].any()]
        proxied = [f for f in positions.factors if market.history(f).proxied[span].any()]
        row |= {"start": market.days[span.start], "end": market.days[end]}
        row |= {"proxied": flagged_share(positions, {*proxied, *still})}
        yield row | {"status": held_still(still) if still else OK}, losses * exposure + 0.0


def as_period(period: Period) -> Replay:
    """Check a user's fixed period for stressed VaR, and return it as a `Replay`."""
    if isinstance(period, Replay):
        return period
    if not isinstance(period, tuple | list) or len(period) != 2:
        raise InputError(
            "The stressed period must be two dates, such as ('2008-04-01', '2009-03-31')."
        )
    return Replay(*period)


def _periods(positions: Positions, horizon: int, fixed: Replay | None) -> tuple[Indices, int]:
    """Return the index of each candidate stressed period's last day, and the periods' length."""
    market, count = positions.market, int(positions.days[0]) + 1
    days, length = market.days[:count], STRESSED_DAYS
    if fixed:
        first = int(np.searchsorted(days, np.datetime64(fixed.start)))
        last = int(np.searchsorted(days, np.datetime64(fixed.end), "right")) - 1
        length = last - first + 1
    flags = [market.history(factor).unknown[:count] for factor in leading_factors(positions)]
    unknown = np.all(flags, axis=0) if flags else np.arange(count) == 0
    ends = np.flatnonzero(~within(unknown, max(length, 1)))
    if not fixed:
        if not ends.size:
            raise InputError(f"No member has {STRESSED_DAYS} consecutive days of returns.")
        return ends, length
    said = f"The stressed period, {fixed.start} to {fixed.end},"
    if last not in ends or not length or np.busday_offset(fixed.end, 0, "backward") > days[-1]:
        raise InputError(
            f"{said} lies outside the members' returns, which run from "
            f"{days[unknown.argmin()]} to {days[-1]}."
        )
    if length < (least := max(_LEAST_DAYS, PERIODS_IN_WINDOW * horizon)):
        raise InputError(f"{said} has {length} days, and needs at least {least}.")
    return np.array([last]), length
