"""`tailwatch prices`: clean prices and returns from a ticker or a file."""

from __future__ import annotations

from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.file_options import FileOptions, PriceOptions, explain, with_option_groups
from flows.cli.options import day_option
from flows.cli.output import Format, FormatOption, note, print_frame
from tasks.errors import TailwatchError

if TYPE_CHECKING:
    import pandas as pd

_FILE_ENDINGS = (
    *(".csv", ".tsv", ".txt", ".parquet", ".json", ".gz", ".zip"),
    *(".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".xml", ".html", ".htm"),
)
_SAVED_AS = (".csv", ".json", ".parquet", ".xlsx")


@with_option_groups
def prices(
    source: Annotated[
        str, typer.Argument(help="A Yahoo ticker, or a file: CSV, a workbook or Parquet.")
    ],
    start: Annotated[date | None, day_option("--start", "The first day.")] = None,
    end: Annotated[date | None, day_option("--end", "The last day.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Save to this .csv, .json, .parquet or .xlsx file."),
    ] = None,
    format: FormatOption = Format.TABLE,
    search: Annotated[
        bool, typer.Option("--search", help="Take SOURCE as a name, and list Yahoo's tickers.")
    ] = False,
    calendar: Annotated[
        str | None, typer.Option(metavar="CODE", help="The exchange's calendar, such as XNYS.")
    ] = None,
    kind: Annotated[
        str, typer.Option(metavar="NAME", help="Or rate, level or volatility: no returns then.")
    ] = "price",
    unit: Annotated[
        str | None, typer.Option(metavar="percent|fraction|bp", help="Of a rate or volatility.")
    ] = None,
    *,
    pricing: PriceOptions,
    reading: FileOptions,
) -> None:
    """Print or save clean prices and log returns.

    The rules are those of the daily run. What they quarantine or warn of is told on standard
    error, and a series on hold ends with status 1.
    """
    path = Path(source).expanduser()
    if output is not None:
        _check_output(output, path)
    if search:
        _deliver(_search(source), output, format)
        return

    from tasks.ingest.download import download

    is_file = _is_file(source, path)
    settings = pricing.settings(
        file=path if is_file else None,
        yahoo=None if is_file else source,
        calendar=calendar,
        kind=kind,
        unit=unit,
        **asdict(reading),
    )
    name = path.name if is_file else source
    result = download(name, settings, start, end)
    frame = result.prices if calendar else result.prices.drop(columns="spans_gap")
    try:
        _deliver(frame, output, format)
    finally:  # A reader that has had enough must still hear the reasons.
        explain(result)
    if result.stale and not is_file:
        note(f"{result.stale}.")
    if result.held:
        raise typer.Exit(1)


def _is_file(source: str, path: Path) -> bool:
    """Return whether the source is a file, so that a mistyped name is not sent to Yahoo."""
    if "/" in source or "\\" in source or source.lower().endswith(_FILE_ENDINGS):
        return True
    try:
        return path.is_file() or source in (".", "..")
    except OSError:
        return True


def _search(name: str) -> pd.DataFrame:
    from tasks.sources.yahoo import search

    found = search(name)
    if found.empty:
        raise TailwatchError(f"Yahoo knows no ticker for {name!r}: try fewer words")
    return found


def _check_output(output: Path, source: Path) -> None:
    if output.suffix.lower() not in _SAVED_AS:
        raise TailwatchError(f"--output must end in one of {', '.join(_SAVED_AS)}")
    if not output.parent.is_dir():
        raise TailwatchError(f"there is no folder {output.parent} to save in")
    if output.resolve() == source.resolve():
        raise TailwatchError("--output would overwrite the source: give another name")


def _deliver(frame: pd.DataFrame, output: Path | None, format: Format) -> None:
    if output is not None:
        _save(frame, output)
        note(f"Saved {len(frame):,} rows to {output}")
    elif format is Format.TABLE:
        print_frame(frame.dropna(axis=1, how="all"), format, percent=["log_return"])
    else:
        print_frame(frame, format)


def _save(frame: pd.DataFrame, output: Path) -> None:
    from contextlib import redirect_stdout

    kind = output.suffix.lower()[1:]
    draft = output.with_name(f".{output.stem}.part.{kind}")
    try:
        if kind == "parquet":
            frame.to_parquet(draft, index=False)
        elif kind == "xlsx":
            _for_workbook(frame).to_excel(draft, index=False)
        else:
            with draft.open("w", encoding="utf-8", newline="") as file, redirect_stdout(file):
                print_frame(frame, Format(kind))
        draft.replace(output)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise TailwatchError(f"{output} cannot be written: {error.strerror}") from None


def _for_workbook(frame: pd.DataFrame) -> pd.DataFrame:
    from tasks.escaping import csv_text

    return frame.assign(date=frame["date"].dt.date) if "date" in frame else frame.map(csv_text)
