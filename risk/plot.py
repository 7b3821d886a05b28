"""Charts of forecasts and fits, as Plotly figures. Call `.show()` or `.write_html(path)` on one.

Values are drawn in the unit that they come in.
"""

from typing import Any

import numpy as np
import pandas as pd
from plotly import graph_objects as go

from risk import checks
from risk.backtests import attribution
from risk.backtests.results import percent
from risk.errors import InputError
from risk.fitting import Fit

__all__ = ["losses", "pnl_attribution", "shortfall", "value_at_risk", "volatility"]

_GREY, _BLUE, _ORANGE, _RED = "#9aa3ad", "#0072b2", "#e69f00", "#c4281c"


def losses(data: "pd.DataFrame | checks.Values") -> go.Figure:
    """Plot the realised losses of a forecast frame, or of a series of log returns.

    Examples
    --------
    >>> losses([0.01, -0.02]).data[0].y.tolist()
    [-0.01, 0.02]
    """
    if isinstance(data, pd.DataFrame) and data.shape[1] > 1:
        rows = _realised(data).drop_duplicates("date")
        days, loss = rows["date"].to_numpy(), rows["loss"].to_numpy()
    else:
        past = checks.history(data)
        days, loss = past.index.to_numpy(), -past.values
    return _figure("Losses", "Loss", [_line("Loss", days, loss, _GREY, 1)])


def value_at_risk(forecasts: pd.DataFrame, level: float | None = None) -> go.Figure:
    """Plot one model's losses against VaR, with breaches marked. `level` defaults to the highest.

    Examples
    --------
    >>> import risk
    >>> returns = np.random.default_rng(0).normal(0, 0.01, 300)
    >>> forecasts = risk.rolling_forecast(returns, "hs", window=200)
    >>> value_at_risk(forecasts).layout.title.text
    'Losses and 99% VaR'
    """
    rows, label = _at_level(forecasts, level, max)
    return _figure(f"Losses and {label} VaR", "Loss", _against_var(rows, label))


def shortfall(forecasts: pd.DataFrame, level: float | None = None) -> go.Figure:
    """Plot one model's losses against VaR and ES, with breaches. `level` defaults to the lowest.

    Examples
    --------
    >>> import risk
    >>> returns = np.random.default_rng(0).normal(0, 0.01, 300)
    >>> forecasts = risk.rolling_forecast(returns, "hs", window=200)
    >>> shortfall(forecasts).layout.title.text
    'Losses, 97.5% VaR and ES'
    """
    rows, label = _at_level(forecasts, level, min)
    traces = [
        *_against_var(rows, label),
        _line(f"{label} ES", rows["date"], rows["es"], _ORANGE, dash="dash"),
        _marks("Beyond ES", rows[rows["loss"] > rows["es"]], "circle-open", 13),
    ]
    return _figure(f"Losses, {label} VaR and ES", "Loss", traces)


def volatility(fit: Fit) -> go.Figure:
    """Plot a fit's in-sample volatility, and its scale if any, over the absolute returns.

    Examples
    --------
    >>> import risk
    >>> returns = np.random.default_rng(0).normal(0, 0.01, 300)
    >>> [trace.name for trace in volatility(risk.fit(returns, "fhs-ewma")).data]
    ['Absolute return', 'Volatility']
    """
    if not isinstance(fit, Fit):
        raise InputError("volatility draws a fit. Make one with risk.fit(returns, model).")
    if fit.volatility is None:
        raise InputError(
            f"This fit of {fit.model.name!r} has no volatility (status: {fit.status}). "
            "Fit a model such as 'semi-garch-t', or draw one of a blend's `members`."
        )
    days = fit.returns.index
    traces = [
        _line("Absolute return", days, np.abs(fit.returns), _GREY, 0.6),
        _line("Volatility", days, fit.volatility, _BLUE),
    ]
    if fit.scale is not None:
        traces.append(_line("Scale", days, fit.scale, _ORANGE, 2.5, dash="dash"))
    return _figure(f"Volatility of {fit.model.name}", "Daily standard deviation", traces)


