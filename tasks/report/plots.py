"""The data of small charts that need no controls. static/plots.js draws them.

Plotly reads markup in its labels, so no name from a user or a feed may go into them.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from tasks.report import formats

Plot = dict[str, Any]


def history_plot(days: NDArray[np.datetime64], lines: Mapping[str, ArrayLike], unit: str) -> Plot:
    """Return a chart of lines over these days."""
    return {
        "kind": "history",
        "days": days.astype("datetime64[D]").astype(int).tolist(),
        "lines": [[name, _listed(values)] for name, values in lines.items()],
        "unit": unit,
    }


def curve_plot(rows: pd.DataFrame) -> Plot:
    """Return a chart of one curve's quotes on its last day, and a month before if it has that."""
    last = rows["date"].max()
    earlier = rows["date"][rows["date"] <= last - pd.DateOffset(months=1)].max()
    shown = rows[rows["date"].isin([last, earlier])]
    quotes = shown.pivot(index="tenor", columns="date", values="quote").dropna(how="all")
    return {
        "kind": "curve",
        "tenors": [formats.tenor(tenor) for tenor in quotes.index],
        "lines": [[f"{day:%Y-%m-%d}", _listed(quotes[day])] for day in quotes.columns[::-1]],
    }


def tenor_plot(amounts: "pd.Series[float]") -> Plot:
    """Return a bar chart of amounts by tenor in years."""
    tenors = [formats.tenor(tenor) for tenor in amounts.index]
    return {"kind": "tenors", "tenors": tenors, "amounts": _listed(amounts)}


def scatter_plot(days: "pd.Series[Any]", ours: ArrayLike, desk: ArrayLike) -> Plot:
    """Return a chart of the desk's P&L against ours, with a point for each day."""
    labels = days.dt.strftime("%Y-%m-%d").tolist()
    return {"kind": "scatter", "days": labels, "x": _listed(ours), "y": _listed(desk)}


def _listed(values: ArrayLike) -> list[float | None]:
    """Return numbers for JSON, which has no NaN."""
    numbers = np.asarray(values, float)
    listed: list[float | None] = np.where(np.isfinite(numbers), numbers, np.array(None)).tolist()
    return listed
