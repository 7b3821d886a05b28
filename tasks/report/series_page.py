"""The page of one series. It holds its own data, for the charts and the downloads."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

import risk
from tasks.official import YEAR, OfficialDays, positions
from tasks.report import formats
from tasks.report.attention import lasting, standing
from tasks.report.book import book_downloads, book_view
from tasks.report.headlines import SeriesSummary, headline_levels
from tasks.report.horizons import Ahead
from tasks.report.inputs import BACKTEST_TABLES, Shown, Subject
from tasks.report.limits import limit_charts
from tasks.report.long_tables import breach_rows, findings_by
from tasks.report.packing import Pack
from tasks.report.rendering import records, render

_PACKED = ("prices", "quarantine", "warnings", "checks", "returns", "forecasts", *BACKTEST_TABLES)
_PRICE_NAMES = {"adj_close": "Adjusted close"}

_Track = tuple[str, float]


def series_page(
    subject: Subject,
    series: SeriesSummary,
    shown: Shown,
    official: Mapping[_Track, OfficialDays],
    ahead: Sequence[Ahead],
) -> str:
    if shown["returns"].empty:
        return empty_page(subject, series)
    forecasts = shown["forecasts"]
    breaches = forecasts[forecasts["loss"] > forecasts["var"]]
    recorded = {track: days.to_frame() for track, days in official.items() if days.departs}
    return render(
        "series.html",
        **_heading(subject, series),
        breaches=breach_rows(breaches),
        recorded={track: _breaches_on_record(days) for track, days in recorded.items()},
        rankings=_grouped(shown["rankings"], "level", "period"),
        backtests=findings_by(shown["backtests"], "model", "level", "period"),
        ahead=ahead,
        ahead_tests={
            (one.horizon, *key): found
            for one in ahead
            for key, found in findings_by(one.backtests, "model", "level", "period").items()
        },
        book=book_view(shown),
        sizes={name: len(shown[name]) for name in _PACKED}
        | {name: len(rows) for name, rows in book_downloads(shown).items()}
        | {
            "breaches": len(breaches),
            "horizon_forecasts": sum(len(one.forecasts) for one in ahead),
        },
        data=_data(subject, shown),
        limit_use=limit_charts(subject, shown["limits"]),
        pack=_pack(subject.name, shown, recorded, ahead),
    )


def empty_page(subject: Subject, series: SeriesSummary) -> str:
    return render("series.html", **_heading(subject, series), data=None)


def _heading(subject: Subject, series: SeriesSummary) -> dict[str, Any]:
    forecast = {figure.model for figure in series.figures}
    models = [model for model in subject.models if model in forecast]
    models.sort(key=lambda model: model != subject.lead)
    return {
        "root": "../",
        "series": series,
        "notice": standing(series, subject.lead),
        "lasting": list(lasting(series)),
        "cautions": subject.cautions,
        "origin": subject.origin,
        "models": models,
        "lead": subject.lead,
        "first_model": next(iter(models), None),
        "window": subject.window,
        "version": subject.version,
        "levels": sorted(subject.levels, reverse=True),
        "first_level": headline_levels(subject.levels)[0],
    }


def _data(subject: Subject, shown: Shown) -> dict[str, Any]:
    price = subject.origin.price or "close"
    days = [shown[table]["date"] for table in ("prices", "returns") if len(shown[table])]
    return {
        "file": formats.slug(subject.name),
        "first": formats.day(days[0].iloc[0]),
        "last": formats.day(days[-1].iloc[-1]),
        "price_column": price,
        "price_name": _PRICE_NAMES.get(price, formats.words(price)),
        "limits": {str(level): _zone_limits(level) for level in subject.levels},
    }


def _pack(
    name: str, shown: Shown, recorded: Mapping[_Track, pd.DataFrame], ahead: Sequence[Ahead]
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
    """The fewest breaches in 250 days that are yellow, and red."""
    green, yellow = risk.zone_limits(YEAR, level)
    return {"yellow": green + 1, "red": yellow + 1}


def _breaches_on_record(days: pd.DataFrame) -> list[dict[str, Any]]:
    return records(days[days["on_record"] & (days["loss"] > days["var"])])[::-1]


def _grouped(rows: pd.DataFrame, *keys: str) -> dict[tuple[Any, ...], list[dict[str, Any]]]:
    groups = defaultdict(list)
    for row in records(rows):
        groups[tuple(row[key] for key in keys)].append(row)
    return dict(groups)
