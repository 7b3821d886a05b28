"""The part of `tailwatch book --trade` that checks the limits of a book and of its parents."""

from collections.abc import Callable
from typing import Any

import pandas as pd

import risk
from flows.cli.book_sources import Found
from flows.cli.output import note
from tasks.errors import LakeError
from tasks.jobs.recipes import Recipe
from tasks.lake import Lake
from tasks.limits.trades import REFUSALS, UNCHECKED, check_limit, with_groups, with_payment
from tasks.settings.limits import LimitSettings

_COLUMNS = ["as_of", "book", "limit", "terms", "before", "after", "verdict", "note"]


def limit_uses(
    lake: Lake, found: Found, trades: pd.DataFrame, load: Callable[[str], Found]
) -> pd.DataFrame:
    """Return a row for each limit that the trades touch. `load` gives a parent by its name."""
    run = lake.last_run()
    assert run
    settings, day = run.settings, found.book.days[-1]
    trades = with_groups(trades, found.book)
    paid = with_payment(trades, found.book, risk.after_trades(found.book, trades))
    rows = []
    for name in (found.name, *(one for one in settings.books if found.name in settings.below(one))):
        limits = {key: one for key, one in settings.limits.items() if one.of == name}
        if not limits:
            continue
        problem, owner = None, found
        try:
            owner = found if name == found.name else load(name)
        except LakeError as error:
            problem = str(error)
        if owner is not found and owner.is_held:
            problem = f"{name} is on hold or has failed, and ends on {owner.book.days[-1]:%Y-%m-%d}"
        children = settings.books[name].books
        via = [one for one in children if found.name in (one, *settings.below(one))]
        after = risk.after_trades(owner.book, paid.assign(sub_book="".join(via)))
        for key, stored in limits.items():
            why = problem or (
                None if stored.settings else "run `tailwatch run` once with this version"
            )
            use = {"verdict": UNCHECKED, "note": why}
            use = use if why else _use(lake, key, LimitSettings(**stored.settings), owner, after)
            rows.append({"as_of": day, "book": name, "limit": key, "terms": stored.terms} | use)
            if stored.settings.get("group") and name == found.name:
                _warn_of_ungrouped(trades, key)
    return pd.DataFrame(rows, columns=_COLUMNS)


def refuses(uses: pd.DataFrame) -> bool:
    """Say on standard error which limits stop the trades, and tell whether any does."""
    refused = uses[uses["verdict"].isin(REFUSALS)]
    for row in refused.to_dict("records"):
        figures = f"from {row['before']:.1%} to {row['after']:.1%}"
        why = row["note"] if row["verdict"] == UNCHECKED else f"its use goes {figures}"
        note(f"Refused by the limit {row['limit']} of {row['book']} ({row['verdict']}): {why}.")
    if uses.empty:
        note("There is no limit on this book, nor on any book above it.")
    return len(refused) > 0


def _use(
    lake: Lake, name: str, limit: LimitSettings, owner: Found, after: risk.Book
) -> dict[str, Any]:
    if limit.benchmark:  # No trade changes what the benchmark allows.
        rows = lake.read("limits", limit.of)
        allowed = rows["allowed"][(rows["limit"] == name) & (rows["as_of"] == owner.book.days[-1])]
        if not (allowed > 0).any():
            return {"verdict": UNCHECKED, "note": f"its benchmark {limit.benchmark} has no figure"}
        limit = limit.model_copy(update={"share": allowed.iloc[0], "benchmark": None})
    longer = {"horizon": limit.horizon, **owner.horizon_options} if limit.horizon > 1 else {}
    model = risk.model(**owner.models[owner.lead])
    recipe = Recipe(model, owner.window, tuple(owner.levels), **longer)
    return check_limit(limit, owner.book, after, recipe, owner.scenarios, owner.stressed_period)


def _warn_of_ungrouped(trades: pd.DataFrame, limit: str) -> None:
    names = [one for one in trades["series"][trades["group"] == ""] if not risk.is_currency(one)]
    if names:
        note(f"Warning: {', '.join(names[:5])} has no group, so the limit {limit} leaves it out.")
