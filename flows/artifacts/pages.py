"""The day's figures in the Prefect UI, under keys that never change. They are the report's."""

from collections.abc import Callable
from contextlib import suppress

import pandas as pd
from prefect.artifacts import create_markdown_artifact
from prefect.logging import get_run_logger

from flows.artifacts import chart
from flows.artifacts.markdown import Bold, items, page, table
from tasks.alerts.ledger import Ledger
from tasks.errors import LakeError
from tasks.escaping import markdown_text
from tasks.lake import Lake
from tasks.report import Figure, SeriesSummary, Summary, formats
from tasks.report.attention import KINDS, notices, standing
from tasks.report.edition import INDEX

CHARTED_SERIES = 8
CHARTED_DAYS = 250
PICTURED_LIGHTS = 40
LISTED_ROWS = 25


def publish_artifacts(lake: Lake, summary: Summary) -> None:
    """The lake and the report already hold the results, so a failure here is only a warning."""
    pages: dict[str, tuple[str, Callable[[Lake, Summary], str]]] = {
        "tailwatch-alerts": ("latest alerts", alerts_page),
        "tailwatch-data-quality": ("data quality", quality_page),
        "tailwatch-chart": ("losses against VaR", chart_page),
        "tailwatch-traffic-lights": ("traffic lights", lights_page),
        "tailwatch-forecasts": ("next day's VaR and ES", forecasts_page),
    }
    for key, (title, write) in pages.items():
        try:
            create_markdown_artifact(write(lake, summary), key, f"{summary.as_of}: {title}")
        except Exception as error:
            get_run_logger().warning("The artifact %s was not published: %r", key, error)


def forecasts_page(lake: Lake, summary: Summary) -> str:
    lead, var_level, es_level = summary.lead_model, summary.var_level, summary.es_level
    var_title, es_title = f"VaR {formats.level(var_level)}", f"ES {formats.level(es_level)}"
    rows, amounts = [], []
    for series in summary.series:
        var, es = series.figure(lead, var_level), series.figure(lead, es_level)
        cells = [formats.MISSING] * 5
        if var and es:
            change = formats.MISSING if var.var_change is None else formats.points(var.var_change)
            cells = [str(var.as_of), formats.percent(var.var), change, formats.percent(es.es)]
            cells.append(_light(var.zone))
            if series.position is not None:
                money = [series.position, series.money(var.var), series.money(es.es)]
                amounts.append([series.name, *(formats.money(x, series.currency) for x in money)])
        rows.append([series.name, *cells, _remark(series, lead)])

    parts = [
        f"One-day forecasts by **{markdown_text(lead)}**, for the trading day after each close.",
        table(["Series", "As of", var_title, "Change", es_title, "Zone", "Note"], rows),
    ]
    if amounts:
        parts += ["### In money", table(["Series", "Position", var_title, es_title], amounts)]
    if len(summary.run.settings.models) > 1:
        parts += [
            f"### {var_title} by model",
            _by_model(summary, var_level, lambda one: _forecast(one, one.var)),
            f"### {es_title} by model",
            _by_model(summary, es_level, lambda one: _forecast(one, one.es)),
        ]
    report = markdown_text(str(lake.reports / INDEX))
    return page(*parts, f"Every level, and the backtests: {report}")


def lights_page(lake: Lake, summary: Summary) -> str:
    def breaches(figure: Figure) -> str:
        days = "" if figure.zone_days == 250 else f" in {figure.zone_days}"
        return f"{figure.zone_breaches}{days}"

    def lamp(figure: Figure | None) -> chart.Lamp | None:
        return chart.Lamp(figure.zone, breaches(figure)) if figure and figure.zone else None

    models, level = _models(summary), summary.var_level
    lamps = {
        series.name: [lamp(series.figure(model, level)) for model in models]
        for series in summary.series
    }
    return page(
        f"### VaR at {formats.level(level)}",
        "The Basel zone, and the number of breaches in the last 250 days.",
        items(
            (series.name, f"{series.state}, with prices up to {formats.day(series.last_date)}")
            for series in summary.series
            if series.state != "ok"
        ),
        chart.lights(models, lamps) if len(lamps) <= PICTURED_LIGHTS else "",
        _by_model(summary, level, lambda one: _light(one.zone, f" ({breaches(one)})")),
        f"### ES at {formats.level(summary.es_level)}",
        _by_model(summary, summary.es_level, lambda one: _light(one.es_zone)),
    )


