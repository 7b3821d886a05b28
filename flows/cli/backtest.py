"""`tailwatch backtest`: every test on anyone's forecasts."""

from __future__ import annotations

from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from flows.cli.file_options import FileOptions, with_option_groups
from flows.cli.output import Format, FormatOption, note, print_frame
from tasks.errors import TailwatchError

if TYPE_CHECKING:
    import pandas as pd
    from typer.models import OptionInfo

    from risk.backtests.sample import Sample

_STYLES = {"green": "green", "pass": "green", "yellow": "yellow"}
_STYLES |= dict.fromkeys(["red", "reject", "fail"], "bold red")
# The autocorrelation of overlapping losses over h days is 1 - 1 / h.
_OVERLAPPING = 0.45
_LINE = "{:<28}{:<15}{:>11}{:>9}{:>15}"


def _column(holds: str) -> OptionInfo:
    option: OptionInfo = typer.Option(metavar="NAME", help=f"The column of {holds}.")
    return option


@with_option_groups
def backtest(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV file, workbook or Parquet.")],
    level: Annotated[
        list[float] | None,
        typer.Option(
            metavar="P",
            help="The confidence level of the VaR, such as 0.99. Without it, each level that the "
            "file names. Repeat it for several.",
        ),
    ] = None,
    last: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Test only the latest N days.")
    ] = None,
    significance: Annotated[
        float, typer.Option(metavar="P", help="Reject at this p-value or below.")
    ] = 0.05,
    seed: Annotated[int, typer.Option(metavar="N", help="For simulated p-values.")] = 0,
    format: FormatOption = Format.TABLE,
    loss_column: Annotated[str | None, _column("losses, where a gain is negative")] = None,
    pnl_column: Annotated[str | None, _column("profit and loss")] = None,
    return_column: Annotated[str | None, _column("returns")] = None,
    var_column: Annotated[str | None, _column("VaR")] = None,
    es_column: Annotated[str | None, _column("ES")] = None,
    pit_column: Annotated[str | None, _column("forecast probabilities of a loss no larger")] = None,
    var_sign: Annotated[
        Literal["positive", "negative"] | None,
        typer.Option(help="How the VaR writes a loss. Needed only if it has both signs."),
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=VALUE", help="Use only these rows, such as desk=Rates."),
    ] = None,
    horizon: Annotated[
        int | None,
        typer.Option(
            metavar="DAYS",
            min=1,
            help="The trading days that each loss and VaR span, such as 10. Without it, the file's "
            "column `horizon`, or else 1.",
        ),
    ] = None,
    pnl: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The desk's own P&L, if it is in a file of its own."),
    ] = None,
    actual_column: Annotated[str | None, _column("the desk's actual P&L")] = None,
    hypothetical_column: Annotated[str | None, _column("the desk's hypothetical P&L")] = None,
    theoretical_column: Annotated[str | None, _column("the risk model's own P&L")] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Write the scatter plot of P&L attribution."),
    ] = None,
    *,
    reading: FileOptions,
) -> None:
    """Backtest anyone's VaR and ES forecasts.

    FILE has a row for each day: date, loss (or pnl, or return), var, and optionally es and pit.
    The forecasts on a row are those that were made for that day. Fractions or money will do, and
    VaR of either sign. How the file was understood goes to standard error.

    With --horizon, each row holds a loss over that many days and the forecast of that same loss.
    The zones then allow for the overlap, and the other tests take rows that share no day.

    A desk's own gains go in the columns actual and hypothetical. The breaches of each are counted,
    and the larger count is official. With the risk model's P&L in theoretical, the hypothetical
    one also gets the P&L attribution test, which needs no VaR.
    """
    import pandas as pd

    from flows.cli import backtest_pnl
    from risk.backtests import backtest_forecasts, explain
    from risk.backtests.inputs import check_frame, check_options
    from tasks.sources.forecast_file import Reading
    from tasks.sources.forecast_file.desk import read_with_desk_pnl

    named = {
        "loss": loss_column,
        "pnl": pnl_column,
        "return": return_column,
        "var": var_column,
        "es": es_column,
        "pit": pit_column,
    }
    columns = {role: name for role, name in named.items() if name is not None}
    kinds = {
        "actual": actual_column,
        "hypothetical": hypothetical_column,
        "theoretical": theoretical_column,
    }
    read, gains = read_with_desk_pnl(
        file,
        Reading(level or (), columns, var_sign, _conditions(where or []), horizon),
        reading.checked(),
        pnl and pnl.expanduser(),
        {kind: name for kind, name in kinds.items() if name is not None},
    )
    for text in read.notes:
        note(f"{text}.")
    forecasts, of_desk = backtest_pnl.results(read.forecasts, gains, last)
    if plot:
        backtest_pnl.write_plot(gains, last, plot.expanduser())
    results = of_desk[:0]
    if len(forecasts):
        for sample in check_frame(forecasts, check_options(significance, seed), read.horizon):
            _warn(sample.latest(last))
        results = backtest_forecasts(
            forecasts, last, significance=significance, seed=seed, horizon=read.horizon
        )
        results["meaning"] = results["test"].map(explain)
    if format is Format.TABLE:
        backtest_pnl.print_results(of_desk)
        for _, rows in results.groupby("level"):
            _print_level(rows, significance, read.horizon)
    else:
        print_frame(pd.concat([results, of_desk]) if len(of_desk) else results, format)


