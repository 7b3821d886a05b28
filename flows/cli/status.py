"""`tailwatch status`: what the lake holds, and how fresh it is."""

from datetime import date

import typer

from flows.cli.imports import importing
from flows.cli.options import ConfigOption, LakeOption, open_lake
from flows.cli.output import MOST_SERIES, Format, FormatOption, note, print_frame


def status(
    config: ConfigOption = None, lake: LakeOption = None, format: FormatOption = Format.TABLE
) -> None:
    """Show what the lake holds and how fresh it is.

    The exit status is 1 if a series failed or is on hold.
    """
    with importing():
        from tasks.lake.records import state_line
        from tasks.lake.status import lake_status

        store = open_lake(config, lake)
    table, run = lake_status(store, date.today()), store.last_run()
    if run is None:
        note(f"No run has finished in {store.root}. `tailwatch run` carries on from here.")
    else:
        note(f"{store.root}: last run {run.run_id} ({run.kind}), {run.finished:%Y-%m-%d %H:%M} UTC")
    if format is Format.TABLE:
        print_frame(table.drop(columns="message"), format)
        for state, rows in table[table["message"].notna()].groupby("state", sort=False):
            for row in rows.head(MOST_SERIES).to_dict("records"):
                note(state_line(row["series"], row["state"], row["message"]))
            if (others := len(rows) - MOST_SERIES) > 0:
                note(f"{others:,} more have the state {state}: --format csv gives every message.")
    else:
        print_frame(table, format)
    if table["state"].isin(["failed", "held"]).any():
        raise typer.Exit(1)
