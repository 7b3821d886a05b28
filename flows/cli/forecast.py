"""`tailwatch forecast`: forecast VaR and ES from one price file, without a lake."""

from __future__ import annotations

import ast
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flows.cli.file_options import FileOptions, PriceOptions, explain, with_option_groups
from flows.cli.output import Format, FormatOption, note, print_frame
from tasks.errors import SettingsError

if TYPE_CHECKING:
    import pandas as pd

    import risk

_WINDOW, _HELD_OUT = 1000, 250


@with_option_groups
def forecast(
    file: Annotated[Path, typer.Argument(help="Prices in a CSV file, workbook or Parquet.")],
    model: Annotated[
        str, typer.Option(metavar="NAME", help="A name from `tailwatch models`.")
    ] = "blend",
    level: Annotated[
        list[float] | None,
        typer.Option(metavar="P", help="Confidence level. Repeatable. [default: 0.975, 0.99]"),
    ] = None,
    window: Annotated[
        int | None, typer.Option(metavar="N", min=2, help="How many returns each fit uses.")
    ] = None,
    last: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Only the last N days, and tomorrow.")
    ] = None,
    holdout: Annotated[
        bool, typer.Option("--holdout", help="Fit once, before the last days (250 by default).")
    ] = False,
    set_: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A model option, such as order=2,1."),
    ] = None,
    format: FormatOption = Format.TABLE,
    horizon: Annotated[
        int, typer.Option(metavar="DAYS", help="Forecast the loss of so many days together.")
    ] = 1,
    horizon_method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="paths, overlap or sqrt. [default: overlap for hs and age, otherwise paths]",
        ),
    ] = None,
    paths: Annotated[
        int | None, typer.Option(metavar="N", help="How many paths to simulate. [default: 20000]")
    ] = None,
    *,
    pricing: PriceOptions,
    reading: FileOptions,
) -> None:
    """Forecast VaR and ES from one file of prices.

    Alone, it gives tomorrow's forecast from all the returns. With --window or --last it rolls a
    window (1,000 by default) over the history; --last 0 leaves only tomorrow. The prices are
    validated as in the daily run, and a held series ends with status 1.
    """
    import risk
    from risk.checks import confidence_levels
    from risk.forecasting import LEVELS
    from tasks.ingest import ingest

    chosen = risk.model(model, **_options(set_ or []))
    levels = confidence_levels(level or LEVELS).tolist()
    settings = pricing.settings(file=file.expanduser(), **asdict(reading))
    result = ingest(file.name, settings, None)
    explain(result)
    prices, held = result.prices.set_index("date")[settings.price], result.held is not None
    ahead = {"horizon": horizon, "horizon_method": horizon_method, "paths": paths}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", risk.DoubtfulInputWarning)
        try:
            returns = risk.log_returns(prices)
            frame, fits = _forecast(returns, chosen, levels, window, last, holdout, ahead)
        except risk.InputError as error:
            if not held:
                raise
            note(f"There is no forecast from the days before the hold. {error}")
            raise typer.Exit(1) from None
    for doubt in [*(each.message for each in caught), *risk.doubts.about_lead(chosen)]:
        note(f"Warning: {doubt}")
    if horizon == 1:
        note(f"{chosen.name}: {fits}. The rows with no date are for the next trading day.")
    else:
        how = risk.check_horizon(chosen, horizon, len(returns), levels, horizon_method, paths)
        note(
            f"{chosen.name}: {fits}. Each row is for the {horizon} trading days after as_of "
            f"together, by {how['method']}; date is the last of them, once "
            "it has come."
        )
    if unusual := int((frame["status"] != "ok").sum()):
        note(f"{unusual:,} of {len(frame):,} rows have a status other than ok.")
    print_frame(frame, format, percent=("var", "es", "sigma", "loss"))
    if held:
        raise typer.Exit(1)


def _forecast(
    returns: pd.Series[float],
    model: risk.Model,
    levels: list[float],
    window: int | None,
    last: int | None,
    holdout: bool,
    ahead: dict[str, Any],
) -> tuple[pd.DataFrame, str]:
    """Run a hold-out, single or rolling forecast. Return its table and a phrase on the fit."""
    import risk

    if holdout:
        last = _HELD_OUT if last is None else last
        if window is not None:
            if window + last > len(returns):
                raise SettingsError(
                    f"--window {window} before the last {last} days needs {window + last:,} "
                    f"returns, but there are only {len(returns):,}. Make either smaller."
                )
            returns = returns.iloc[-window - last :]
        frame = risk.holdout_forecast(returns, model, last, levels, **ahead)
        return frame, f"one fit to the {len(returns) - last:,} returns before the last {last:,}"
    if window is None and last is None:
        return risk.forecast(
            returns, model, levels, **ahead
        ), f"one fit to all {len(returns):,} returns"
    window = window or _WINDOW
    frame = risk.rolling_forecast(returns, model, window, levels, last, **ahead)
    return frame, f"a rolling window of {window:,} returns"


def _options(pairs: list[str]) -> dict[str, Any]:
    options = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals and text) or key == "name":
            raise SettingsError(
                f"--set takes one of the model's options as KEY=VALUE, such as decay=0.97; "
                f"got {pair!r}. `tailwatch models` lists the options."
            )
        options[key] = _value(text)
    return options


def _value(text: str) -> Any:
    """Parse the value of a `--set` option: a number, a word, or a list of them."""
    try:
        is_constant = text.lower() in ("none", "true", "false")
        return ast.literal_eval(text.capitalize() if is_constant else text)
    except (SyntaxError, ValueError, TypeError):
        items = [item.strip() for item in text.strip("[]()").split(",")]
        return text if items == [text] else [_value(item) for item in items]
