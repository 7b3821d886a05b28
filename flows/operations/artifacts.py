"""The day's figures in the Prefect UI, under keys that never change. They are the report's."""

from collections.abc import Callable
from contextlib import suppress

import pandas as pd
from prefect.artifacts import create_markdown_artifact
from prefect.logging import get_run_logger

from flows.operations import chart
from flows.operations.markdown import table
from tasks.alerts.ledger import Ledger
from tasks.errors import LakeError
from tasks.escaping import markdown_text
from tasks.lake import Lake
from tasks.report import Figure, SeriesSummary, Summary, formats
from tasks.report.attention import notices, standing

CHARTED_SERIES = 8
CHARTED_DAYS = 250
LISTED_ROWS = 25

_LIGHTS = {"green": "🟢", "yellow": "🟡", "red": "🔴"}


def publish_artifacts(lake: Lake, summary: Summary) -> None:
    """The lake and the report already hold the results, so a failure here is only a warning."""
    # The UI lists the newest first.
    pages: dict[str, tuple[str, Callable[[Lake, Summary], str]]] = {
        "tailwatch-alerts": ("Latest alerts and their delivery", alerts_page),
        "tailwatch-data-quality": ("Data quality", quality_page),
        "tailwatch-chart": ("Losses against VaR and ES", chart_page),
        "tailwatch-traffic-lights": ("Traffic lights", lights_page),
        "tailwatch-forecasts": ("Tomorrow's VaR and ES", forecasts_page),
    }
    for key, (title, page) in pages.items():
        try:
            create_markdown_artifact(page(lake, summary), key, f"{title}, as of {summary.as_of}")
        except Exception as error:
            get_run_logger().warning("The artifact %s was not published: %r", key, error)


def forecasts_page(lake: Lake, summary: Summary) -> str:
    lead, var_level, es_level = summary.lead_model, summary.var_level, summary.es_level
    has_money = any(series.position is not None for series in summary.series)

    def row(series: SeriesSummary) -> list[str]:
        var, es = series.figure(lead, var_level), series.figure(lead, es_level)
        cells = [formats.MISSING] * (7 if has_money else 5)
        if var and es:
            change = formats.MISSING if var.var_change is None else formats.points(var.var_change)
            cells = [str(var.as_of), formats.percent(var.var), change, formats.percent(es.es)]
            if has_money:
                cells += [formats.money(series.money(x), series.currency) for x in (var.var, es.es)]
            cells.append(_light(var.zone))
        return [series.name, *cells, _remark(series, lead)]

    header = ["Series", "As of", f"VaR {formats.level(var_level)}", "Change"]
    header += [f"ES {formats.level(es_level)}", *(["VaR amount", "ES amount"] if has_money else [])]
    return _page(
        f"One-day forecasts by **{markdown_text(lead)}**, for the trading day after each close.",
        table([*header, "Zone", "Note"], map(row, summary.series)),
        f"Every model, and the backtests: {markdown_text(str(lake.reports / 'index.html'))}",
    )


def lights_page(lake: Lake, summary: Summary) -> str:
    settings = summary.run.settings
    models = sorted(settings.models, key=lambda model: model != summary.lead_model)

    def grid(level: float, cell: Callable[[Figure], str]) -> str:
        def row(series: SeriesSummary) -> list[str]:
            figures = [series.figure(model, level) for model in models]
            return [series.name, *(cell(one) if one else formats.MISSING for one in figures)]

        return table(["Series", *models], map(row, summary.series))

    def var_cell(figure: Figure) -> str:
        if figure.zone is None:
            return formats.MISSING
        days = "" if figure.zone_days == 250 else f" in {figure.zone_days} days"
        return f"{_light(figure.zone)} ({figure.zone_breaches}{days})"

    return _page(
        f"### VaR at {formats.level(summary.var_level)}",
        "The Basel zone over the last 250 days, and in brackets the number of breaches.",
        grid(summary.var_level, var_cell),
        f"### ES at {formats.level(summary.es_level)}",
        grid(summary.es_level, lambda figure: _light(figure.es_zone)),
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
        state = series.state if series.state == "ok" else f"⚠️ {series.state}"
        last = formats.day(series.last_date)
        rows.append([series.name, state, last, *counts, series.message or ""])

    # A finding without a day is about the whole series; its dash sorts above every date.
    latest = sorted(findings, reverse=True)[:LISTED_ROWS]
    listed = ["### Latest findings", table(["Day", "Series", "Price", "Why"], latest)]
    return _page(
        table(["Series", "State", "Last day", "Quarantined", "Warnings", "Message"], rows),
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
    return _page(
        f"Daily loss against the forecasts of **{markdown_text(summary.lead_model)}**, over the "
        f"last {CHARTED_DAYS} days. Gains are below zero.",
        *pictures,
        f"The report has the other {formats.counted(others, 'series')}." if others else "",
    )


def alerts_page(lake: Lake, summary: Summary) -> str:
    latest = Ledger.load(lake).alerts[::-1][:LISTED_ROWS]
    rows = [[formats.moment(one.raised), one.kind, one.text, one.status] for one in latest]
    return table(["Raised", "Kind", "Alert", "Delivery"], rows) if rows else "No alerts so far."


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
    if notice := standing(series, model):
        return f"⚠️ {notice.kind}"
    figures = [figure for figure in series.figures if figure.model == model]
    breached = [figure.level for figure in figures if figure.breach]
    remarks = [f"⚠️ breach at {formats.level(max(breached))}"] if breached else []
    return "; ".join([*remarks, *{figure.status for figure in figures} - {"ok"}])


def _light(zone: str | None) -> str:
    return f"{_LIGHTS[zone]} {zone}" if zone else formats.MISSING


def _page(*paragraphs: str) -> str:
    return "\n\n".join(filter(None, paragraphs))
