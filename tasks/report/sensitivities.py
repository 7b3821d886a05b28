"""What a book's page shows of its bonds and derivatives: dv01, Greeks, expiries and a P&L grid."""

from collections import defaultdict
from typing import Any

import pandas as pd

from tasks.report.inputs import ShownRows, records, up_to
from tasks.report.plots import curve_plot, tenor_plot

GREEKS = ("delta", "gamma", "vega", "theta")

_WEEK = pd.Timedelta(days=7)
_DERIVATIVES = ("option", "future", "forward")


def sensitivities_view(shown: ShownRows) -> dict[str, Any] | None:
    """Return what the templates show, or None for a book of shares and cash alone."""
    if shown["instruments"].empty:
        return None
    # Not the table's own last day, since the last bond may have been sold since.
    as_of = pd.concat([shown[name]["as_of"] for name in ("contributions", "instruments")]).max()
    terms, rows, grid = (
        shown[name][shown[name]["as_of"] == as_of]
        for name in ("instruments", "sensitivities", "pnl_grid")
    )
    if terms.empty:
        return None
    curves = up_to(shown["curves"], as_of.date())
    expiring = terms[terms["maturity"] <= as_of + _WEEK].sort_values("maturity", kind="stable")
    totals = rows.groupby("measure")["amount"].sum()
    return {
        "as_of": as_of,
        "terms": {row["position"]: row for row in records(terms)},
        "has_yields": bool(terms["yield"].notna().any()),
        "totals": totals.drop(["delta", "gamma"], errors="ignore").to_dict(),
        "curves": [
            _curve(str(name), dv01, curves[curves["series"] == name])
            for name, dv01 in rows[rows["tenor"].notna()].groupby("factor")
        ],
        "greeks": _greeks(records(rows), records(terms)),
        "expiring": records(expiring),
        "grids": {name: _grid(cells) for name, cells in grid.groupby("underlying")},
    }


def _curve(name: str, dv01: pd.DataFrame, quotes: pd.DataFrame) -> dict[str, Any]:
    by_tenor = dv01.groupby("tenor")["amount"].sum()
    if len(quotes):
        today = quotes["tenor"][quotes["date"] == quotes["date"].max()]
        by_tenor = by_tenor.reindex(by_tenor.index.union(pd.Index(today)), fill_value=0.0)
    return {
        "name": name,
        "quotes": curve_plot(quotes) if len(quotes) else None,
        "dv01": tenor_plot(by_tenor),
        "total": by_tenor.sum(),
    }


def _greeks(rows: list[dict[str, Any]], terms: list[dict[str, Any]]) -> dict[str, dict[str, float]]:
    """Add up the Greeks by each price or currency on which the book has a derivative.

    Delta is that of the whole book. An option's vega and theta go to its underlying.
    """
    derivatives = {row["position"] for row in terms if row["type"] in _DERIVATIVES}
    named = {row["position"]: row["underlying"] for row in terms if row["type"] == "option"}
    # An option on a future has its delta in the series behind that future.
    factors = defaultdict(list)
    for row in rows:
        if row["measure"] == "gamma":
            factors[row["position"]].append(row["factor"])
    underlying = {
        option: name if name in factors[option] else next(iter(factors[option]), name)
        for option, name in named.items()
    }
    sums: dict[str, dict[str, float]] = defaultdict(lambda: dict.fromkeys(GREEKS, 0.0))
    listed = set()
    for row in rows:
        position, measure = row["position"], row["measure"]
        name = row["factor"] if measure in ("delta", "gamma") else underlying.get(position)
        if name is not None and measure in GREEKS:
            sums[name][measure] += row["amount"]
            if position in derivatives:
                listed.add(name)
    return {name: sums[name] for name in sorted(listed, key=lambda n: (-abs(sums[n]["delta"]), n))}


def _grid(cells: pd.DataFrame) -> dict[str, Any]:
    table = cells.pivot(index="volatility_move", columns="move", values="pnl")[::-1]
    return {
        "moves": table.columns.tolist(),
        "rows": list(zip(table.index.tolist(), table.to_numpy().tolist(), strict=True)),
        "largest": float(cells["pnl"].abs().max()) or 1.0,
    }
