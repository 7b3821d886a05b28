"""What a run prints at its end: tomorrow's figures, the traffic lights and the report's path."""

import shutil
import textwrap
from collections import Counter

import pandas as pd

from flows.cli.output import MOST_SERIES, Format, note, print_frame
from flows.outcome import Outcome
from risk.backtests.results import counted, percent
from tasks.lake.records import state_line
from tasks.report import Figure, SeriesSummary, Summary
from tasks.report.attention import KINDS, notices

_MOST_COLUMNS = 4
_MOST_KINDS = 8
_MOST_CAUSES = 3
_HIGHEST = 5


def print_outcome(outcome: Outcome) -> None:
    summary, result = outcome.summary, outcome.result
    shown = [series for series in summary.series if series.name in result.record.covered]
    note(
        f"Computed {result.computed:,} forecast rows"
        + (
            f", and kept the {result.revised:,} that changed in revisions."
            if result.revised
            else "."
        )
        if result.computed or result.revised
        else "No forecast was missing or out of date."
    )
    forecast = [series for series in shown if series.is_forecast]
    is_large = len(forecast) > MOST_SERIES or sum(bool(one.message) for one in shown) > MOST_SERIES
    if is_large:
        _print_attention(outcome)
    if any(series.figures for series in forecast):
        print()
        if len(forecast) > MOST_SERIES:
            _print_in_brief(summary, forecast)
        else:
            _print_forecasts(summary, forecast, "Tomorrow's VaR and ES")
            print()
            _print_traffic_lights(summary, forecast)
            print(flush=True)

    as_of, states = result.record.as_of, result.record.states
    if as_of and any((states[series.name].last_date or as_of) > as_of for series in shown):
        note(f"These figures are as of {as_of}. The lake holds later days too, and keeps them.")
    if result.left_out_of_date:
        note(
            f"{result.left_out_of_date:,} forecast rows outside the range were left as they are. "
            "`tailwatch run` brings them up to date with the newest prices and settings."
        )
    if result.quarantined:
        note(f"{counted(result.quarantined, 'price row')} went to quarantine: see Data quality.")
    for series in () if is_large else summary.series:
        if series.name not in result.record.covered and not states[series.name].is_outdated:
            continue
        # The run's own words have whole paths, which the report leaves out.
        said = states[series.name] if series.name in result.problems else series
        if said.message:
            note(state_line(series.name, said.state, said.message))
        for text in states[series.name].notices.values():
            note(text if text.startswith(series.name) else f"{series.name}: {text}")
    for series, limit in () if is_large else summary.limits[:MOST_SERIES]:
        note(f"{series.name} {limit.text}.")
    print(f"Report: {outcome.report}", flush=True)


def _print_attention(outcome: Outcome) -> None:
    """A line for each kind of notice, worst first, and the first few causes of failure in full."""
    groups, width = notices(outcome.summary), shutil.get_terminal_size().columns
    note("Needs attention (all of it is in the report):" if groups else "Nothing needs attention.")
    for kind, group in list(groups.items())[:_MOST_KINDS]:
        names = list(dict.fromkeys(notice.series.name for notice in group))
        line = f"{KINDS[kind][0]} ({len(names):,}): {', '.join(names)}"
        note("  " + textwrap.shorten(line, max(width, 40) - 2, placeholder=" ..."))
    causes = {
        one.message: (name, one.state) for name, one in reversed(outcome.result.problems.items())
    }
    for message, (name, state) in list(causes.items())[::-1][:_MOST_CAUSES]:
        note(state_line(name, state, message))


def _print_in_brief(summary: Summary, shown: list[SeriesSummary]) -> None:
    model, level = _shown_model(summary, shown), summary.var_level
    figures = [(series, one) for series in shown if (one := series.figure(model, level))]
    figures.sort(key=lambda pair: -pair[1].var)
    highest = [series for series, _ in figures[:_HIGHEST]]
    _print_forecasts(summary, highest, f"The highest VaR for tomorrow, of {len(shown):,} series")
    zones = Counter(figure.zone for _, figure in figures)
    lights = ", ".join(f"{zones[zone]:,} {zone}" for zone in ("red", "yellow", "green"))
    print(f"Traffic lights at {percent(level)}: {lights}", flush=True)


def _shown_model(summary: Summary, shown: list[SeriesSummary]) -> str:
    """A backfill of some models may have left the lead model without forecasts."""
    computed = [figure.model for series in shown for figure in series.figures]
    return summary.lead_model if summary.lead_model in computed else computed[0]


def _print_forecasts(summary: Summary, shown: list[SeriesSummary], title: str) -> None:
    model = _shown_model(summary, shown)
    var_column, es_column = f"VaR {percent(summary.var_level)}", f"ES {percent(summary.es_level)}"
    rows = []
    for series in shown:
        var, es = series.figure(model, summary.var_level), series.figure(model, summary.es_level)
        money = var and series.money(var.var)
        rows.append(
            {
                "series": series.name,
                "as of": var and var.as_of,
                var_column: var and var.var,
                es_column: es and es.es,
                "VaR in money": money and f"{money:,.0f} {series.currency or ''}".strip(),
                "note": _remark(series, var),
            }
        )
    table = pd.DataFrame(rows).dropna(axis="columns", how="all")
    print_frame(table, Format.TABLE, f"{title} ({model})", percent=[var_column, es_column])


def _print_traffic_lights(summary: Summary, shown: list[SeriesSummary]) -> None:
    level, models = summary.var_level, list(summary.run.settings.models)
    lights = pd.DataFrame(
        [[_light(series.figure(model, level)) for model in models] for series in shown],
        index=pd.Index([series.name for series in shown], name="series"),
        columns=pd.Index(models, name="model"),
    )
    if len(shown) <= _MOST_COLUMNS:
        lights = lights.T
    title = f"Traffic lights (breaches of the {percent(level)} VaR in the last 250 days)"
    print_frame(lights.reset_index(allow_duplicates=True), Format.TABLE, title)


def _light(figure: Figure | None) -> str:
    if figure is None or figure.zone is None:
        return "-"
    days = "" if figure.zone_days == 250 else f" in {figure.zone_days}"
    return f"{figure.zone} ({figure.zone_breaches}{days})"


def _remark(series: SeriesSummary, figure: Figure | None) -> str | None:
    remarks = [series.state, figure.status if figure else "ok"]
    return ", ".join(remark for remark in remarks if remark != "ok") or None
