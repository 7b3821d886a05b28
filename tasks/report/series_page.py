"""The page of one series. It holds its own data, for the charts and the downloads."""

from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import escape

from tasks.lake import RunRecord
from tasks.report import formats
from tasks.report.attention import standing
from tasks.report.headlines import SeriesSummary, headline_levels
from tasks.report.packing import Pack
from tasks.report.reading import History
from tasks.report.rendering import records, render
from tasks.report.wording import describe_test

_YEAR = 250
_SUBJECT = ("model", "level")
_PRICE_NAMES = {"adj_close": "Adjusted close"}


def series_page(
    run: RunRecord, series: SeriesSummary, history: History, inputs: dict[str, pd.DataFrame]
) -> str:
    forecasts = history.forecasts[[*_SUBJECT, "date", "loss", "var", "es", "status"]]
    breaches = forecasts[forecasts["loss"] > forecasts["var"]]
    tests = history.backtests
    tables = {**inputs, **vars(history)}
    return render(
        "series.html",
        **_heading(run, series),
        breaches=_breach_rows(breaches),
        rankings=_grouped(history.rankings, "level", "period"),
        backtests=_grouped(tests, *_SUBJECT, "period"),
        tests={test: describe_test(test) for test in tests["test"].unique()},
        sizes={name: len(rows) for name, rows in tables.items()} | {"breaches": len(breaches)},
        data=_data(run, series.name, tables) if len(history.returns) else None,
    )


def empty_page(run: RunRecord, series: SeriesSummary) -> str:
    return render("series.html", **_heading(run, series), data=None)


def _heading(run: RunRecord, series: SeriesSummary) -> dict[str, Any]:
    """Nothing here names the run, so the page stands for as long as its figures do."""
    settings = run.settings
    forecast = {figure.model for figure in series.figures}
    models = [model for model in settings.models if model in forecast]
    models.sort(key=lambda model: model != settings.lead_model)
    return {
        "root": "../",
        "series": series,
        "notice": standing(series, settings.lead_model),
        "origin": (settings.portfolios if series.is_portfolio else settings.series)[series.name],
        "models": models,
        "lead": settings.lead_model,
        "first_model": next(iter(models), None),
        "window": settings.window,
        "version": run.version,
        "levels": sorted(settings.levels, reverse=True),
        "first_level": headline_levels(settings.levels)[0],
    }


def _data(run: RunRecord, name: str, tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    pack = Pack()
    for table, rows in tables.items():
        pack.add(table, rows, by=_SUBJECT if table in ("forecasts", "zones") else ())
    origin = run.settings.series.get(name)
    price = origin.price if origin and origin.price else "close"
    days = pd.concat([tables["prices"]["date"].head(1), tables["returns"]["date"]])
    return {
        "file": formats.slug(name),
        "first": formats.day(days.iloc[0]),
        "last": formats.day(days.iloc[-1]),
        "price_column": price,
        "price_name": _PRICE_NAMES.get(price, formats.words(price)),
        "limits": {str(level): _zone_limits(level) for level in run.settings.levels},
        "pack": pack.contents(),
    }


@cache
def _zone_limits(level: float) -> dict[str, int]:
    """The fewest breaches in 250 days that are yellow, and red."""
    from risk.backtests import daily_zones

    # After a calm year every day is a breach, so each count occurs once.
    year = daily_zones(np.repeat([0.0, 2.0], _YEAR), np.ones(2 * _YEAR), level).iloc[_YEAR - 1 :]
    zones = year["zone"].tolist()
    return {"yellow": zones.count("green"), "red": len(zones) - zones.count("red")}


def _breach_rows(breaches: pd.DataFrame) -> dict[tuple[str, float], list[str]]:
    """Table rows as HTML, newest first. There are thousands, too many for a template's loop."""
    days = breaches["date"].to_numpy().astype("datetime64[D]").astype(str)
    groups = defaultdict(list)
    for row in reversed(records(breaches.assign(date=days))):
        loss, var, es, status = row["loss"], row["var"], row["es"], row["status"]
        figures = "<td>".join([*map(formats.percent, (loss, var, es)), formats.points(loss - var)])
        note = ("Beyond ES " if loss > es else "") + ("" if status == "ok" else str(escape(status)))
        groups[row["model"], row["level"]].append(f"<tr><td>{row['date']}<td>{figures}<td>{note}")
    return dict(groups)


def _grouped(rows: pd.DataFrame, *keys: str) -> dict[tuple[Any, ...], list[dict[str, Any]]]:
    groups = defaultdict(list)
    for row in records(rows):
        groups[tuple(row[key] for key in keys)].append(row)
    return dict(groups)