def pnl_attribution(desk: checks.Values, model: checks.Values, last: int = 250) -> go.Figure:
    """Plot the desk's hypothetical P&L against the model's. Days that agree lie on the diagonal.

    The arguments are those of `risk.pnl_attribution`, whose result is in the title.

    Examples
    --------
    >>> gains = np.random.default_rng(0).normal(0, 1000, 250)
    >>> pnl_attribution(gains, gains).layout.title.text
    'P&L attribution over 250 days: green (Spearman 1.00, KS 0.000)'
    """
    result = attribution.pnl_attribution(desk, model, last)
    days = attribution.side_by_side(desk=desk, model=model).dropna().tail(last)
    ends = [days.min(axis=None), days.max(axis=None)]
    points = go.Scatter(
        name="Days",
        x=days["model"].to_numpy(),
        y=days["desk"].to_numpy(),
        text=[checks.label(day) for day in days.index],
        mode="markers",
        marker={"color": _BLUE, "size": 6, "opacity": 0.6},
    )
    title = (
        f"P&L attribution over {result.days} days: {result.zone} "
        f"(Spearman {result.spearman:.2f}, KS {result.ks:.3f})"
    )
    figure = _figure(title, "The desk's P&L", [_line("Equal", ends, ends, _GREY, 1), points])
    return figure.update_layout(xaxis_title="The model's P&L")


def _realised(forecasts: pd.DataFrame) -> pd.DataFrame:
    needed = {"date", "level", "loss", "var", "es"}
    if not isinstance(forecasts, pd.DataFrame) or not needed <= set(forecasts.columns):
        raise InputError("Pass the frame that rolling_forecast or holdout_forecast gives.")
    rows = forecasts[forecasts["loss"].notna()]
    if rows.empty:
        raise InputError("No loss is known yet. Use rolling_forecast or holdout_forecast.")
    if rows.duplicated(["date", "level"]).any():
        raise InputError("The frame has several rows for a day. Pick one series and one model.")
    return rows.sort_values("date")


def _at_level(forecasts: pd.DataFrame, level: float | None, pick: Any) -> tuple[pd.DataFrame, str]:
    rows = _realised(forecasts)
    levels = sorted(set(rows["level"]))
    chosen = pick(levels) if level is None else level
    if chosen not in levels:
        raise InputError(f"The frame has no level {level!r}. It has {levels}.")
    return rows[rows["level"] == chosen], percent(chosen)


def _against_var(rows: pd.DataFrame, label: str) -> list[go.Scatter]:
    return [
        _line("Loss", rows["date"], rows["loss"], _GREY, 1),
        _line(f"{label} VaR", rows["date"], rows["var"], _BLUE),
        _marks("Breaches", rows[rows["loss"] > rows["var"]], "x", 8),
    ]


def _line(
    name: str, x: Any, y: Any, colour: str, width: float = 1.6, dash: str = "solid"
) -> go.Scatter:
    style = {"color": colour, "width": width, "dash": dash}
    return go.Scatter(name=name, x=np.asarray(x), y=np.asarray(y), mode="lines", line=style)


def _marks(name: str, rows: pd.DataFrame, symbol: str, size: int) -> go.Scatter:
    return go.Scatter(
        name=f"{name} ({len(rows)})",
        x=np.asarray(rows["date"]),
        y=np.asarray(rows["loss"]),
        mode="markers",
        marker={"color": _RED, "symbol": symbol, "size": size},
    )


def _figure(title: str, axis: str, traces: list[go.Scatter]) -> go.Figure:
    layout = {
        "title": title,
        "template": "plotly_white",
        "xaxis_title": "Day",
        "yaxis_title": axis,
        "legend": {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"},
    }
    return go.Figure(traces).update_layout(layout)
