"""Stress tests: today's holdings in episodes of history, under shocks, and in their worst year."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from risk import checks
from risk.arrays import Floats
from risk.books.forecasting import scenario_returns
from risk.books.moves import HistoricalMoves, window_moves
from risk.books.notices import check_complete
from risk.books.positions import Positions
from risk.books.revaluation import revalue
from risk.books.stress_scenarios import Replay, Shock, proxied_share
from risk.books.valuation import Book
from risk.books.weights import scenario_weights
from risk.dates import Day
from risk.errors import InputError
from risk.forecasting import LEVELS, Levels, rolling_forecast
from risk.models import catalogue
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
STRESSED_DAYS = 250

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
        and `loss`; the share of the exposure that is `proxied`; for a propagated shock, the share
        of the book's variance that is `explained` by the shocked series; and `status`, which is
        "ok", says why the loss is NaN, or names the factors that were held still.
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
) -> Stress:
    """What the holdings of one close lose in the built-in episodes and in your scenarios.

    Stressed VaR and ES come last: plain simulation over the 250 consecutive days that give the
    largest ES at their level. An episode that the history does not reach has no loss.

    Parameters
    ----------
    book, levels, as_of
        As for `book_forecast`.
    scenarios : mapping of Replay or Shock, optional
        One that has an episode's name takes its place.
    window : int
        The number of days over which shocks are propagated.
    strict : bool
        Whether one of your scenarios that cannot be computed raises an error. If not, its
        `status` has the message.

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
    results: list[tuple[dict[str, Any], Floats | None]] = []
    for name, scenario in {**EPISODES, **own}.items():
        if not isinstance(scenario, Replay | Shock):
            raise InputError(f"The scenario {name!r} must be a risk.Replay or a risk.Shock.")
        row: dict[str, Any] = {"scenario": name, "kind": "shock"}
        if isinstance(scenario, Replay):
            row |= {"kind": "replay" if name in own else "episode", **vars(scenario)}
        try:
            stress = scenario.applied(positions, window)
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
    results += _stressed(positions, checks.confidence_levels(levels))
    return _tables(positions, results)


def _stressed(positions: Positions, levels: Floats) -> list[tuple[dict[str, Any], Floats | None]]:
    market, day = positions.market, int(positions.days[0])
    days, all_days = market.days, np.arange(day + 1)
    unknown = market.flagged(positions.factors, "unknown", all_days, STRESSED_DAYS)
    ends = np.flatnonzero(~unknown & (all_days >= STRESSED_DAYS))
    names = [[f"Stressed {each} {100 * level:g}%" for each in ("VaR", "ES")] for level in levels]
    if not ends.size:
        why = f"The members have no {STRESSED_DAYS} consecutive days of returns in common."
        rows = [{"scenario": name, "kind": "stressed", "status": why} for name in np.ravel(names)]
        return [(row, None) for row in rows]

    gains, plain = scenario_returns(positions, window_moves(day + 1))[0], catalogue.model("hs")
    years = rolling_forecast(gains, plain, STRESSED_DAYS, levels, as_of=ends)
    var, es = years[["var", "es"]].to_numpy().reshape(ends.size, levels.size, 2).T
    results: list[tuple[dict[str, Any], Floats | None]] = []
    for k, pair in enumerate(names):
        # Many years hold the same worst days. Of those, the first with the largest VaR counts.
        worst = es[k] >= es[k].max() - 1e-12 * abs(es[k].max())
        end = ends[np.argmax(np.where(worst, var[k], -np.inf))]
        span = slice(end - STRESSED_DAYS + 1, end + 1)
        weights = scenario_weights(gains[span], days[span], plain, levels[k : k + 1])[:, 0]
        proxied = {f for f in positions.factors if market.history(f).proxied[span].any()}
        row = {"kind": "stressed", "start": days[span.start], "end": days[end]}
        row["proxied"] = proxied_share(positions, proxied)
        year = HistoricalMoves(back=day + 1 - span.start, count=STRESSED_DAYS, steps=1)
        losses = 0.0 - weights @ revalue(positions, year)[:, 0].T
        results += [
            (row | {"scenario": name}, each) for name, each in zip(pair, losses, strict=True)
        ]
    return results


def _tables(positions: Positions, results: list[tuple[dict[str, Any], Floats | None]]) -> Stress:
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
