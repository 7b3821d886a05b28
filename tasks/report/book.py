"""The parts of a book's page: its positions, contributions and stress tests."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

import risk
from tasks.report.inputs import ShownRows, records

#: How many contributors are charted, and how many hedges.
CHARTED = 8
#: How many positions a scenario lists at either end.
LISTED = 10
#: How many positions are named for the day's change.
MOVERS = 4

_SUMS = ["value", "var", "es"]


@dataclass(frozen=True)
class Bar:
    """One bar of a chart. `left`, `width` and the place of `zero` are percentages of its width."""

    row: dict[str, Any]
    amount: float
    left: float
    width: float
    zero: float


def latest(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the last `as_of`."""
    return rows[rows["as_of"].eq(rows["as_of"].max())] if len(rows) else rows


def _stress_totals(shown: ShownRows) -> pd.DataFrame:
    """Return the last day's stress-test losses, including ten-day stressed VaR and ES."""
    totals, longer = latest(shown["stress_totals"]), shown["stressed_horizons"]
    if totals.empty or (longer := longer[longer["as_of"].isin(totals["as_of"])]).empty:
        return totals
    return pd.concat([totals, longer.assign(kind="stressed")], ignore_index=True)[totals.columns]


def latest_stress(shown: ShownRows) -> pd.DataFrame:
    """Return the last day's scenarios, the largest loss first."""
    totals = _stress_totals(shown)
    return totals.sort_values("loss", ascending=False, kind="stable") if len(totals) else totals


def extremes(rows: Sequence[dict[str, Any]], column: str, count: int) -> list[dict[str, Any]]:
    """Return the `count` largest positive rows and as many negative ones, in descending order."""
    rows = sorted(rows, key=lambda row: -row[column])
    above, below = [r for r in rows if r[column] > 0], [r for r in rows if r[column] < 0]
    return above[:count] + below[-count:]


def between_books(rows: pd.DataFrame) -> dict[float, tuple[float, float]]:
    """Return the diversification benefit between a firm's books, in VaR and ES, by level.

    It is the sum of the books' standalone figures less the firm's.
    """
    if rows.empty:
        return {}
    sums = latest(rows).groupby("level", as_index=False).sum(numeric_only=True)
    return {
        row["level"]: (row["standalone_var"] - row["var"], row["standalone_es"] - row["es"])
        for row in records(sums)
    }


def book_downloads(shown: ShownRows) -> dict[str, pd.DataFrame]:
    """Return the tables that a book's page offers as CSV; those by position for the last day."""
    last_day = {name: latest(shown[name]) for name in ("contributions", "stress", "sensitivities")}
    return {"valuations": shown["valuations"], **last_day}


def book_view(shown: ShownRows) -> dict[str, Any] | None:
    """Return what the book's templates show, or None for a series or a portfolio."""
    if shown["valuations"].empty:
        return None
    parts, changes = latest(shown["contributions"]), latest(shown["risk_changes"])
    earlier = latest(shown["contributions"].drop(parts.index))
    totals = _stress_totals(shown)
    stress = shown["stress"][shown["stress"]["as_of"].isin(totals["as_of"][:1])]
    computed = totals[totals["loss"].notna()].sort_values("loss", ascending=False, kind="stable")
    by_scenario = defaultdict(list)
    for row in records(stress.sort_values("loss", ascending=False, kind="stable")):
        by_scenario[row["scenario"]].append(row)
    return {
        "valuation": records(shown["valuations"].tail(1))[0],
        "levels": {
            level: _level(rows, changes[changes["level"] == level])
            | _movers(rows, earlier[earlier["level"] == level])
            | {"books": _alike(shown["book_contributions"], rows)}
            | {"risks": _alike(shown["risk_contributions"], rows)}
            for level, rows in parts.groupby("level")
        },
        "stress_as_of": next(iter(totals["as_of"]), None),
        "stress": _bars(records(computed), "loss"),
        "stress_positions": {
            name: _bars(extremes(rows, "loss", LISTED), "loss")
            for name, rows in by_scenario.items()
        },
        "not_computed": records(totals[totals["loss"].isna()]),
    }


def _level(rows: pd.DataFrame, changes: pd.DataFrame) -> dict[str, Any]:
    rows = rows.sort_values("es", ascending=False, kind="stable")
    as_of, positions = rows["as_of"].iloc[0], records(rows)

    def by(column: str) -> list[dict[str, Any]]:
        sums = rows.groupby(column, as_index=False)[_SUMS].sum()
        return records(sums.sort_values("es", ascending=False, kind="stable"))

    return {
        "as_of": as_of,
        "model": rows["model"].iloc[0],
        "positions": positions,
        "total": rows[[*_SUMS, "standalone_var", "standalone_es"]].sum().to_dict(),
        "diversification": records(risk.diversification(rows))[0],
        "bars": _bars(extremes(positions, "es", CHARTED), "es"),
        "by": {column: by(column) for column in ("group", "currency") if rows[column].any()},
        "changes": records(changes[changes["as_of"] == as_of]),
    }


def _alike(rows: pd.DataFrame, positions: pd.DataFrame) -> list[dict[str, Any]]:
    """Select risk contributions for the same day and confidence level as `positions`.

    The largest ES comes first.
    """
    if rows.empty:
        return []
    as_of, level = positions.iloc[0][["as_of", "level"]]
    rows = rows[(rows["as_of"] == as_of) & (rows["level"] == level)]
    return records(rows.sort_values("es", ascending=False, kind="stable"))


def _movers(rows: pd.DataFrame, earlier: pd.DataFrame) -> dict[str, Any]:
    """Find the positions whose part of ES changed most since the last day with contributions."""
    if earlier.empty or earlier["model"].iloc[0] != rows["model"].iloc[0]:
        return {"movers": []}
    now, before = (one.groupby("position")[["quantity", "es"]].sum() for one in (rows, earlier))
    change = now.sub(before, fill_value=0).query("es != 0")
    largest = change.sort_values("es", key=abs, ascending=False).head(MOVERS)
    return {"earlier": earlier["as_of"].iloc[0], "movers": records(largest.reset_index())}


def _bars(rows: Sequence[dict[str, Any]], column: str) -> list[Bar]:
    amounts = [row[column] for row in rows]
    low, high = min([0.0, *amounts]), max([0.0, *amounts])
    scale = 100 / ((high - low) or 1)
    return [
        Bar(row, amount, (min(amount, 0) - low) * scale, abs(amount) * scale, -low * scale)
        for row, amount in zip(rows, amounts, strict=True)
    ]
