"""The small page of market data without forecasts: a price, a rate, a volatility or a curve."""

from typing import Any

import pandas as pd

from tasks.report import formats
from tasks.report.attention import lasting_notices, state_notice
from tasks.report.inputs import PageSpec, ShownRows
from tasks.report.plots import curve_plot, history_plot
from tasks.report.rendering import render
from tasks.report.summaries import SeriesSummary

_TITLES = {"rate": "Rate in percent", "volatility": "Volatility in points", "level": "Level"}
_KEY_TENORS = (2, 10, 30)


def market_page(spec: PageSpec, series: SeriesSummary, shown: ShownRows) -> str:
    """Render the page. It draws only the last `window` days, so its cost does not grow."""
    is_curve = spec.origin.kind == "curve"
    return render(
        "market.html",
        root="../",
        series=series,
        origin=spec.origin,
        notice=state_notice(series, spec.lead),
        lasting=list(lasting_notices(series)),
        version=spec.version,
        table=spec.origin.table,
        plots=_of_curve(shown["curves"], spec.window) if is_curve else _of_prices(spec, shown),
    )


def _of_prices(spec: PageSpec, shown: ShownRows) -> list[tuple[str, dict[str, Any]]]:
    if shown["prices"].empty:
        return []
    column = spec.origin.price or "close"
    days, values = (shown["prices"][name].to_numpy()[-spec.window :] for name in ("date", column))
    title = _TITLES.get(spec.origin.kind) or formats.price_name(column)
    heading = f"{title}: {formats.price(round(values[-1], 6))}"
    return [(heading, history_plot(days, {title: values}, title))]


def _of_curve(rows: pd.DataFrame, window: int) -> list[tuple[str, dict[str, Any]]]:
    if rows.empty:
        return []
    recent = rows[rows["date"] >= rows["date"].unique()[-window:].min()]
    quotes = recent.pivot(index="date", columns="tenor", values="quote")
    tenors = dict.fromkeys(min(quotes, key=lambda t: abs(t - key)) for key in _KEY_TENORS)
    lines = {formats.tenor(tenor): quotes[tenor].to_numpy() for tenor in tenors}
    return [
        ("The curve, and a month before", curve_plot(rows)),
        ("History", history_plot(quotes.index.to_numpy(), lines, "Percent")),
    ]
