"""What a run prints at its end: tomorrow's figures, the traffic lights and the report's path."""

import pandas as pd

from flows.cli.output import Format, note, print_frame
from flows.running import Outcome
from risk.backtests.results import counted, percent
from tasks.lake.records import state_line
from tasks.report import Figure, SeriesSummary, Summary

_MOST_COLUMNS = 4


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
    if any(series.figures for series in shown):
        print()
        _print_forecasts(summary, shown)
        print()
        _print_traffic_lights(summary, shown)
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
    for series in summary.series:
        if series.name not in result.record.covered and not states[series.name].is_outdated:
            continue
        # The run's own words have whole paths, which the report leaves out.
        said = states[series.name] if series.name in result.problems else series
        if said.message:
            note(state_line(series.name, said.state, said.message))
    print(f"Report: {outcome.report}", flush=True)


def _print_forecasts(summary: Summary, shown: list[SeriesSummary]) -> None:
    """A backfill of some models may have left the lead model without forecasts."""
    computed = [figure.model for series in shown for figure in series.figures]
    model = summary.lead_model if summary.lead_model in computed else computed[0]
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
    title = f"Tomorrow's VaR and ES ({model})"
    print_frame(table, Format.TABLE, title, percent=[var_column, es_column])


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
