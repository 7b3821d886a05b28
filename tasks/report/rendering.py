"""Render the Jinja templates, with all text escaped, and supply their scripts and styles."""

import hashlib
from collections.abc import Sequence
from functools import cache
from importlib.metadata import distribution
from inspect import getmembers, isfunction
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from tasks.report import attention, formats, headlines, inputs, summaries

_HERE = Path(__file__).parent


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


def page_of(series: str, model: str | None = None, level: float | None = None) -> str:
    """Return the address of a series' page within the report, open at a model and a level."""
    view = urlencode({key: value for key, value in [("model", model), ("level", level)] if value})
    return f"series/{formats.slug(series)}.html" + (f"#{view}" if view else "")


@cache
def plotly_script() -> tuple[str, Path]:
    """Return the versioned name of Plotly's script in the report, and the file to copy there."""
    plotly = distribution("plotly")
    source = Path(str(plotly.locate_file("plotly/package_data/plotly.min.js")))
    return f"assets/plotly-{plotly.version}.min.js", source


@cache
def design_digest() -> str:
    """Return a digest of everything in this package that could change a page."""
    files = sorted(
        path for path in _HERE.rglob("*") if path.suffix in {".py", ".html", ".js", ".css"}
    )
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in files))
    return f"{digest.hexdigest()} {distribution('tailwatch').version} {plotly_script()[0]}"


def sparkline(values: Sequence[float], width: float, height: float) -> list[str]:
    """Return the SVG points of a sparkline, scaled from zero so that small changes look small."""
    low, high = min(0, *values), max(values)
    step, span = width / max(len(values) - 1, 1), (high - low) or 1
    return [
        f"{width - step * (len(values) - 1 - i):.1f},{height * (high - value) / span:.1f}"
        for i, value in enumerate(values)
    ]


@cache
def _static(name: str) -> Markup:
    return Markup((_HERE / "static" / name).read_text(encoding="utf-8"))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(getmembers(formats, isfunction), as_set=frozenset)
    environment.globals.update(
        static=_static,
        page_of=page_of,
        sparkline=sparkline,
        state_notice=attention.state_notice,
        status_notices=attention.status_notices,
        cautions=inputs.cautions,
        headline=headlines.headline,
        PLOTLY=plotly_script()[0],
        KINDS=attention.KINDS,
        TREND_DAYS=summaries.TREND_DAYS,
        MISSING=formats.MISSING,
    )
    return environment
