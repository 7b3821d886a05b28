"""What a run prints at its end: tomorrow's figures, the traffic lights and the report's path."""

import shutil
import textwrap
from math import inf

import pandas as pd

from flows.cli.output import MOST_SERIES, Format, note, print_frame
from flows.outcome import Outcome
from tasks.lake.records import state_line
from tasks.report import Figure, SeriesSummary, Summary, formats
from tasks.report.attention import KINDS, notices
from tasks.report.headlines import Headline, headline, zone_counts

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
        model = _shown_model(summary, forecast)
        lines = [headline(summary, series, model) for series in forecast]
        print()
        if len(forecast) > MOST_SERIES:
            _print_in_brief(summary, lines, model)
        else:
            _print_forecasts(summary, lines, f"Tomorrow's VaR and ES ({model})")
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
        rows = formats.counted(result.quarantined, "price row")
        note(f"{rows} went to quarantine: see Data quality.")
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
    """Print what needs attention after a run, worst first, and a few causes of failure."""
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


def _print_in_brief(summary: Summary, lines: list[Headline], model: str) -> None:
    highest = sorted(lines, key=lambda line: -line.var.var if line.var else inf)[:_HIGHEST]
    title = f"The highest VaR for tomorrow, of {len(lines):,} series ({model})"
    _print_forecasts(summary, [line for line in highest if line.var], title)
    print(f"Traffic lights at {formats.level(summary.var_level)}: {zone_counts(lines)}", flush=True)


def _shown_model(summary: Summary, shown: list[SeriesSummary]) -> str:
    """Return the model whose figures a run prints: the lead model, if it has any forecasts."""
    computed = [figure.model for series in shown for figure in series.figures]
    return summary.lead_model if summary.lead_model in computed else computed[0]


def _print_forecasts(summary: Summary, lines: list[Headline], title: str) -> None:
    var, es = f"VaR {formats.level(summary.var_level)}", f"ES {formats.level(summary.es_level)}"
    rows = [
        {
            "series": line.series.name,
            "as of": line.var and line.var.as_of,
            var: line.var and line.var.var,
            es: line.es and line.es.es,
            "VaR in money": line.var_money
            and f"{line.var_money:,.0f} {line.series.currency or ''}".strip(),
            "change": f"{line.var_money_change:+z,.0f}"
            if line.series.is_book and line.var_money_change is not None
            else None,
            "note": line.remark or None,
        }
        for line in lines
    ]
    table = pd.DataFrame(rows).dropna(axis="columns", how="all")
    print_frame(table, Format.TABLE, title, percent=[var, es])


def _print_traffic_lights(summary: Summary, shown: list[SeriesSummary]) -> None:
    level, models = summary.var_level, list(summary.run.settings.models)
    lights = pd.DataFrame(
        [[_light(series.figure(model, level)) for model in models] for series in shown],
        index=pd.Index([series.name for series in shown], name="series"),
        columns=pd.Index(models, name="model"),
    )
    if len(shown) <= _MOST_COLUMNS:
        lights = lights.T
    title = f"Traffic lights (breaches of the {formats.level(level)} VaR in the last 250 days)"
    print_frame(lights.reset_index(allow_duplicates=True), Format.TABLE, title)


def _light(figure: Figure | None) -> str:
    return (figure.light if figure else None) or "-"