def quality_page(lake: Lake, summary: Summary) -> str:
    rows, findings = [], []
    for series in summary.series:
        counts: list[object] = [formats.MISSING] * 2
        with suppress(LakeError):  # the series' state names the damaged file
            if not series.is_portfolio:
                rejected = _findings(lake, summary, series.name, "quarantine", "reason")
                warned = _findings(lake, summary, series.name, "warnings", "detail")
                counts = [len(rejected), len(warned)]
                findings += [(day, series.name, "quarantined", why) for day, why in rejected]
                findings += [(day, series.name, "kept", why) for day, why in warned]
        state = series.state if series.state == "ok" else Bold(series.state)
        last = formats.day(series.last_date)
        rows.append([series.name, state, last, *counts])

    # A finding without a day is about the whole series; its dash sorts above every date.
    latest = sorted(findings, reverse=True)[:LISTED_ROWS]
    listed = [
        "### Latest findings",
        items((f"{day}, {name}, {fate}", why) for day, name, fate, why in latest),
    ]
    return page(
        table(["Series", "State", "Last day", "Quarantined", "Warnings"], rows),
        items(
            (series.name, series.message.removeprefix(f"{series.name} is "))
            for series in summary.series
            if series.message
        ),
        *(listed if latest else []),
    )


def chart_page(lake: Lake, summary: Summary) -> str:
    """The series that need attention come first, then those that this run covered."""
    urgent = [notice.series.name for group in notices(summary).values() for notice in group]
    names = dict.fromkeys([*urgent, *summary.run.covered, *(one.name for one in summary.series)])
    pictures: list[str] = []
    for name in names:
        with suppress(LakeError):
            if len(pictures) < CHARTED_SERIES and (traces := _traces(lake, summary, name)):
                pictures.append(chart.picture(name, traces, percent=True))
    if not pictures:
        return "No forecast has met its day yet."
    others = len(names) - len(pictures)
    return page(
        f"Daily loss against the forecasts of **{markdown_text(summary.lead_model)}**, over the "
        f"last {CHARTED_DAYS} days. Gains are below zero.",
        *pictures,
        f"The report has the other {formats.counted(others, 'series')}." if others else "",
    )


def alerts_page(lake: Lake, summary: Summary) -> str:
    latest = Ledger.load(lake).alerts[::-1][:LISTED_ROWS]
    listed = items((f"{formats.moment(one.raised)}, {one.delivery}", one.text) for one in latest)
    return listed or "No alerts so far."


def _traces(lake: Lake, summary: Summary, series: str) -> list[chart.Trace]:
    columns = ["date", "level", "var", "es", "loss"]
    rows = lake.read("forecasts", series, summary.lead_model, columns)
    rows = rows[rows["date"] <= pd.Timestamp(summary.as_of)].set_index("date").sort_index()
    var, es = (
        rows[rows["level"] == level].tail(CHARTED_DAYS)
        for level in (summary.var_level, summary.es_level)
    )
    if var.empty:
        return []
    return [
        chart.Trace("Loss", var["loss"], chart.GREY, "bars"),
        chart.Trace(f"VaR {formats.level(summary.var_level)}", var["var"], chart.BLUE),
        chart.Trace(f"ES {formats.level(summary.es_level)}", es["es"], chart.ORANGE, "dashes"),
        chart.Trace("Breach", var["loss"][var["loss"] > var["var"]], chart.RED, "dots"),
    ]


def _findings(
    lake: Lake, summary: Summary, series: str, source: str, column: str
) -> list[tuple[str, str]]:
    rows = lake.read(source, series, columns=["date", column])
    if summary.run.as_of:
        rows = rows[~(rows["date"] > pd.Timestamp(summary.run.as_of))]
    return list(zip(map(formats.day, rows["date"]), rows[column], strict=True))


def _remark(series: SeriesSummary, model: str) -> str:
    figures = [figure for figure in series.figures if figure.model == model]
    remarks = [KINDS[notice.kind][0].lower()] if (notice := standing(series, model)) else []
    if breached := [figure.level for figure in figures if figure.breach]:
        remarks.append(f"breach at {formats.level(max(breached))}")
    remarks += sorted({figure.status for figure in figures} - {"ok"})
    return Bold("; ".join(remarks))


def _models(summary: Summary) -> list[str]:
    return sorted(summary.run.settings.models, key=lambda model: model != summary.lead_model)


def _by_model(summary: Summary, level: float, spell: Callable[[Figure], str]) -> str:
    """A figure that is older than its series' prices, as after a backfill, shows its day."""

    def cell(series: SeriesSummary, model: str) -> str:
        if (figure := series.figure(model, level)) is None:
            return formats.MISSING
        is_old = series.last_date and figure.as_of < series.last_date
        return Bold(f"{spell(figure)} as of {figure.as_of}") if is_old else spell(figure)

    models = _models(summary)
    rows = ([one.name, *(cell(one, model) for model in models)] for one in summary.series)
    return table(["Series", *models], rows)


def _forecast(figure: Figure, value: float) -> str:
    text = formats.percent(value)
    return text if figure.status == "ok" else Bold(f"{text} ({figure.status.partition(':')[0]})")


def _light(zone: str | None, detail: str = "") -> str:
    if zone is None:
        return formats.MISSING
    return zone + detail if zone == "green" else Bold(zone + detail)
