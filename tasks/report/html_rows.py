"""The rows of backtests and breaches as HTML, built here because a template's loop is slow."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cache
from html import escape
from math import isnan
from typing import Any

import pandas as pd
from markupsafe import Markup

from tasks.report import formats
from tasks.report.backtest_titles import describe_test

_TONES = {"green": "green", "pass": "green", "yellow": "yellow"}
_TONES |= dict.fromkeys(("red", "reject", "fail"), "red")
_RESULT = ("test", "verdict", "detail", "statistic", "p_value", "exact_p_value")


@dataclass(frozen=True)
class BacktestTable:
    """The backtest results of one model, level and period, ready to show on a page.

    `not_passed` has a tone (a display style) and a title for each test that did not pass.
    """

    start: date
    end: date
    days: int
    verdicts: int
    not_passed: list[tuple[str, str | None]]
    rows: Markup


def backtest_tables(backtests: pd.DataFrame, *keys: str) -> dict[tuple[Any, ...], BacktestTable]:
    """Group backtest results by the columns `keys`, and return an HTML table for each group."""
    if backtests.empty:
        return {}
    groups = defaultdict(list)
    first: dict[tuple[Any, ...], int] = {}
    for position, (key, result) in enumerate(
        zip(_rows(backtests, keys), _rows(backtests, _RESULT), strict=True)
    ):
        groups[key].append(result)
        first.setdefault(key, position)
    periods = _rows(backtests.iloc[list(first.values())], ("start", "end", "days"))
    return {
        key: BacktestTable(
            start,
            end,
            days,
            verdicts=sum(verdict in _TONES for _, verdict, *_ in results),
            not_passed=[
                (_TONES[verdict], describe_test(test)["title"])
                for test, verdict, *_ in results
                if _TONES.get(verdict, "green") != "green"
            ],
            rows=Markup("\n".join([_test_row(*result) for result in results])),
        )
        for (key, results), (start, end, days) in zip(groups.items(), periods, strict=True)
    }


def breach_rows(breaches: pd.DataFrame) -> dict[tuple[str, float], list[str]]:
    """Return the HTML rows of each model's and level's breaches, newest first."""
    days = breaches["date"].to_numpy().astype("datetime64[D]").astype(str).tolist()
    rows = _rows(breaches, ("model", "level", "loss", "var", "es", "status"))
    groups = defaultdict(list)
    for day, (model, level, loss, var, es, status) in zip(days[::-1], rows[::-1], strict=True):
        figures = formats.with_minus(f"{loss:z,.2%}<td>{var:z,.2%}<td>{es:z,.2%}")
        note = ("Beyond ES " if loss > es else "") + ("" if status == "ok" else escape(status))
        groups[model, level].append(
            f"<tr><td>{day}<td>{figures}<td>{formats.points(loss - var)}<td>{note}"
        )
    return dict(groups)


def _rows(table: pd.DataFrame, columns: tuple[str, ...]) -> list[tuple[Any, ...]]:
    return list(zip(*(table[name].to_numpy(object).tolist() for name in columns), strict=True))


def _test_row(
    test: str, verdict: str, detail: str, statistic: float, p: float, exact: float
) -> str:
    return (
        f"{_row_start(test, verdict)}<td>{escape(detail)}"
        f"<td>{'' if isnan(statistic) else formats.statistic(statistic)}"
        f"<td>{'' if isnan(p) else escape(formats.p_value(p))}"
        f"<td>{'' if isnan(exact) else escape(formats.p_value(exact))}"
    )


@cache
def _row_start(test: str, verdict: str) -> str:
    words = describe_test(test)
    group = Markup('<tr class="group"><th colspan="6">{group}</th></tr>' if words["group"] else "")
    row = Markup('<tr data-test="{test}"><th scope="row">{title}<small>{meaning}</small></th><td>')
    badge = Markup("" if verdict == "info" else '<span class="badge {tone}">{verdict}</span>')
    tone = _TONES.get(verdict, "plain")
    return str(
        (group + row + badge).format(test=test, tone=tone, verdict=formats.words(verdict), **words)
    )
