"""The page of one series. It holds its own data, for the charts and the downloads."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

import risk
from tasks.desk import pnl_standing
from tasks.record.official import YEAR, OfficialDays, positions
from tasks.report import formats
from tasks.report.attention import lasting_notices, state_notice
from tasks.report.book import book_downloads, book_view
from tasks.report.desk import desk_view
from tasks.report.horizons import HorizonResults
from tasks.report.html_rows import backtest_tables, breach_rows
from tasks.report.inputs import BACKTEST_TABLES, PageSpec, ShownRows, records
from tasks.report.limits import limit_charts
from tasks.report.packing import Pack
from tasks.report.rendering import render
from tasks.report.sensitivities import sensitivities_view
from tasks.report.summaries import SeriesSummary, headline_levels

_PACKED = ("prices", "quarantine", "warnings", "checks", "returns", "forecasts", *BACKTEST_TABLES)

_Track = tuple[str, float]


def series_page(
    spec: PageSpec,
    series: SeriesSummary,
    shown: ShownRows,
    official: Mapping[_Track, OfficialDays],
    ahead: Sequence[HorizonResults],
) -> str:
    if shown["returns"].empty:
        return empty_page(spec, series)
    forecasts = shown["forecasts"]
    breaches = forecasts[forecasts["loss"] > forecasts["var"]]
    desk = pnl_standing(shown["pnl_backtests"])
    recorded = {track: days.to_frame() for track, days in official.items() if days.departs}
    return render(
        "series.html",
        **_heading(spec, series),
        breaches=breach_rows(breaches),
        recorded={track: _breaches_on_record(days) for track, days in recorded.items()},
        rankings=_grouped(shown["rankings"], "level", "period"),
        backtests=backtest_tables(shown["backtests"], "model", "level", "period"),
        ahead=ahead,
        ahead_tests={
            (one.horizon, *key): found
            for one in ahead
            for key, found in backtest_tables(one.backtests, "model", "level", "period").items()
        },
        book=book_view(shown),
        instruments=sensitivities_view(shown),
        desk=desk_view(desk, shown["pnl_backtests"]) if desk else None,
        sizes={name: len(shown[name]) for name in _PACKED}
        | {name: len(rows) for name, rows in book_downloads(shown).items()}
        | {
            "breaches": len(breaches),
            "horizon_forecasts": sum(len(one.forecasts) for one in ahead),
        },
        data=_data(spec, shown),
        limit_use=limit_charts(spec, shown),
        pack=_pack(spec.name, shown, recorded, ahead),
    )


def empty_page(spec: PageSpec, series: SeriesSummary) -> str:
    return render("series.html", **_heading(spec, series), data=None)


def _heading(spec: PageSpec, series: SeriesSummary) -> dict[str, Any]:
    forecast = {figure.model for figure in series.figures}
    models = [model for model in spec.models if model in forecast]
    models.sort(key=lambda model: model != spec.lead)
    return {
        "root": "../",
        "series": series,
        "notice": state_notice(series, spec.lead),
        "lasting": list(lasting_notices(series)),
        "cautions": spec.cautions,
        "origin": spec.origin,
        "models": models,
        "lead": spec.lead,
        "first_model": next(iter(models), None),
        "window": spec.window,
        "version": spec.version,
        "levels": sorted(spec.levels, reverse=True),
        "first_level": headline_levels(spec.levels)[0],
    }


def _data(spec: PageSpec, shown: ShownRows) -> dict[str, Any]:
    price = spec.origin.price or "close"
    days = [shown[table]["date"] for table in ("prices", "returns") if len(shown[table])]
    return {
        "file": formats.slug(spec.name),
        "first": formats.day(days[0].iloc[0]),
        "last": formats.day(days[-1].iloc[-1]),
        "price_column": price,
        "price_name": formats.price_name(price),
        "limits": {str(level): _zone_limits(level) for level in spec.levels},
    }


def _pack(
    name: str,
    shown: ShownRows,
    recorded: Mapping[_Track, pd.DataFrame],
    ahead: Sequence[HorizonResults],
) -> Pack:
    pack = Pack()
    for table in _PACKED:
        rows, is_split = shown[table], table in ("forecasts", "zones")
        parts: Iterable[Any] = positions(rows).values() if is_split and len(rows) else ()
        if len(rows) or table == "prices":
            pack.add(table, rows, {"series": name}, parts)
    for (model, _), days in recorded.items():
        published = days["var"].where(days["on_record"])
        columns = ["level", "date", "loss", "days", "breaches", "zone", "exposure"]
        pack.add("official", days[columns].assign(var=published), {"model": model})
    for table, rows in book_downloads(shown).items():
        if len(rows):
            pack.add(table, rows, {"series": name})
    for one in ahead:
        rows = one.forecasts
        pack.add("horizon_forecasts", rows, {"series": name}, positions(rows).values())
    return pack


def _zone_limits(level: float) -> dict[str, int]:
    """Return the fewest breaches in 250 days that are yellow, and red."""
    green, yellow = risk.zone_limits(YEAR, level)
    return {"yellow": green + 1, "red": yellow + 1}


def _breaches_on_record(days: pd.DataFrame) -> list[dict[str, Any]]:
    return records(days[days["on_record"] & (days["loss"] > days["var"])])[::-1]


def _grouped(rows: pd.DataFrame, *keys: str) -> dict[tuple[Any, ...], list[dict[str, Any]]]:
    groups = defaultdict(list)
    for row in records(rows):
        groups[tuple(row[key] for key in keys)].append(row)
    return dict(groups)
