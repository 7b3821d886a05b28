"""`tailwatch verify`: recompute the lake and compare."""

from typing import Annotated

import typer

from flows.cli.options import ConfigOption, LakeOption, ModelOption, SeriesOption, open_lake
from flows.cli.output import MOST_SERIES, Format, FormatOption, note, print_frame


def verify(
    config: ConfigOption = None,
    lake: LakeOption = None,
    series: SeriesOption = None,
    model: ModelOption = None,
    last: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Recompute only the forecasts of the last N days."),
    ] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Recompute the lake from its prices, and compare.

    It checks returns, forecasts, the record and backtests with the settings of the last run, and
    changes nothing. The exit status is 1 if a file is damaged or a figure is off by over 1e-10.
    """
    from concurrent.futures import ThreadPoolExecutor

    import pandas as pd

    from flows.runners.checks import cores
    from tasks.verify import Verification

    verification = Verification(open_lake(config, lake), series, model, last)
    note(f"Recomputing {len(verification.names)} series")
    with ThreadPoolExecutor(cores()) as pool:
        findings = [one for found in pool.map(verification.of, verification.names) for one in found]
    table = pd.DataFrame(findings)
    wrong = table[~table["result"].isin(["ok", "earlier"])]
    if format is not Format.TABLE or len(verification.names) <= MOST_SERIES:
        print_frame(table, format)
    elif len(wrong):
        print_frame(wrong, format)
    if (earlier := table["result"] == "earlier").any():
        note("Some figures of an earlier version differ from this one's. The next run redoes them.")
    if wrong.empty:
        other = "other " if earlier.any() else ""
        note(f"All {table['rows'][~earlier].sum():,} {other}rows agree.")
        return
    note(
        f"{len(wrong)} of {len(table)} checks failed. `tailwatch run` rebuilds what is missing or "
        "out of date, and `tailwatch backfill` recomputes everything, keeping what it replaces."
    )
    if (wrong["table"] == "published").any():
        note("A run corrects the record's losses. Other rows of it can only come from a backup.")
    raise typer.Exit(1)
