"""`tailwatch report`: rebuild the report from the lake."""

from pathlib import Path

import typer

from flows.cli.options import ConfigOption, LakeOption, open_lake
from flows.cli.output import note


def report(config: ConfigOption = None, lake: LakeOption = None) -> None:
    """Rebuild the report from the lake, and print its path.

    The report is on the last run, as of that run's day. No forecast is computed.
    """
    from tasks.pipeline.upgrade import upgrade
    from tasks.report import publish_summary
    from tasks.report.staging import INDEX

    store = open_lake(config, lake)
    with store.lock():
        upgrade(store)
        summary = publish_summary(store, rebuild=True)
    damaged = [series for series in summary.series if not series.is_readable]
    for series in damaged:
        note(f"{series.name} is reported without figures: {series.message}")
    index = store.reports / INDEX
    print(index.resolve() if isinstance(index, Path) else index)
    if damaged:
        raise typer.Exit(1)
