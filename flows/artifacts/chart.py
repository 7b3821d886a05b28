"""Small SVG charts for Markdown artifacts.

Prefect's UI runs no script, and a picture from Plotly takes a browser to make.
"""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Literal

import numpy as np
import pandas as pd

WIDTH, HEIGHT = 760, 220
_LEFT, _RIGHT, _TOP, _BOTTOM = 64, WIDTH - 16, 34, HEIGHT - 26
GREY, BLUE, ORANGE, RED = "#98a2b3", "#175cd3", "#b54708", "#d92d20"
_ZONES = {"green": "#abefc6", "yellow": "#fde272", "red": "#f97066"}


@dataclass(frozen=True)
class Trace:
    label: str
    values: pd.Series  # by date
    colour: str
    style: Literal["line", "dashes", "bars", "dots"] = "line"


@dataclass(frozen=True)
class Lamp:
    zone: str
    text: str


def lights(columns: Sequence[str], rows: Mapping[str, Sequence[Lamp | None]]) -> str:
    """Draw a grid of traffic lights as a Markdown image. Many desktops lack coloured emoji."""
    left = 24 + 10 * max(map(len, rows))
    step = max(72, 8 + 7 * max(map(len, columns)))
    centres = [left + step * place + step // 2 for place in range(len(columns))]
    parts = [
        f'<text x="{x}" y="22" text-anchor="middle">{escape(column)}</text>'
        for x, column in zip(centres, columns, strict=True)
    ]
    for place, (name, lamps) in enumerate(rows.items()):
        top = 32 + 28 * place
        parts.append(f'<text x="12" y="{top + 16}" font-weight="bold">{escape(name)}</text>')
        parts += [
            f'<rect x="{x - step // 2 + 2}" y="{top}" width="{step - 4}" height="24" rx="4" '
            f'fill="{_ZONES[lamp.zone]}"/>'
            f'<text x="{x}" y="{top + 16}" text-anchor="middle">{escape(lamp.text)}</text>'
            for x, lamp in zip(centres, lamps, strict=True)
            if lamp
        ]
    return _image("Traffic lights", left + step * len(columns) + 10, 40 + 28 * len(rows), parts)


def picture(title: str, traces: Sequence[Trace], *, percent: bool = False) -> str:
    """Draw traces by date as a Markdown image. The first trace must have a value."""
    values = np.concatenate([trace.values.to_numpy(float) for trace in traces])
    days = pd.DatetimeIndex(traces[0].values.index)
    ticks = _ticks(float(np.nanmin(values)), float(np.nanmax(values)))
    span = max(days[-1] - days[0], pd.Timedelta(days=1))

    def x(dates: pd.Index) -> list[float]:
        shares = np.asarray((pd.DatetimeIndex(dates) - days[0]) / span)
        return list(np.round(_LEFT + 4 + (_RIGHT - _LEFT - 8) * shares, 1).tolist())

    def y(value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * (value - ticks[0]) / (ticks[-1] - ticks[0]), 1)

    parts = [f'<text x="12" y="20" font-weight="bold" font-size="14">{escape(title[:36])}</text>']
    for tick in ticks:
        label = f"{100 * tick:z.6g}%" if percent else f"{tick:z,.10g}"
        parts.append(f'<path d="M{_LEFT} {y(tick)}H{_RIGHT}" stroke="#eaecf0"/>')
        parts.append(f'<text x="{_LEFT - 6}" y="{y(tick) + 4}" text-anchor="end">{label}</text>')
    labelled = days[[0, len(days) // 2, -1]].unique()
    for day, left in zip(labelled, x(labelled), strict=True):
        anchor = "start" if day == days[0] else "end" if day == days[-1] else "middle"
        parts.append(
            f'<text x="{left}" y="{HEIGHT - 8}" text-anchor="{anchor}">{day.date()}</text>'
        )
    for place, trace in enumerate(traces):
        known = trace.values.dropna()
        points = list(zip(x(known.index), map(y, known.tolist()), strict=True))
        parts.append(_draw(trace, points, y(0)))
        left = _RIGHT - 104 * (len(traces) - place)
        sample = [(left + 8, 16)] if trace.style == "dots" else [(left, 16), (left + 16, 16)]
        if trace.style == "bars":
            sample = [(left + 4, 13), (left + 8, 9), (left + 12, 15)]
        parts.append(_draw(trace, sample, 21))
        parts.append(f'<text x="{left + 21}" y="20">{escape(trace.label)}</text>')
    return _image("Chart", WIDTH, HEIGHT, parts)


def _image(label: str, width: int, height: int, parts: Sequence[str]) -> str:
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12" fill="#344054">'
        f'<rect width="100%" height="100%" rx="6" fill="#fff"/>{"".join(parts)}</svg>'
    )
    return f"![{label}](data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()})"


def _draw(trace: Trace, points: Sequence[tuple[float, float]], zero: float) -> str:
    if trace.style == "dots":
        return "".join(
            f'<circle cx="{x}" cy="{y}" r="3.5" fill="{trace.colour}"/>' for x, y in points
        )
    if trace.style == "bars":
        path = "".join(f"M{x} {zero}V{y}" for x, y in points)
    else:
        path = "M" + " ".join(f"{x} {y}" for x, y in points)
    dashes = ' stroke-dasharray="4 3"' if trace.style == "dashes" else ""
    return f'<path d="{path}" fill="none" stroke="{trace.colour}" stroke-width="1.5"{dashes}/>'


def _ticks(low: float, high: float) -> list[float]:
    """Return round tick values for a chart axis that covers `low` to `high`."""
    rough = (high - low) / 5 or abs(high) / 10 or 0.01
    unit = 10 ** np.floor(np.log10(rough))
    step = float(next(size * unit for size in (1, 2, 5, 10) if size * unit >= rough))
    first, last = int(np.floor(low / step)), int(np.ceil(high / step))
    return [step * count for count in range(first, max(last, first + 1) + 1)]
