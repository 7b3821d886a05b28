"""Pre-trade limit checks: each limit's utilisation before and after proposed trades."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

import risk
from tasks.errors import TailwatchError
from tasks.jobs.recipes import Recipe
from tasks.limits.inputs import group_of, late_notes
from tasks.limits.measuring import Figures, measure_limit, with_forecasts
from tasks.settings.limits import LimitSettings

#: The verdicts that stop a trade.
EXCEEDS, WORSENS, UNCHECKED = REFUSALS = ("would exceed", "worsens an excess", "cannot be checked")

_ROUNDING = 1e-9


def check_limit(
    limit: LimitSettings,
    before: risk.Book,
    after: risk.Book,
    recipe: Recipe,
    scenarios: Mapping[str, risk.Replay | risk.Shock],
    stressed_period: tuple[date, date] | None,
) -> dict[str, Any]:
    """Check one limit against proposed trades: return its utilisation before and after.

    The result has `before`, `after`, a `verdict` and a `note`.

    The limit has a `share` or an `amount`, and `recipe` is the lead model's at its horizon.
    """
    try:
        if limit.group and limit.group not in after.holdings.groups:
            group_of(before, limit.group)
        both = (_figures(limit, one, recipe, scenarios, stressed_period) for one in (before, after))
        old, new = (measure_limit("", limit, {limit.of: one}).iloc[-1] for one in both)
    except (TailwatchError, risk.InputError) as error:
        return {"verdict": UNCHECKED, "note": str(error)}
    if pd.isna(new["used"]):
        verdict = UNCHECKED
    elif new["used"] <= 1:
        verdict = {"kept": "within", "near": "near", "unknown": "within on late prices"}[
            new["state"]
        ]
    elif not old["used"] > 1:
        verdict = EXCEEDS
    else:
        verdict = WORSENS if new["used"] > old["used"] * (1 + _ROUNDING) else "still exceeded"
    return {"before": old["used"], "after": new["used"], "verdict": verdict, "note": new["note"]}


def _figures(
    limit: LimitSettings,
    book: risk.Book,
    recipe: Recipe,
    scenarios: Mapping[str, risk.Replay | risk.Shock],
    stressed_period: tuple[date, date] | None,
) -> Figures:
    """Compute, for a book's last day, the one figure that a limit is on."""
    values = book.valuations().set_index("date")["value"][-1:]
    book = book.only(group=limit.group) if limit.group else book
    figures = Figures(values, valuations=book.valuations(), late=late_notes(book))
    if limit.kind == "forecast":
        rows = risk.book_forecast(book, recipe.model, recipe.window, recipe.levels, **recipe.ahead)
        return with_forecasts(figures, rows.assign(horizon=recipe.horizon))
    if limit.kind == "scenario":
        how = recipe.window, recipe.levels
        stress = risk.stress_test(
            book, scenarios, *how, strict=False, stressed_period=stressed_period
        )
        longer = risk.stressed_forecast(book, *how, period=stressed_period)
        return replace(figures, stress_totals=pd.concat([stress.totals, longer]))
    if limit.kind == "sensitivity":
        return replace(figures, sensitivities=risk.sensitivities(book))
    return figures


def with_groups(trades: pd.DataFrame, book: risk.Book) -> pd.DataFrame:
    """Assign each trade without a group to the group that already holds its instrument.

    If several groups hold the instrument, the trade stays without one.
    """
    held = book.positions()[["position", "group"]].drop_duplicates()
    groups = held.drop_duplicates("position", keep=False).set_index("position")["group"]
    given = trades["group"].fillna("")
    return trades.assign(group=given.mask(given == "", trades["series"].map(groups)).fillna(""))


def with_payment(trades: pd.DataFrame, before: risk.Book, after: risk.Book) -> pd.DataFrame:
    """Append to proposed trades the cash paid for them, in the trading book's own currency.

    A book of books that contains this book may have another currency.
    """

    def cash(rows: pd.DataFrame, name: str, columns: list[str]) -> float:
        return float(rows.loc[rows[name] == before.currency, columns].sum().sum())

    old, new = (cash(book.positions(), "position", ["quantity"]) for book in (before, after))
    paid = new - old - cash(trades, "series", ["quantity", "value"])
    row = pd.DataFrame({"series": [before.currency], "group": "", "quantity": paid})
    return pd.concat([trades, row], ignore_index=True)
