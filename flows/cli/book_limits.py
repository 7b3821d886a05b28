"""The part of `tailwatch book --trade` that checks the limits of a book and of its parents."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import risk
from flows.cli.book_sources import Found
from flows.cli.options import DEFAULT_CONFIG
from flows.cli.output import note
from tasks.errors import LakeError
from tasks.jobs.recipes import Recipe
from tasks.lake import Lake
from tasks.limits.trades import REFUSALS, UNCHECKED, check_limit, with_groups, with_payment
from tasks.settings import load_settings
from tasks.settings.limits import LimitSettings

_COLUMNS = ["as_of", "book", "limit", "terms", "before", "after", "verdict", "note"]


def configured_limits(config: Path | None, lake: str | None) -> Mapping[str, LimitSettings] | None:
    """Return the risk limits in the configuration file, which may be newer than the last run.

    It is None if the user named a lake, or there is no configuration file.
    """
    path = config or DEFAULT_CONFIG
    return load_settings(path).limits if lake is None and path.exists() else None


def limit_uses(
    lake: Lake,
    found: Found,
    trades: pd.DataFrame,
    load: Callable[[str], Found],
    configured: Mapping[str, LimitSettings] | None,
) -> pd.DataFrame:
    """Return each risk limit's use before and after proposed trades, with a verdict.

    It covers the book and the books that contain it, which `load` returns by name.
    """
    run = lake.last_run()
    assert run
    settings, day = run.settings, found.book.days[-1]
    trades = with_groups(trades, found.book)
    paid = with_payment(trades, found.book, risk.after_trades(found.book, trades))
    known = configured
    if known is None:  # A run of version 1.1 kept a limit's terms only in words.
        known = {k: LimitSettings(**v.settings) for k, v in settings.limits.items() if v.settings}
    in_force = settings.limits if configured is None else configured
    rows = []
    for name in (found.name, *(one for one in settings.books if found.name in settings.below(one))):
        limits = {key: one for key, one in in_force.items() if one.of == name}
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
        for key, limit in limits.items():
            why = problem or (key not in known and "run `tailwatch run` once with this version")
            use = _unchecked(why) if why else _use(lake, key, known[key], owner, after)
            rows.append({"as_of": day, "book": name, "limit": key, "terms": limit.terms} | use)
            if not why and known[key].group:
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
        rows = rows[(rows["limit"] == name) & (rows["terms"] == limit.terms)]
        if rows.empty:
            return _unchecked("no run has measured its benchmark yet: run `tailwatch run`")
        allowed = rows["allowed"][rows["as_of"] == owner.book.days[-1]]
        if not (allowed > 0).any():
            return _unchecked(f"its benchmark {limit.benchmark} has no figure")
        limit = limit.model_copy(update={"share": allowed.iloc[0], "benchmark": None})
    longer = {"horizon": limit.horizon, **owner.horizon_options} if limit.horizon > 1 else {}
    model = risk.model(**owner.models[owner.lead])
    levels = (limit.confidence,) if limit.kind == "forecast" else tuple(owner.levels)
    recipe = Recipe(model, owner.window, levels, **longer)
    return check_limit(limit, owner.book, after, recipe, owner.scenarios, owner.stressed_period)


def _unchecked(why: str) -> dict[str, Any]:
    return {"verdict": UNCHECKED, "note": why}


def _warn_of_ungrouped(trades: pd.DataFrame, limit: str) -> None:
    names = [one for one in trades["series"][trades["group"] == ""] if not risk.is_currency(one)]
    if names:
        note(f"Warning: {', '.join(names[:5])} has no group, so the limit {limit} leaves it out.")
