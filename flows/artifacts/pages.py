"""The run's summary as Markdown artifacts in the Prefect UI, under keys that never change."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date

import pandas as pd
from prefect.artifacts import create_markdown_artifact
from prefect.logging import get_run_logger

from flows.artifacts import chart
from flows.artifacts.books import contributors_page
from flows.artifacts.link import report_link
from flows.artifacts.listing import listed_series, most_urgent_first
from flows.artifacts.markdown import Bold, items, page, table
from tasks.alerts.ledger import Ledger
from tasks.errors import LakeError
from tasks.escaping import markdown_text
from tasks.lake import Lake
from tasks.record.official import official_days
from tasks.report import Figure, SeriesSummary, Summary, formats
from tasks.report.attention import KINDS
from tasks.report.headlines import headline, zone_counts
from tasks.report.inputs import up_to

# All else comes from the summary, so a large desk reads no more tables than a small one.
READ_SERIES = 8
CHARTED_DAYS = 250
LISTED_ROWS = 25


def publish_artifacts(lake: Lake, summary: Summary) -> None:
    """Publish every artifact. A failure is only a warning, as the report has the results."""
    pages: dict[str, tuple[str, Callable[[Lake, Summary], str]]] = {
        "tailwatch-alerts": ("latest alerts", alerts_page),
        "tailwatch-data-quality": ("data quality", quality_page),
        "tailwatch-chart": ("losses against VaR", chart_page),
        "tailwatch-traffic-lights": ("traffic lights", lights_page),
        "tailwatch-forecasts": ("next day's VaR and ES", forecasts_page),
    }
    if summary.run.settings.books:
        pages = {"tailwatch-contributors": ("largest contributors", contributors_page), **pages}
    for key, (title, write) in pages.items():
        try:
            text = page(report_link(lake), write(lake, summary))
            create_markdown_artifact(text, key, f"{summary.as_of}: {title}")
        except Exception as error:
            get_run_logger().warning("The artifact %s was not published: %r", key, error)


def forecasts_page(lake: Lake, summary: Summary) -> str:
    lead, var_level, es_level = summary.lead_model, summary.var_level, summary.es_level
    var_title, es_title = f"VaR {formats.level(var_level)}", f"ES {formats.level(es_level)}"
    rows, amounts = [], []
    listed, others = listed_series(summary, forecast_only=True)
    for series in listed:
        line, cells = headline(summary, series), [formats.MISSING] * 5
        if (var := line.var) and (es := line.es):
            cells = [str(var.as_of), formats.percent(var.var), formats.points(var.var_change)]
            cells += [formats.percent(es.es), _light(var.zone, var.zone)]
            if series.position is not None:
                money = [series.position, line.var_money, line.es_money]
                spelled = [formats.money(amount, series.currency) for amount in money]
                amounts.append([series.name, *spelled, formats.money_change(line.var_money_change)])
        rows.append([series.name, *cells, Bold(line.remark)])

    parts = [
        _limits(summary),
        f"One-day forecasts by **{markdown_text(lead)}**, for the trading day after each close.",
        table(["Series", "As of", var_title, "Change", es_title, "Zone", "Note"], rows),
        others,
    ]
    if amounts:
        titles = ["Series", "Position", var_title, es_title, "Change in VaR"]
        parts += ["### In money", table(titles, amounts)]
    if len(summary.run.settings.models) > 1:
        parts += [
            f"### {var_title} by model",
            _by_model(summary, listed, var_level, lambda one: _forecast(one, one.var)),
            f"### {es_title} by model",
            _by_model(summary, listed, es_level, lambda one: _forecast(one, one.es)),
        ]
    return page(*parts)


def lights_page(lake: Lake, summary: Summary) -> str:
    def lamp(figure: Figure | None) -> chart.Lamp | None:
        return chart.Lamp(figure.zone, figure.tally) if figure and figure.zone else None

    models, level = summary.models, summary.var_level
    listed, others = listed_series(summary, forecast_only=True)
    lamps = {one.name: [lamp(one.figure(model, level)) for model in models] for one in listed}
    tally = zone_counts(headline(summary, one) for one in summary.series)
    return page(
        f"### VaR at {formats.level(level)}",
        "The Basel zone, and the number of breaches in the last 250 days.",
        others and f"By {markdown_text(summary.lead_model)}: {tally}. {others}",
        items(
            (
                one.name,
                f"{formats.state(one.state)}, with prices up to {formats.day(one.last_date)}",
            )
            for one in listed
            if one.state != "ok"
        ),
        chart.lights(models, lamps) if lamps else "",
        _by_model(summary, listed, level, lambda one: _light(one.zone, one.light)),
        f"### ES at {formats.level(summary.es_level)}",
        _by_model(summary, listed, summary.es_level, lambda one: _light(one.es_zone, one.es_zone)),
    )


def quality_page(lake: Lake, summary: Summary) -> str:
    listed, others = listed_series(summary, forecast_only=False)
    rows = []
    for one in listed:
        has_prices = one.is_readable and not (one.is_portfolio or one.is_book)
        counts = [one.quarantined, one.warnings] if has_prices else [formats.MISSING] * 2
        state = one.state if one.state == "ok" else Bold(formats.state(one.state))
        rows.append([one.name, state, formats.day(one.last_date), *counts])

    findings: list[tuple[str, str, str, str]] = []
    found = [one for one in summary.series if one.quarantined or one.warnings]
    for one in sorted(found, key=lambda one: one.last_finding or date.max)[-READ_SERIES:]:
        with suppress(LakeError):  # the series' state names the damaged file
            findings += _findings(lake, summary, one.name)
    # A finding without a day is about the whole series; its dash sorts above every date.
    latest = sorted(findings, reverse=True)[:LISTED_ROWS]
    whose = f" of the {READ_SERIES} series with the latest" if len(found) > READ_SERIES else ""
    return page(
        table(["Series", "State", "Last day", "Quarantined", "Warnings"], rows),
        others,
        items(
            (one.name, one.message.removeprefix(f"{one.name} is ")) for one in listed if one.message
        ),
        (f"### Findings{whose}" if whose else "### Latest findings") if latest else "",
        items((f"{day}, {name}, {fate}", why) for day, name, fate, why in latest),
    )


def chart_page(lake: Lake, summary: Summary) -> str:
    drawn = [one.name for one in most_urgent_first(summary) if one.figures]
    pictures = []
    for name in drawn[:READ_SERIES]:
        with suppress(LakeError):
            if traces := _traces(lake, summary, name):
                pictures.append(chart.picture(name, traces, percent=True))
    if not pictures:
        return "No forecast has an outcome yet."
    others = len(drawn) - len(pictures)
    return page(
        f"Daily loss against the forecasts of **{markdown_text(summary.lead_model)}**, over the "
        f"last {CHARTED_DAYS} days, as published where that is on record. Gains are below zero.",
        *pictures,
        f"The report has the other {formats.counted(others, 'series')}." if others else "",
    )


def alerts_page(lake: Lake, summary: Summary) -> str:
    latest = Ledger.load(lake).alerts[::-1][:LISTED_ROWS]
    listed = items((f"{formats.moment(one.raised)}, {one.delivery}", one.text) for one in latest)
    return listed or "No alerts so far."


def _limits(summary: Summary) -> str:
    rows = [
        [
            f"{series.name} {limit.name}",
            limit.label if limit.state == "kept" else Bold(limit.label),
            limit.days or formats.MISSING,
            limit.use,
            formats.day(limit.as_of),
            "; ".join([limit.terms, *(KINDS[kind][0].lower() for kind in series.caveats)]),
        ]
        for series, limit in summary.limits[:LISTED_ROWS]
    ]
    return table(["Limit", "State", "Days", "Used", "As of", "Terms"], rows) if rows else ""


def _traces(lake: Lake, summary: Summary, series: str) -> list[chart.Trace]:
    lead, columns = summary.lead_model, ["model", "as_of", "date", "level", "var", "es", "loss"]
    stored = lake.read("forecasts", series, lead, columns), lake.read("published", series)
    official = official_days(*stored, lead)

    def latest(level: float) -> pd.DataFrame:
        days = official.get((lead, level))
        figures = {name: getattr(days, name, []) for name in ("var", "es", "loss")}
        rows = pd.DataFrame(figures, pd.DatetimeIndex(getattr(days, "date", [])))
        return rows[rows.index <= pd.Timestamp(summary.as_of)].tail(CHARTED_DAYS)

    var, es = latest(summary.var_level), latest(summary.es_level)
    if var.empty:
        return []
    return [
        chart.Trace("Loss", var["loss"], chart.GREY, "bars"),
        chart.Trace(f"VaR {formats.level(summary.var_level)}", var["var"], chart.BLUE),
        chart.Trace(f"ES {formats.level(summary.es_level)}", es["es"], chart.ORANGE, "dashes"),
        chart.Trace("Breach", var["loss"][var["loss"] > var["var"]], chart.RED, "dots"),
    ]


def _findings(lake: Lake, summary: Summary, series: str) -> Iterator[tuple[str, str, str, str]]:
    for name, column, fate in (
        ("quarantine", "reason", "quarantined"),
        ("warnings", "detail", "kept"),
    ):
        rows = up_to(lake.read(name, series, columns=["date", column]), summary.run.as_of)
        for day, why in zip(rows["date"], rows[column], strict=True):
            yield formats.day(day), series, fate, why


def _by_model(
    summary: Summary, listed: Sequence[SeriesSummary], level: float, spell: Callable[[Figure], str]
) -> str:
    """Return a Markdown table of a risk figure by series and model.

    A figure older than the series' last price also shows its date.
    """

    def cell(series: SeriesSummary, model: str) -> str:
        if (figure := series.figure(model, level)) is None:
            return formats.MISSING
        is_old = series.last_date and figure.as_of < series.last_date
        return Bold(f"{spell(figure)} as of {figure.as_of}") if is_old else spell(figure)

    models = summary.models
    rows = ([one.name, *(cell(one, model) for model in models)] for one in listed)
    return table(["Series", *models], rows)


def _forecast(figure: Figure, value: float) -> str:
    text = formats.percent(value)
    return text if figure.status == "ok" else Bold(f"{text} ({figure.status.partition(':')[0]})")


def _light(zone: str | None, text: str | None) -> str:
    return formats.MISSING if text is None else text if zone == "green" else Bold(text)
