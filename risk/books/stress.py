"""Stress tests: today's holdings in episodes of history, under shocks, and in their worst year."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from risk import checks
from risk.books.notices import check_complete
from risk.books.positions import Positions
from risk.books.revaluation import revalue
from risk.books.stand_ins import with_stand_ins
from risk.books.stress_scenarios import Replay, Shock
from risk.books.stressed import Period, Result, stressed
from risk.books.valuation import Book
from risk.dates import Day
from risk.errors import InputError
from risk.forecasting import LEVELS, Levels
from risk.tails.base import OK

EPISODES: Mapping[str, Replay] = MappingProxyType(
    {
        "Dot-com": Replay("2000-03-24", "2002-10-09"),
        "September 11": Replay("2001-09-10", "2001-09-21"),
        "Financial crisis": Replay("2007-10-09", "2009-03-09"),
        "Lehman": Replay("2008-09-12", "2008-10-10"),
        "US downgrade": Replay("2011-07-22", "2011-08-08"),
        "Yuan devaluation": Replay("2015-08-11", "2015-08-25"),
        "Brexit": Replay("2016-06-23", "2016-06-27"),
        "Volatility spike": Replay("2018-01-26", "2018-02-08"),
        "Covid": Replay("2020-02-19", "2020-03-23"),
        "Rates rise": Replay("2022-01-03", "2022-10-12"),
    }
)

_TOTALS = {
    "as_of": "datetime64[us]",
    "scenario": "str",
    "kind": "str",
    "start": "datetime64[us]",
    "end": "datetime64[us]",
    "loss": "float64",
    "proxied": "float64",
    "explained": "float64",
    "status": "str",
}


@dataclass(frozen=True)
class Stress:
    """The losses of `stress_test`, in money.

    Attributes
    ----------
    totals : DataFrame
        A row for each `scenario`: its `kind` (episode, replay, shock or stressed), `start`, `end`
        and `loss`; the share of the exposure that is `proxied`, by a proxy, a beta or standing
        still; for a propagated shock, the share of the book's variance that is `explained` by the
        shocked series; and `status`, which is "ok", says why the loss is NaN, or names the factors
        that were held still.
    positions : DataFrame
        `scenario`, `position`, `group` and `loss`, which adds up to the total.

    Examples
    --------
    >>> import risk
    >>> risk.stress_test(risk.example_book()).positions.columns.tolist()
    ['as_of', 'scenario', 'position', 'group', 'loss']
    """

    totals: pd.DataFrame
    positions: pd.DataFrame


def stress_test(
    book: Book,
    scenarios: Mapping[str, Replay | Shock] | None = None,
    window: int = 1000,
    levels: Levels = LEVELS,
    *,
    as_of: Day = None,
    strict: bool = True,
    stressed_period: Period = None,
) -> Stress:
    """Return the losses of one close's holdings in the built-in episodes and your scenarios.

    Stressed VaR and ES come last: plain simulation over the 250 consecutive days that make each
    largest. Where a member is too young and has no proxy, it moves by its beta to the older ones.
    An episode that no member's history reaches has no loss.

    Parameters
    ----------
    book, levels, as_of
        As for `book_forecast`.
    scenarios : mapping of Replay or Shock, optional
        One that has an episode's name takes its place.
    window : int
        The number of days from which the betas of shocks and of young members come.
    strict : bool
        Whether one of your scenarios that cannot be computed raises an error. If not, its
        `status` has the message.
    stressed_period : pair of dates, optional
        The first and the last day of a fixed period for stressed VaR and ES.

    Examples
    --------
    >>> import risk
    >>> stress = risk.stress_test(risk.example_book(), {"crash": risk.Shock({"SP500": -0.2})})
    >>> stress.totals.set_index("scenario")["loss"][["Lehman", "crash"]].round().tolist()
    [1949349.0, 1277624.0]
    """
    positions, own = book.on_day(book.place(as_of)), dict(scenarios or {})
    window = checks.whole_number(window, "window", 2)
    check_complete(positions, 1)
    filled = with_stand_ins(positions, window)
    results: list[Result] = []
    for name, scenario in {**EPISODES, **own}.items():
        if not isinstance(scenario, Replay | Shock):
            raise InputError(f"The scenario {name!r} must be a risk.Replay or a risk.Shock.")
        row: dict[str, Any] = {"scenario": name, "kind": "shock"}
        if isinstance(scenario, Replay):
            row |= {"kind": "replay" if name in own else "episode", **vars(scenario)}
        try:
            stress = scenario.moves(filled if isinstance(scenario, Replay) else positions, window)
        except InputError as error:
            if strict and name in own:
                raise InputError(f"The scenario {name!r} cannot be computed. {error}") from None
            results.append((row | {"status": str(error)}, None))
        else:
            row |= {
                "proxied": stress.proxied,
                "explained": stress.explained,
                "status": stress.status,
            }
            results.append((row, 0.0 - revalue(positions, stress.moves)[:, 0, 0]))
    results += stressed(filled, checks.confidence_levels(levels), 1, stressed_period)
    if strict and stressed_period is not None and results[-1][1] is None:
        raise InputError(results[-1][0]["status"])
    return _tables(positions, results)


def _tables(positions: Positions, results: list[Result]) -> Stress:
    rows = [
        {"as_of": positions.as_of[0], "status": OK, "loss": np.nan if each is None else each.sum()}
        | row
        for row, each in results
    ]
    computed = {row["scenario"]: each for row, each in results if each is not None}
    names, groups = ([line[k] for line in positions.lines] for k in range(2))
    losses = pd.DataFrame(
        {
            "as_of": positions.as_of.repeat(len(computed) * len(names)),
            "scenario": pd.array([name for name in computed for _ in names], dtype="str"),
            "position": pd.array(names * len(computed), dtype="str"),
            "group": pd.array(groups * len(computed), dtype="str"),
            "loss": np.concatenate([np.empty(0), *computed.values()]),
        }
    )
    return Stress(pd.DataFrame(rows, columns=list(_TOTALS)).astype(_TOTALS), losses)