def _conditions(texts: list[str]) -> dict[str, str]:
    conditions: dict[str, str] = {}
    for text in texts:
        column, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise TailwatchError(f"--where {text!r} has no '='. Write it as in --where desk=Rates")
        if conditions.setdefault(column, value) != value:
            raise TailwatchError(f"--where names {column!r} twice. Test one at a time")
    return conditions


def _warn(sample: Sample) -> None:
    from risk.backtests.horizons import autocorrelation
    from risk.backtests.inputs import day_name, notes_on_input
    from risk.backtests.results import counted, percent
    from tasks.tables.messages import listed

    start = f"Warning at {percent(sample.level)}:"
    if sample.missing.any():
        dates = sample.dates[sample.missing]
        note(
            f"{start} the loss or the VaR is missing on {counted(len(dates))} "
            f"({listed(map(day_name, dates), most=3)}). The FRTB's rules count such a day as a "
            "breach; the other tests leave it out."
        )
    complete = sample.having("var")
    if sample.horizon == 1 and (autocorrelation(complete) or 0) > _OVERLAPPING:
        note(f"{start} each loss is much like the last. If they span several days, give --horizon.")
    for doubt in notes_on_input(complete):
        note(f"{start} {doubt}.")


def _print_level(rows: pd.DataFrame, significance: float, horizon: int) -> None:
    """Print the backtests at one confidence level, each with its meaning, within 80 columns."""
    from rich.console import Console
    from rich.text import Text

    from risk.backtests.results import INFO, NOT_APPLICABLE, counted, percent

    console, first = Console(highlight=False, markup=False, soft_wrap=True), rows.iloc[0]

    def indented(text: str, style: str = "") -> None:
        for line in Text(text).wrap(
            console, max(console.width - 4, 40) if console.is_terminal else 200
        ):
            console.print("   ", line.plain.rstrip(), style=style)

    title = "VaR" if horizon == 1 else f"{horizon}-day VaR"
    console.print(
        f"\n{title} at {percent(first['level'])}: {counted(first['days'])} from "
        f"{first['start']:%Y-%m-%d} to {first['end']:%Y-%m-%d}",
        style="bold",
    )
    for verdict in ("red", "fail", "yellow", "reject"):
        if tests := rows["test"][rows["verdict"] == verdict].tolist():
            indented(f"{verdict}: {', '.join(tests)}", _STYLES[verdict])
    console.print(f"A test rejects at {percent(significance)}, by its exact p-value if it has one.")
    console.print("A pass is no proof: a short sample lets many wrong models through.\n")
    console.print(_LINE.format("test", "verdict", "statistic", "p_value", "exact_p_value"))
    console.print("-" * len(_LINE.format(*[""] * 5)))
    for row in rows.to_dict("records"):
        verdict = "" if row["verdict"] == INFO else row["verdict"]
        statistic = "" if isnan(row["statistic"]) else f"{row['statistic']:.5g}"
        p_values = _p_value(row["p_value"]), _p_value(row["exact_p_value"])
        line = Text(_LINE.format(row["test"], verdict, statistic, *p_values).rstrip())
        line.stylize("bold", 0, 28)
        line.stylize(_STYLES.get(verdict, ""), 28, 43)
        console.print(line)
        if verdict != NOT_APPLICABLE:
            indented(row["meaning"])
        indented(f"({row['detail']})", "dim")


def _p_value(value: float) -> str:
    return "" if isnan(value) else "<0.0001" if value < 1e-4 else f"{value:.4f}"
